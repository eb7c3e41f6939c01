// Features are named switches of a package. These functions do no I/O, and serve the project and its dependencies alike.
import { fail, type Span } from "../support/diagnostic.ts";
import { didYouMean } from "../support/suggest.ts";
import { postOrder } from "./traversal.ts";

export interface Feature {
  defines?: readonly string[];
  /** The optional dependencies that it turns on. */
  dependencies?: readonly string[];
  /** Other features of the package, or those of a dependency as `some::Package/feature`. */
  features?: readonly string[];
}

/** A manifest's `[features]`. A list, such as `default`, is short for a feature that only turns on others. */
export type FeatureTable = Readonly<Record<string, Feature | readonly string[] | undefined>>;

/** What the command line or a dependency's entry asks of a package. */
export interface FeatureRequest {
  features?: readonly string[];
  allFeatures?: boolean;
  /** True if absent. */
  defaultFeatures?: boolean;
}

export interface FeatureEffects {
  defines: string[];
  /** The optional dependencies that are turned on. */
  dependencies: string[];
  /** The features that are asked of dependencies, by the dependency's name. */
  dependencyFeatures: Map<string, string[]>;
}

const DEFAULT = "default";

function isList(value: Feature | readonly string[]): value is readonly string[] {
  return Array.isArray(value);
}

export function featureIn(table: FeatureTable, name: string): Feature | undefined {
  const value = Object.hasOwn(table, name) ? table[name] : undefined;
  return value && (isList(value) ? { features: value } : value);
}

/** The names of a package's features, sorted. `default` is not one of them. */
export function featureNames(table: FeatureTable): string[] {
  return Object.keys(table)
    .filter((name) => name !== DEFAULT)
    .sort();
}

/** Splits `some::Package/feature`. Returns undefined for a feature of the package itself. */
export function splitDependencyFeature(text: string): [dependency: string, feature: string] | undefined {
  const slash = text.indexOf("/");
  return slash < 0 ? undefined : [text.slice(0, slash), text.slice(slash + 1)];
}

export function failUnknownFeature(table: FeatureTable, name: string, owner: string, at?: Span): never {
  const names = featureNames(table);
  const known = names.length > 0 ? `its features are ${names.join(", ")}` : "it has no [features]";
  fail(`${owner} has no feature \`${name}\``, { at, hint: didYouMean(name, names) ?? known });
}

/**
 * The features that a request turns on, directly or through other features. They are sorted and `default` is not among
 * them, so two requests with the same effect give the same list. The union of such lists is again such a list.
 * `owner` names the package in the error for an unknown feature, and `at` is where that was asked for.
 */
export function activeFeatures(table: FeatureTable, request: FeatureRequest, owner: string, at?: Span): string[] {
  const { features = [], allFeatures, defaultFeatures = true } = request;
  const starts = [...features, ...(allFeatures ? featureNames(table) : []), ...(defaultFeatures ? [DEFAULT] : [])];
  const implied = (name: string): string[] => {
    const feature = featureIn(table, name) ?? (name === DEFAULT ? {} : failUnknownFeature(table, name, owner, at));
    return feature.features?.filter((each) => !splitDependencyFeature(each)) ?? [];
  };
  return postOrder(starts, implied)
    .filter((name) => name !== DEFAULT)
    .sort();
}

/** What a result of `activeFeatures` does. Asking for a feature of an optional dependency turns that dependency on. */
export function effectsOf(table: FeatureTable, active: readonly string[]): FeatureEffects {
  const features = active.flatMap((name) => featureIn(table, name) ?? []);
  const dependencyFeatures = new Map<string, string[]>();
  for (const text of new Set(features.flatMap((feature) => feature.features ?? []))) {
    const [dependency, feature] = splitDependencyFeature(text) ?? [];
    if (dependency && feature)
      dependencyFeatures.set(dependency, [...(dependencyFeatures.get(dependency) ?? []), feature]);
  }
  const dependencies = [...features.flatMap((feature) => feature.dependencies ?? []), ...dependencyFeatures.keys()];
  return {
    defines: [...new Set(features.flatMap((feature) => feature.defines ?? []))],
    dependencies: [...new Set(dependencies)],
    dependencyFeatures,
  };
}

export const FEATURE_NAME_HINT = "write letters, digits, `_` and `-`";

export function isFeatureName(name: string): boolean {
  return /^\w[\w-]*$/.test(name);
}
