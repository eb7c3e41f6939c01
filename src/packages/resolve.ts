import rcompare from "semver/functions/rcompare.js";
import type { ManifestProject } from "../project/project.ts";
import { type Details, fail } from "../support/diagnostic.ts";
import { didYouMean } from "../support/suggest.ts";
import type { Release } from "./format.ts";
import { findLocalPackages } from "./local-packages.ts";
import { LOCK_FILE, type Locked } from "./lockfile.ts";
import type { Registry } from "./registry.ts";
import { type Conflict, solve, type Version } from "./solver.ts";

/** One version of each package that the project needs, its tests included. */
export interface Resolution {
  local: Map<string, ManifestProject>;
  releases: Map<string, Release>;
  lock: Locked[];
}

const MOST_VERSIONS_SHOWN = 8;

export function failUnknownPackage(name: string, registry: Registry, details: Details = {}): never {
  const hint =
    didYouMean(name, registry.names()) ??
    "check the name, run `lev publish` in its folder, or set LEV_REGISTRY to a registry that has it";
  return fail(`there is no package \`${name}\` in the registry ${registry.location}`, { ...details, hint });
}

export function listVersions(versions: readonly Version[]): string {
  const sorted = versions.map((each) => each.version).sort(rcompare);
  return sorted.slice(0, MOST_VERSIONS_SHOWN).join(", ") + (sorted.length > MOST_VERSIONS_SHOWN ? ", ..." : "");
}

function failConflict({ name, requirements }: Conflict, versions: readonly Version[], registry: Registry): never {
  const at = requirements.flatMap((each) => each.span ?? []);
  const notes = requirements.map(({ wantedBy, range }) => ({ message: `${wantedBy} wants ${name} ${range}` }));
  if (versions.length === 0) failUnknownPackage(name, registry, { at, notes });
  return fail(`no version of \`${name}\` fits ${requirements.length > 1 ? "all that want it" : "what is wanted"}`, {
    at,
    notes: [...notes, { message: `its versions are ${listVersions(versions)}` }],
    hint: "a program holds one version of each package; change a range so that one fits",
  });
}

function lockRelease(release: Release, earlier: Locked | undefined, registry: Registry): Locked {
  const { name, version, source } = release;
  const builds = release.builds.map((build) => build.archive);
  const locked: Locked = {
    name,
    version,
    from: "registry",
    dependencies: Object.keys(release.dependencies),
    interface: release.interface,
    source,
    builds,
  };
  if (earlier?.from !== "registry" || earlier.version !== version) return locked;
  if (
    earlier.interface !== release.interface ||
    earlier.source !== source ||
    !earlier.builds.every((hash) => builds.includes(hash))
  ) {
    fail(`${name} ${version} in ${registry.location} is not the one that ${LOCK_FILE} records`, {
      hint: `check LEV_REGISTRY; if this registry is the right one, \`lev add ${name}\` accepts what it holds`,
    });
  }
  return { ...locked, builds: earlier.builds };
}

/** Keeps the locked versions where they still fit. */
export async function resolve(
  project: ManifestProject,
  registry: Registry,
  lock: readonly Locked[],
): Promise<Resolution> {
  const { projects: local, requirements } = findLocalPackages(project);
  const earlier = new Map(lock.map((each) => [each.name, each]));
  const preferred = new Map(lock.map((each) => [each.name, each.version]));

  const lookUp = (mayBeOld: boolean): ((name: string) => Promise<(Version | Release)[]>) => {
    const known = new Map<string, Promise<Release[]>>();
    return async (name) => {
      const own = name === project.manifest.package.name ? project : local.get(name);
      if (own) return [{ name, version: own.manifest.package.version, dependencies: {} }];
      const releases = known.get(name) ?? registry.releases(name, mayBeOld && preferred.has(name));
      known.set(name, releases);
      return (await releases).filter((release) => release.name === name);
    };
  };

  // A build that the lock file settles needs no news from the registry.
  let solution = await solve({ requirements, preferred, versionsOf: lookUp(true) });
  if (
    "conflict" in solution ||
    [...solution.chosen.values()].some(({ name, version }) => preferred.get(name) !== version)
  ) {
    const versionsOf = lookUp(false);
    solution = await solve({ requirements, preferred, versionsOf });
    if ("conflict" in solution) failConflict(solution.conflict, await versionsOf(solution.conflict.name), registry);
  }
  const releases = [...solution.chosen.values()].filter((each) => "builds" in each);
  const lockedLocal = [...local].map(([name, { manifest }]): Locked => {
    return {
      name,
      version: manifest.package.version,
      from: "path",
      dependencies: Object.keys(manifest.dependencies),
      builds: [],
    };
  });
  return {
    local,
    releases: new Map(releases.map((release) => [release.name, release])),
    lock: [...lockedLocal, ...releases.map((release) => lockRelease(release, earlier.get(release.name), registry))],
  };
}
