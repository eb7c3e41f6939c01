// Works out which features and which dependencies of each package are on. A package gets the union of the features that
// its dependents ask for, and an optional dependency takes part only if one of those features turns it on.
import { activeFeatures, effectsOf, type FeatureRequest, type FeatureTable } from "../../project/features.ts";
import type { Dependency, DependencyKind, Manifest } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import type { Span } from "../../support/diagnostic.ts";
import { type DependencyUse, type Listing, usesOf } from "../registries/format.ts";

/** One entry of a dependency table, from a manifest or from a registry's index. */
export interface Need extends DependencyUse {
  name: string;
  range?: string;
  isDev?: boolean;
}

export interface WrittenNeed extends Need {
  entry: Dependency;
  /** The place of the entry's name, or else of the value of one of its keys. */
  at(key?: string): Span;
}

/** What a package says about its features and dependencies. */
export interface Declared<N extends Need = Need | WrittenNeed> {
  /** The package's name and version, for messages. */
  label: string;
  features: FeatureTable;
  needs: readonly N[];
}

export interface Active {
  /** Sorted, and without `default`. */
  features: string[];
  needs: Need[];
}

export interface Start extends FeatureRequest {
  name: string;
  withTests?: boolean;
  /** Turns on all its optional dependencies, even one that no feature names. */
  withOptional?: boolean;
}

/** The entries of all of a manifest's dependency tables. */
export function needsIn(manifest: Manifest): WrittenNeed[] {
  const needsOf = (table: Record<string, Dependency>, kind: DependencyKind, target?: string): WrittenNeed[] =>
    Object.entries(table).map(([name, entry]) => {
      const path = [...(target === undefined ? [] : ["target", target]), kind, name];
      return {
        ...{ name, entry, target, range: entry.version, isDev: kind === "dev-dependencies" },
        ...{ optional: entry.optional, features: entry.features, defaultFeatures: entry["default-features"] },
        at: (key) => (key ? manifest.document.span([...path, key]) : manifest.document.span(path, "key")),
      };
    });
  return [
    ...needsOf(manifest.dependencies, "dependencies"),
    ...Object.entries(manifest.target).flatMap(([key, table]) => needsOf(table.dependencies, "dependencies", key)),
    ...needsOf(manifest["dev-dependencies"], "dev-dependencies"),
  ];
}

export function declaredInManifest(manifest: Manifest): Declared<WrittenNeed> {
  return { label: describePackage(manifest.package), features: manifest.features, needs: needsIn(manifest) };
}

export function declaredInIndex(listing: Omit<Listing, "release">): Declared {
  const needs = Object.entries(listing.dependencies).flatMap(([name, range]) =>
    usesOf(listing, name).map((use) => ({ ...use, name, range })),
  );
  return { label: describePackage(listing), features: listing.features ?? {}, needs };
}

/** The entries that are on with these active features, each with all the features that it then asks for. */
export function needsWith<N extends Need>(
  { features: table, needs }: Omit<Declared<N>, "label">,
  features: readonly string[],
  withOptional = false,
): N[] {
  const { dependencies, dependencyFeatures } = effectsOf(table, features);
  return needs
    .filter(({ name, optional }) => !optional || withOptional || dependencies.includes(name))
    .map((need) => {
      const more = dependencyFeatures.get(need.name);
      return more ? { ...need, features: [...(need.features ?? []), ...more] } : need;
    });
}

/**
 * Every package that the starts lead to. A package for which `declaredOf` has no answer is left out. `applies` tells
 * whether the entries of a `[target]` table count.
 */
export function activate(
  starts: readonly Start[],
  declaredOf: (name: string) => Declared | undefined,
  applies: (target: string) => boolean,
): Map<string, Active> {
  const active = new Map<string, Active>();
  const startOf = new Map(starts.map((start) => [start.name, start]));
  const changed = new Set<string>();

  function ask(request: Start | Need | WrittenNeed, wantedBy?: string): void {
    const declared = declaredOf(request.name);
    if (!declared) return;
    const at = "at" in request && request.features?.length ? request.at("features") : undefined;
    const owner = wantedBy && !at ? `${declared.label}, which ${wantedBy} wants,` : declared.label;
    const asked = activeFeatures(declared.features, request, owner, at);
    if (!active.has(request.name)) changed.add(request.name);
    const state = getOrCreate(active, request.name, () => ({ features: [], needs: [] }));
    if (asked.every((feature) => state.features.includes(feature))) return;
    state.features = [...new Set([...state.features, ...asked])].sort();
    changed.add(request.name);
  }

  for (const start of starts) ask(start);
  for (const name of changed) {
    changed.delete(name);
    const [declared, state, start] = [declaredOf(name), active.get(name), startOf.get(name)];
    if (!declared || !state) continue;
    state.needs = needsWith(declared, state.features, start?.withOptional).filter(
      ({ isDev, target }) => (!isDev || start?.withTests) && (target === undefined || applies(target)),
    );
    for (const need of state.needs) ask(need, declared.label);
  }
  return active;
}

/** What the lock file covers: all that the members could need, with any of their features and on any platform. */
export function activateAll(
  members: readonly { manifest: Manifest }[],
  declaredOf: (name: string) => Declared | undefined,
): Map<string, Active> {
  const everything = { allFeatures: true, withTests: true, withOptional: true };
  const starts = members.map(({ manifest }) => ({ name: manifest.package.name, ...everything }));
  return activate(starts, declaredOf, () => true);
}
