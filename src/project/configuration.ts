// Which of a manifest's tables apply to a build.
import { isSameTarget, isTriple, isUnix, operatingSystemOf } from "../support/triple.ts";
import { activeFeatures, effectsOf } from "./features.ts";
import type { Dependency, Manifest, Profile } from "./manifest.ts";
import { profileChain } from "./profiles.ts";
import type { KeyPath } from "./toml.ts";

/** What selects among a manifest's tables. */
export interface Configuration {
  profile: Profile;
  /** A profile of the project's own, which inherits from `profile`. A dependency need not have it. */
  customProfile?: string;
  /** The compiler's target. Without it no `[target]` table applies. */
  triple?: string;
  /** The package's active features, with all that they turn on. Without it, its default features. */
  features?: readonly string[];
}

export interface AppliedTable {
  path: KeyPath;
  table: Manifest["build"];
  /** The same table, if it is a `[target]` table. */
  target?: Manifest["target"][string];
}

/** Whether `[target.KEY]` applies when the compiler makes code for `triple`. */
export function targetApplies(key: string, triple: string): boolean {
  if (isTriple(key)) return isSameTarget(key, triple);
  return key === "unix" ? isUnix(triple) : key === operatingSystemOf(triple);
}

function targetTablesFor({ target }: Manifest, triple: string | undefined): Required<AppliedTable>[] {
  const rank = (key: string): number => (key === "unix" ? 0 : isTriple(key) ? 2 : 1);
  return Object.entries(target)
    .filter(([key]) => triple !== undefined && targetApplies(key, triple))
    .sort(([left], [right]) => rank(left) - rank(right))
    .map(([key, table]) => ({ path: ["target", key], table, target: table }));
}

/** A dependency's profile of the same name applies only if it starts from the same built-in profile as the project's. */
function profilesFor(manifest: Manifest, { profile, customProfile }: Configuration): string[] {
  if (customProfile === undefined || !Object.hasOwn(manifest.profile, customProfile)) return [profile];
  const chain = profileChain(manifest, customProfile);
  return chain[0] === profile ? chain : [profile];
}

/** `[build]`, the `[target]` tables from the most general to the most specific, and then the profiles. Later ones win. */
export function tablesFor(manifest: Manifest, configuration: Configuration): AppliedTable[] {
  const profiles = profilesFor(manifest, configuration).flatMap((name) => {
    const table = manifest.profile[name];
    return table ? { path: ["profile", name], table } : [];
  });
  return [{ path: ["build"], table: manifest.build }, ...targetTablesFor(manifest, configuration.triple), ...profiles];
}

export function featuresOf(manifest: Manifest, { features }: Pick<Configuration, "features">): string[] {
  return features ? [...features] : activeFeatures(manifest.features, {}, manifest.package.name);
}

/** The dependencies of every platform, optional or not. Dev-dependencies are not among them. */
export function allDependencies(manifest: Manifest): Record<string, Dependency> {
  return Object.assign({}, ...Object.values(manifest.target).map((table) => table.dependencies), manifest.dependencies);
}

/** The dependencies for this platform, without the optional ones that no active feature turns on. */
export function activeDependencies(
  manifest: Manifest,
  configuration: Omit<Configuration, "profile">,
): Record<string, Dependency> {
  const wanted = effectsOf(manifest.features, featuresOf(manifest, configuration)).dependencies;
  const tables = [manifest, ...targetTablesFor(manifest, configuration.triple).map(({ target }) => target)];
  return Object.fromEntries(
    tables
      .flatMap(({ dependencies }) => Object.entries(dependencies))
      .filter(([name, { optional }]) => !optional || wanted.includes(name)),
  );
}

/** All flags that can reach the compiler from this manifest when its package is a dependency. */
export function compileFlagsPassedOn(manifest: Manifest): string[] {
  const tables = [manifest.build, ...Object.values(manifest.target), ...Object.values(manifest.profile)];
  return tables.flatMap((table) => [...table["c-flags"], ...table.files.flatMap(({ flags }) => flags)]);
}
