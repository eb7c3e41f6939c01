// From manifests and a lock file to one version of each package.

import { describePackage } from "../../project/package.ts";
import type { Workspace } from "../../project/project.ts";
import { compareVersions } from "../../project/versions.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { Failure, fail, present, warning } from "../../support/diagnostic.ts";
import { compareText } from "../../support/text.ts";
import type { Fetcher, Located } from "../fetching/fetcher.ts";
import { showUrl } from "../fetching/git.ts";
import type { Listing } from "../registries/format.ts";
import { failUnknownPackage } from "../registries/registries.ts";
import { DEFAULT_REGISTRY } from "../registries/settings.ts";
import { explainConflict } from "../solving/explain.ts";
import type { Candidate, Incompatibility, Requirement } from "../solving/problem.ts";
import { type Solution, solve } from "../solving/solver.ts";
import { findLocalPackages, type LocalPackages } from "./local-packages.ts";
import { LOCK_FILE, type Locked, readLock } from "./lockfile.ts";
import { type Chosen, Resolution } from "./resolution.ts";

export interface Unlocking {
  /** The packages that get their newest version, or "all". */
  unlocked?: ReadonlySet<string> | "all";
  /** The one version that a package may have, even a yanked one. */
  precise?: { name: string; version: string };
}

interface Offer extends Candidate {
  listing?: Listing;
}

/** A name in one registry. */
interface Binding {
  name: string;
  registry: string | undefined;
}

/** A dependency is in its dependent's registry, unless that says otherwise. */
function bindingsOf({ dependencies, registries }: Listing, own: string | undefined): (Binding & { range: string })[] {
  return Object.entries(dependencies).map(([name, range]) => {
    const registry = registries && Object.hasOwn(registries, name) ? registries[name] : own;
    return { name, range, registry: registry === DEFAULT_REGISTRY ? undefined : registry };
  });
}

class Resolver {
  private readonly bindings = new Map<string, Binding>();
  private readonly keys = new Map<string | undefined, Map<string, string>>();
  /** A name has several entries only while a merge conflict is being mended. */
  private readonly earlier: ReadonlyMap<string, Locked[]>;
  private readonly preferred: ReadonlyMap<string, string[]>;

  constructor(
    private readonly local: LocalPackages,
    lock: readonly Locked[],
    private readonly unlocking: Unlocking,
    private readonly fetcher: Fetcher,
  ) {
    const { unlocked } = unlocking;
    this.earlier = Map.groupBy(lock, (each) => each.name);
    const kept = unlocked === "all" ? [] : lock.filter((each) => each.from === "registry" && !unlocked?.has(each.name));
    this.preferred = new Map(
      [...Map.groupBy(kept, (each) => each.name)].map(([name, entries]) => [name, entries.map((each) => each.version)]),
    );
  }

  /** Two settings for one location are one registry. */
  private keyOf({ name, registry }: Binding): string {
    const keys = getOrCreate(this.keys, registry, () => new Map<string, string>());
    return getOrCreate(keys, name, () => {
      const isLocal = this.local.packages.has(name);
      const key = isLocal ? name : `${name} ${this.fetcher.registries.location(registry) ?? registry}`;
      getOrCreate(this.bindings, key, () => ({ name, registry }));
      return key;
    });
  }

  private async whyExcluded(listing: Listing, registry: string | undefined): Promise<string | undefined> {
    const { name, version, yanked } = listing;
    const { precise } = this.unlocking;
    if (precise?.name === name) return compareVersions(precise.version, version) === 0 ? undefined : "not asked for";
    if (this.preferred.get(name)?.includes(version)) return undefined;
    if (yanked) return "yanked";
    const isOutOfReach =
      (await this.fetcher.registries.open(registry)).isRemote && !this.fetcher.isAtHand(listing.release().interface);
    return isOutOfReach ? "not downloaded" : undefined;
  }

  private async offersFor(key: string, mayBeOld: boolean): Promise<Offer[]> {
    const { name, registry } = present(this.bindings.get(key), key);
    const own = this.local.packages.get(name);
    if (own) return [{ version: own.project.manifest.package.version, requirements: () => [] }];
    const { vendored, registries, options } = this.fetcher;
    const locked = this.entriesFrom({ name, registry }).length > 0 ? this.preferred.get(name) : undefined;
    const copies = mayBeOld ? vendored?.listings(name).filter(({ version }) => locked?.includes(version)) : undefined;
    const listings = copies?.length
      ? copies
      : await (await registries.open(registry)).listings(name, mayBeOld && locked !== undefined);
    const offers: Offer[] = [];
    for (const listing of listings.filter((each) => each.name === name)) {
      const mayBeExcluded = listing.yanked || options.offline || this.unlocking.precise?.name === name;
      let requirements: Requirement[] | undefined;
      offers.push({
        listing,
        version: listing.version,
        excluded: mayBeExcluded ? await this.whyExcluded(listing, registry) : undefined,
        requirements: () => {
          requirements ??= bindingsOf(listing, registry).map((each) => ({
            key: this.keyOf(each),
            name: each.name,
            range: each.range,
          }));
          return requirements;
        },
      });
    }
    return offers;
  }

  private solve(mayBeOld: boolean): Promise<Solution<Offer>> {
    const { unlocked } = this.unlocking;
    return solve({
      requirements: this.local.wants.map((each) => ({ ...each, key: this.keyOf(each) })),
      candidatesOf: (key) => this.offersFor(key, mayBeOld),
      preferred: this.preferred,
      first: unlocked === "all" ? undefined : unlocked,
    });
  }

  private async failConflict(conflict: Incompatibility): Promise<never> {
    const { diagnostic, unknown } = explainConflict(conflict);
    if (!unknown) throw new Failure([diagnostic]);
    const registry = await this.fetcher.registries.open(this.bindings.get(unknown.key)?.registry);
    return await failUnknownPackage(unknown.name, registry, { at: diagnostic.spans, notes: diagnostic.notes });
  }

  /** Names each package's registry by the way that leads to it, which does not depend on this machine's settings. */
  private locate(chosen: ReadonlyMap<string, Offer>): Located[] {
    const found = new Map<string, Located & { key: string; wantedBy: string }>();
    const queue: (Binding & { wantedBy: string })[] = this.local.wants.toSorted(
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
      queue.push(...bindingsOf(listing, registry).map((each) => ({ ...each, wantedBy: describePackage(listing) })));
    }
    return [...found.values()].map(({ release, registry }) => ({ release, registry }));
  }

  private entriesFrom({ name, registry }: Binding): Locked[] {
    const entries = this.earlier.get(name) ?? [];
    return entries.filter((each) => each.from === "registry" && each.registry === (registry && showUrl(registry)));
  }

  /** The lock file's entries for this very version of this registry. */
  private entriesFor({ release: { name, version }, registry }: Located): Locked[] {
    return this.entriesFrom({ name, registry }).filter((each) => each.version === version);
  }

  /** Those of them whose hashes are the release's. */
  private agreeingEntries(located: Located): Locked[] {
    const { release } = located;
    const builds = release.builds.map((each) => each.archive);
    return this.entriesFor(located).filter(
      (entry) =>
        entry.interface === release.interface &&
        entry.source === release.source &&
        entry.builds.every((hash) => builds.includes(hash)),
    );
  }

  private vouchedFor(located: Located): Chosen {
    const { release, registry } = located;
    const { unlocked } = this.unlocking;
    const agreeing = this.agreeingEntries(located);
    if (agreeing.length === 0 && this.entriesFor(located).length > 0) {
      const message = `${describePackage(release)} in ${this.fetcher.registries.location(registry)} is not the one that ${LOCK_FILE} records`;
      if (unlocked === "all" || !unlocked?.has(release.name))
        fail(message, {
          hint: `check LEV_REGISTRY; if this registry is the right one, \`lev update ${release.name}\` accepts what it holds`,
        });
      this.fetcher.reporter.report(warning(`${message}, and now takes its place`));
    }
    const isKept = agreeing.length > 0 && this.preferred.has(release.name);
    const builds = isKept ? agreeing.flatMap((each) => each.builds) : release.builds.map((each) => each.archive);
    return { ...located, builds: [...new Set(builds)] };
  }

  async run(): Promise<Chosen[]> {
    // What the lock file settles needs no news from any registry.
    const mayBeSettled =
      this.unlocking.unlocked === undefined &&
      this.local.wants.every(({ name }) => this.earlier.has(name) || this.local.packages.has(name));
    const known = mayBeSettled ? await this.solve(true) : undefined;
    const settled = known && "chosen" in known ? this.locate(known.chosen) : undefined;
    if (settled?.every((each) => this.agreeingEntries(each).length > 0))
      return settled.map((each) => this.vouchedFor(each));
    const solution = await this.solve(false);
    if ("conflict" in solution) return await this.failConflict(solution.conflict);
    return this.locate(solution.chosen).map((each) => this.vouchedFor(each));
  }
}

/** Keeps the locked versions where they still fit, but for those that are unlocked. */
export async function resolve(
  workspace: Workspace,
  lock: readonly Locked[] | undefined,
  fetcher: Fetcher,
  unlocking: Unlocking = {},
): Promise<Resolution> {
  const { unlocked } = unlocking;
  const entries = lock ?? [];
  // Packages from one repository move together.
  const moved = entries.filter(({ name }) => unlocked === "all" || unlocked?.has(name));
  const pins = entries.filter(({ git, rev }) => !moved.some((each) => each.git === git && each.rev === rev));
  const local = await findLocalPackages(workspace, pins, fetcher);
  const chosen = await new Resolver(local, entries, unlocking, fetcher).run();
  return new Resolution(workspace, local.packages, new Map(chosen.map((each) => [each.release.name, each])), lock);
}

/** Resolves the workspace from its lock file, and fails if that would change under `--locked`. Writes nothing. */
export async function resolveFromLock(workspace: Workspace, fetcher: Fetcher): Promise<Resolution> {
  const resolution = await resolve(workspace, readLock(workspace.root), fetcher);
  resolution.checkLock(fetcher.options);
  return resolution;
}
