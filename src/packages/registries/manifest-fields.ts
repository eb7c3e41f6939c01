// The fields of an index line that repeat the manifest, so that the solver needs no archive.
import { featureIn } from "../../project/features.ts";
import type { Dependency, Manifest } from "../../project/manifest.ts";
import type { DependencyUse, Release } from "./format.ts";

export interface DependencyEntry {
  name: string;
  dependency: Dependency;
  /** The `X` of `[target.X.dependencies]`. */
  target?: string;
}

/** The entries of `[dependencies]` and of every `[target.X.dependencies]`. */
export function dependencyEntries({ dependencies, target }: Manifest): DependencyEntry[] {
  const entriesOf = (table: Manifest["dependencies"], key?: string): DependencyEntry[] =>
    Object.entries(table).map(([name, dependency]) => ({ name, dependency, target: key }));
  return [
    ...entriesOf(dependencies),
    ...Object.entries(target).flatMap(([key, table]) => entriesOf(table.dependencies, key)),
  ];
}

export function unlessEmpty<T>(list: readonly T[] | undefined): T[] | undefined {
  return list?.length ? [...list] : undefined;
}

function useOf({ dependency, target }: DependencyEntry): DependencyUse {
  return {
    target,
    optional: dependency.optional || undefined,
    features: unlessEmpty(dependency.features),
    defaultFeatures: dependency["default-features"] === false ? false : undefined,
  };
}

export function manifestFields(manifest: Manifest): Pick<Release, "dependencies" | "dependencyOptions" | "features"> {
  const entries = dependencyEntries(manifest);
  const options = [...Map.groupBy(entries, ({ name }) => name)]
    .map(([name, own]) => [name, own.map(useOf)] as const)
    .filter(([, uses]) => !Bun.deepEquals(uses, [{}]));
  const features = Object.keys(manifest.features).flatMap((name) => {
    const feature = featureIn(manifest.features, name);
    const effects = { features: unlessEmpty(feature?.features), dependencies: unlessEmpty(feature?.dependencies) };
    return name === "default" && !effects.features ? [] : [[name, effects] as const];
  });
  return {
    dependencies: Object.fromEntries(entries.map(({ name, dependency }) => [name, dependency.version ?? "*"])),
    dependencyOptions: options.length > 0 ? Object.fromEntries(options) : undefined,
    features: features.length > 0 ? Object.fromEntries(features) : undefined,
  };
}
