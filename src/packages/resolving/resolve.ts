// Chooses one version of each package, given the manifests and the lock file.

import { activeFeatures, failUnknownFeature, featureIn } from "../../project/features.ts";
import { describePackage } from "../../project/package.ts";
import type { Workspace } from "../../project/project.ts";
import { compareVersions, newestFirst } from "../../project/versions.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { Failure, fail, present, warning } from "../../support/diagnostic.ts";
import { compareText } from "../../support/text.ts";
import type { Fetcher, RegistryRelease } from "../fetching/fetcher.ts";
import { redactUrl } from "../fetching/git.ts";
import type { Listing } from "../registries/format.ts";
import { failUnknownPackage } from "../registries/registries.ts";
import { DEFAULT_REGISTRY } from "../registries/settings.ts";
import { explainConflict } from "../solving/explain.ts";
import type { Candidate, Incompatibility, Requirement } from "../solving/problem.ts";
import { type Solution, solve } from "../solving/solver.ts";
import { type Declared, declaredInIndex, type Need, needsWith } from "./activation.ts";
import { LocalPackages } from "./local-packages.ts";
import { LOCK_FILE, type Locked, readLock } from "./lockfile.ts";
import { Resolution, type ResolvedRelease } from "./resolution.ts";

export interface UnlockOptions {
  /** The packages whose locked versions are ignored, so that they get their newest ones. */
  unlocked?: ReadonlySet<string> | "all";
  /** For `--precise`: the only version that a package may have. It may be a yanked one. */
  precise?: { name: string; version: string };
}

interface ListedCandidate extends Candidate {
  listing?: Listing;
}

/** A package's name and the registry that it comes from. */
interface PackageId {
  name: string;
  registry: string | undefined;
}

/**
 * To the solver, a feature of a registry's package is a package of its own, as `Http/secure`. It has the versions of
 * `Http` that have the feature, and each requires that very version and all that the feature turns on.
 */
interface FeatureId extends PackageId {
  feature: string;
}

const DEFAULT_FEATURE = "default";

/** A dependency comes from the same registry as its dependent, unless the dependent's index line names another. */
function dependencyOf({ registries }: Listing, name: string, own: string | undefined): PackageId {
  const registry = registries && Object.hasOwn(registries, name) ? registries[name] : own;
  return { name, registry: registry === DEFAULT_REGISTRY ? undefined : registry };
}

class Resolver {
  private readonly packageIds = new Map<string, PackageId>();
  private readonly keys = new Map<string | undefined, Map<string, string>>();
  /** The lock file's entries. A name has several only while `lev update` repairs a merge conflict. */
  private readonly earlier: ReadonlyMap<string, Locked[]>;
  private readonly preferred: Map<string, string[]>;
  private readonly featureIds = new Map<string, FeatureId>();
  /** The packages that turned out to have default features. For all others, the solver needs no `Name/default`. */
  private readonly haveDefaults = new Set<string>();

  constructor(
    private readonly local: LocalPackages,
    lock: readonly Locked[],
    private readonly unlockOptions: UnlockOptions,
    private readonly fetcher: Fetcher,
  ) {
    const { unlocked } = unlockOptions;
    this.earlier = Map.groupBy(lock, (each) => each.name);
    const kept = unlocked === "all" ? [] : lock.filter((each) => each.from === "registry" && !unlocked?.has(each.name));
    this.preferred = new Map(
      [...Map.groupBy(kept, (each) => each.name)].map(([name, entries]) => [name, entries.map((each) => each.version)]),
    );
  }

  /** The solver's key for a package. Two settings that point at the same location give the same key. */
  private keyOf({ name, registry }: PackageId): string {
    const keys = getOrCreate(this.keys, registry, () => new Map<string, string>());
    return getOrCreate(keys, name, () => {
      const isLocal = this.local.has(name);
      const key = isLocal ? name : `${name} ${this.fetcher.registries.location(registry) ?? registry}`;
      getOrCreate(this.packageIds, key, () => ({ name, registry }));
      return key;
    });
  }

  /** The solver's requirements for one entry: the package, and each feature that is asked of it. */
  private requirementsFor(id: PackageId, { range = "*", features = [], defaultFeatures = true }: Need): Requirement[] {
    const [{ name }, key] = [id, this.keyOf(id)];
    if (this.local.has(name)) return this.local.packages.has(name) ? [{ key, name, range }] : [];
    const asked = [...features, ...(defaultFeatures && this.haveDefaults.has(name) ? [DEFAULT_FEATURE] : [])];
    const ofFeatures = asked.map((feature) => {
      const requirement = { key: `${feature}/${key}`, name: `${name}/${feature}`, range };
      this.featureIds.set(requirement.key, { name, registry: id.registry, feature });
      const locked = this.preferred.get(name);
      if (locked) this.preferred.set(requirement.name, locked);
      return requirement;
    });
    return [{ key, name, range }, ...ofFeatures];
  }

  private requirementsOf(listing: Listing, registry: string | undefined, feature?: string): Requirement[] {
    const declared = declaredInIndex(listing);
    const request = { features: feature === undefined ? [] : [feature], defaultFeatures: false };
    const needs = needsWith(declared, activeFeatures(declared.features, request, declared.label));
    return needs.flatMap((need) => this.requirementsFor(dependencyOf(listing, need.name, registry), need));
  }

  private async featureCandidates(id: FeatureId, allowCached: boolean): Promise<ListedCandidate[]> {
    const { name, registry, feature } = id;
    const listings = await this.listingsOf(id, allowCached);
    return listings
      .filter((listing) => feature === DEFAULT_FEATURE || featureIn(listing.features ?? {}, feature))
      .map((listing) => {
        const own = { key: this.keyOf(id), name, range: `=${listing.version}` };
        let requirements: Requirement[] | undefined;
        return {
          version: listing.version,
          requirements: () => {
            requirements ??= [own, ...this.requirementsOf(listing, registry, feature)];
            return requirements;
          },
        };
      });
  }

  private async whyExcluded(listing: Listing, registry: string | undefined): Promise<string | undefined> {
    const { name, version, yanked } = listing;
    const { precise } = this.unlockOptions;
    if (precise?.name === name) return compareVersions(precise.version, version) === 0 ? undefined : "not asked for";
    if (this.preferred.get(name)?.includes(version)) return undefined;
    if (yanked) return "yanked";
    const needsDownload =
      (await this.fetcher.registries.open(registry)).isRemote && !this.fetcher.hasArchive(listing.release().interface);
    return needsDownload ? "not downloaded" : undefined;
  }

  private async listingsOf({ name, registry }: PackageId, allowCached: boolean): Promise<Listing[]> {
    const { vendored, registries } = this.fetcher;
    const locked = this.entriesFrom({ name, registry }).length > 0 ? this.preferred.get(name) : undefined;
    const copies = allowCached
      ? vendored?.listings(name).filter(({ version }) => locked?.includes(version))
      : undefined;
    const listings = copies?.length
      ? copies
      : await (await registries.open(registry)).listings(name, allowCached && locked !== undefined);
    return listings.filter((each) => each.name === name);
  }

  private async candidatesFor(key: string, allowCached: boolean): Promise<ListedCandidate[]> {
    const featureId = this.featureIds.get(key);
    if (featureId) return await this.featureCandidates(featureId, allowCached);
    const { name, registry } = present(this.packageIds.get(key), key);
    const own = this.local.packages.get(name);
    if (own) return [{ version: own.project.manifest.package.version, requirements: () => [] }];
    const candidates: ListedCandidate[] = [];
    for (const listing of await this.listingsOf({ name, registry }, allowCached)) {
      if (featureIn(listing.features ?? {}, DEFAULT_FEATURE)?.features?.length) this.haveDefaults.add(name);
      const mayBeExcluded = listing.yanked || this.fetcher.options.offline || this.unlockOptions.precise?.name === name;
      let requirements: Requirement[] | undefined;
      candidates.push({
        listing,
        version: listing.version,
        excluded: mayBeExcluded ? await this.whyExcluded(listing, registry) : undefined,
        requirements: () => {
          requirements ??= this.requirementsOf(listing, registry);
          return requirements;
        },
      });
    }
    return candidates;
  }

  private async solve(allowCached: boolean): Promise<Solution<ListedCandidate>> {
    const { unlocked } = this.unlockOptions;
    const known = this.haveDefaults.size;
    const solution = await solve({
      requirements: this.local.requirements.flatMap((root) =>
        this.requirementsFor(root, root).map((each) => ({ ...each, wantedBy: root.wantedBy, span: root.span })),
      ),
      candidatesOf: (key) => this.candidatesFor(key, allowCached),
      preferred: this.preferred,
      first: unlocked === "all" ? undefined : unlocked,
    });
    return this.haveDefaults.size === known ? solution : await this.solve(allowCached);
  }

  private async failConflict(conflict: Incompatibility): Promise<never> {
    const { diagnostic, unknown } = explainConflict(conflict);
    if (!unknown) throw new Failure([diagnostic]);
    const featureId = this.featureIds.get(unknown.key);
    const [newest] = featureId ? newestFirst(await this.listingsOf(featureId, false)) : [];
    if (featureId && newest)
      failUnknownFeature(newest.features ?? {}, featureId.feature, describePackage(newest), diagnostic.spans[0]);
    const id = present(featureId ?? this.packageIds.get(unknown.key), unknown.key);
    const registry = await this.fetcher.registries.open(id.registry);
    return await failUnknownPackage(id.name, registry, { at: diagnostic.spans, notes: diagnostic.notes });
  }

  /**
   * Pairs each chosen release with its registry, as the manifest or index line that requires it writes it. Unlike the
   * registry's location, that does not depend on this machine's configuration.
   */
  private locate(chosen: ReadonlyMap<string, ListedCandidate>): RegistryRelease[] {
    const found = new Map<string, RegistryRelease & { key: string; wantedBy: string }>();
    const queue: (PackageId & { wantedBy: string })[] = this.local.requirements.toSorted(
      (left, right) => compareText(left.name, right.name) || compareText(left.registry ?? "", right.registry ?? ""),
    );
    for (const { name, registry, wantedBy } of queue) {
      const key = this.keyOf({ name, registry });
      const [listing, other] = [chosen.get(key)?.listing, found.get(name)];
      if (!listing || other?.key === key) continue;
      if (other) {
        const from = (setting: string | undefined): string =>
          this.fetcher.registries.location(setting) ?? `\`${setting}\``;
        fail(`\`${name}\` is wanted from two registries`, {
          notes: [other, { registry, wantedBy }].map((each) => ({
            message: `${each.wantedBy} wants the one in ${from(each.registry)}`,
          })),
          hint: "a program holds one package of each name, and lev never takes one registry's for another's",
        });
      }
      found.set(name, { key, wantedBy, registry, release: listing.release() });
      for (const each of Object.keys(listing.dependencies))
        queue.push({ ...dependencyOf(listing, each, registry), wantedBy: describePackage(listing) });
    }
    return [...found.values()].map(({ release, registry }) => ({ release, registry }));
  }

  private entriesFrom({ name, registry }: PackageId): Locked[] {
    const entries = this.earlier.get(name) ?? [];
    return entries.filter((each) => each.from === "registry" && each.registry === (registry && redactUrl(registry)));
  }

  /** The lock file's entries with this release's name, version and registry. */
  private entriesFor({ release: { name, version }, registry }: RegistryRelease): Locked[] {
    return this.entriesFrom({ name, registry }).filter((each) => each.version === version);
  }

  /** Those of `entriesFor` whose hashes match the release. */
  private agreeingEntries(located: RegistryRelease): Locked[] {
    const { release } = located;
    const builds = release.builds.map((each) => each.archive);
    return this.entriesFor(located).filter(
      (entry) =>
        entry.interface === release.interface &&
        entry.source === release.source &&
        entry.builds.every((hash) => builds.includes(hash)),
    );
  }

  /** Fails if a locked version now has other hashes, unless `lev update` names it. Also picks the builds to lock. */
  private checkAgainstLock(located: RegistryRelease): ResolvedRelease {
    const { release, registry } = located;
    const { unlocked } = this.unlockOptions;
    const agreeing = this.agreeingEntries(located);
    if (agreeing.length === 0 && this.entriesFor(located).length > 0) {
      const message = `${describePackage(release)} in ${this.fetcher.registries.location(registry)} is not the one that ${LOCK_FILE} records`;
      if (unlocked === "all" || !unlocked?.has(release.name))
        fail(message, {
          hint: `check LEV_REGISTRY; if this registry is the right one, \`lev update ${release.name}\` accepts what it holds`,
        });
      this.fetcher.reporter.reportIncident(warning(`${message}, and now takes its place`));
    }
    const isKept = agreeing.length > 0 && this.preferred.has(release.name);
    const builds = isKept ? agreeing.flatMap((each) => each.builds) : release.builds.map((each) => each.archive);
    return { ...located, builds: [...new Set(builds)] };
  }

  async run(): Promise<ResolvedRelease[]> {
    // If the lock file satisfies the manifests, cached index files are enough and no registry is contacted.
    const isFullyLocked =
      this.unlockOptions.unlocked === undefined &&
      this.local.requirements.every(({ name }) => this.earlier.has(name) || this.local.packages.has(name));
    const known = isFullyLocked ? await this.solve(true) : undefined;
    const fromLock = known && "chosen" in known ? this.locate(known.chosen) : undefined;
    if (fromLock?.every((each) => this.agreeingEntries(each).length > 0))
      return fromLock.map((each) => this.checkAgainstLock(each));
    const solution = await this.solve(false);
    if ("conflict" in solution) return await this.failConflict(solution.conflict);
    return this.locate(solution.chosen).map((each) => this.checkAgainstLock(each));
  }
}

/** Keeps each locked version that still satisfies the manifests, except for the packages that are unlocked. */
export async function resolve(
  workspace: Workspace,
  lock: readonly Locked[] | undefined,
  fetcher: Fetcher,
  unlockOptions: UnlockOptions = {},
): Promise<Resolution> {
  const { unlocked } = unlockOptions;
  const entries = lock ?? [];
  // Packages from one repository move together.
  const moved = entries.filter(({ name }) => unlocked === "all" || unlocked?.has(name));
  const pins = entries.filter(({ git, rev }) => !moved.some((each) => each.git === git && each.rev === rev));
  const local = new LocalPackages(workspace, { entries, pins }, fetcher);
  await local.find();
  for (;;) {
    const chosen = await new Resolver(local, entries, unlockOptions, fetcher).run();
    const released = new Map<string, Declared>(chosen.map(({ release }) => [release.name, declaredInIndex(release)]));
    if (!(await local.find((name) => released.get(name))))
      return new Resolution(local, new Map(chosen.map((each) => [each.release.name, each])), lock);
  }
}

/** Resolves the workspace from its lock file, and fails if that would change under `--locked`. Writes nothing. */
export async function resolveFromLock(workspace: Workspace, fetcher: Fetcher): Promise<Resolution> {
  const resolution = await resolve(workspace, readLock(workspace.root), fetcher);
  resolution.checkLock(fetcher.options);
  return resolution;
}
