import { targetApplies } from "../../project/configuration.ts";
import type { FeatureRequest } from "../../project/features.ts";
import type { Workspace } from "../../project/project.ts";
import { postOrder } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { type Diagnostic, error, Failure, present } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import type { LockOptions, RegistryRelease } from "../fetching/fetcher.ts";
import { redactUrl } from "../fetching/git.ts";
import { type Active, activate, activateAll, type Declared, declaredInIndex, type Need } from "./activation.ts";
import {
  checkDistinct,
  type ForeignOption,
  type LocalLibrary,
  libraryVersion,
  mayNameCode,
  mergeWishes,
  NO_VERSION,
} from "./libraries.ts";
import { describeOrigin, type LocalPackage, type LocalPackages } from "./local-packages.ts";
import { checkLock, type LockChange, type Locked, writeLock } from "./lockfile.ts";
import type { Unasked } from "./trust.ts";

export interface ResolvedRelease extends RegistryRelease {
  /** The builds that the lock file records. The registry may have gained others since. */
  builds: ContentHash[];
}

/** What one build takes of a resolution. */
export interface Selection {
  /** The member that is built. */
  root: string;
  /** Exactly its active features, or else a request as on the command line. By default, its default features. */
  features?: readonly string[] | FeatureRequest;
  /** Without it no `[target]` table applies, unless `allTargets` is set. */
  triple?: string;
  allTargets?: boolean;
  withTests?: boolean;
}

/**
 * The chosen version of each package that a workspace and its tests need, with any features and on any platform.
 * `select` narrows that to one build, and leaves the lock file as it is.
 */
export class Resolution {
  readonly workspace: Workspace;
  /** Workspace members, path dependencies and git dependencies. */
  readonly local: ReadonlyMap<string, LocalPackage>;
  /** The ordinary libraries, which are not among `local`. */
  readonly libraries = new Map<string, LocalLibrary>();
  private readonly active: ReadonlyMap<string, Active>;
  private readonly declared = new Map<string, Declared | undefined>();

  constructor(
    private readonly found: LocalPackages,
    readonly releases: Map<string, ResolvedRelease>,
    /** The lock file's entries that it started from. Undefined if there was no lock file. */
    private readonly previousLock: readonly Locked[] | undefined,
    private readonly narrowed?: { whole: Resolution; selection: Selection },
  ) {
    this.workspace = found.workspace;
    this.local = found.packages;
    this.active = this.activate();
    const needs = found.wishes.size > 0 ? [...this.active.values()].flatMap((each) => each.needs) : [];
    // Entries for two platforms may describe a library differently, so they count only once a platform is chosen.
    const counted = needs.filter(({ target }) => target === undefined || this.triple !== undefined);
    const entries = new Set(counted.map((need) => "entry" in need && need.entry));
    for (const [name, wishes] of found.wishes) {
      const [first = present(wishes[0], name), ...others] = wishes.filter(({ entry }) => entries.has(entry));
      this.libraries.set(name, mergeWishes(first, others));
    }
    if (this.triple !== undefined)
      checkDistinct([...this.libraries.values()].filter(({ name }) => this.active.has(name)));
  }

  private activate(): Map<string, Active> {
    const declaredOf = (name: string): Declared | undefined =>
      getOrCreate(this.declared, name, () => {
        const release = this.releases.get(name)?.release;
        return this.found.declaredOf(name) ?? (release && declaredInIndex(release));
      });
    if (!this.narrowed) return activateAll(this.workspace.members, declaredOf);
    const { root, features = {}, triple, allTargets = false, withTests } = this.narrowed.selection;
    const request: FeatureRequest = "length" in features ? { features, defaultFeatures: false } : features;
    const applies = (target: string): boolean => (triple === undefined ? allTargets : targetApplies(target, triple));
    return activate([{ ...request, name: root, withTests }], declaredOf, applies);
  }

  select(selection: Selection): Resolution {
    const whole = this.narrowed?.whole ?? this;
    return new Resolution(this.found, this.releases, this.previousLock, { whole, selection });
  }

  get triple(): string | undefined {
    return this.narrowed?.selection.triple;
  }

  /** How the lock file would change. Fails if it would and `--locked` is given. */
  checkLock(options: LockOptions): LockChange[] {
    return checkLock(this.previousLock, this.lock, options);
  }

  /** Writes the lock file if it has changed. A project that never had a dependency gets none. */
  saveLock(options: LockOptions): void {
    if (this.checkLock(options).length > 0) writeLock(this.workspace.root, this.lock);
  }

  versionOf(name: string): string {
    const library = this.found.wishes.get(name)?.[0];
    if (library) return libraryVersion(library.entry);
    return present(this.local.get(name)?.project.manifest.package ?? this.releases.get(name)?.release, name).version;
  }

  /** As `versionOf`, but undefined for an ordinary library whose entry tells no version. */
  shownVersionOf(name: string): string | undefined {
    const version = this.versionOf(name);
    return this.libraries.has(name) && version === NO_VERSION ? undefined : version;
  }

  /** The union of the features that are asked of a package. They are sorted, and `default` is not among them. */
  featuresOf(name: string): string[] {
    return this.active.get(name)?.features ?? [];
  }

  /** A package's entries that are on, with its dev-dependencies if its tests are built. */
  needsOf(name: string): readonly Need[] {
    return this.active.get(name)?.needs ?? [];
  }

  /** A package's dependencies that are on, with their version ranges. A path or git dependency may have no range. */
  dependenciesOf(name: string): Record<string, string | undefined> {
    return Object.fromEntries(this.needsOf(name).flatMap((need) => (need.isDev ? [] : [[need.name, need.range]])));
  }

  /** These packages and all that they depend on, each after its dependencies. */
  closure(names: readonly string[]): string[] {
    return postOrder(names.toSorted(), (name) => Object.keys(this.dependenciesOf(name)).sort());
  }

  /** Whether the package's generators or its CMake build may run. */
  mayRunCode(name: string): boolean {
    const [{ trust }, library, local] = [this.found, this.libraries.get(name), this.local.get(name)];
    if (library) return (library.isAskedFor || trust.lists(name)) && this.untrustedOptions(library).length === 0;
    if (local) return !local.checkout || trust.askedFor.has(name) || trust.lists(name);
    const isOwnEntry = ({ manifest }: Workspace["members"][number]): boolean =>
      this.needsOf(manifest.package.name).some((need) => need.name === name);
    return this.workspace.members.some(isOwnEntry) || trust.lists(name);
  }

  /** Trust in a library is not trust in every package that sets its options. */
  private untrustedOptions({ foreignOptions }: LocalLibrary): ForeignOption[] {
    return foreignOptions.filter((each) => mayNameCode(each) && !this.mayRunCode(each.writer));
  }

  private unasked(name: string): Unasked[] {
    if (this.mayRunCode(name)) return [];
    const [library, local] = [this.libraries.get(name), this.local.get(name)];
    const command = local?.project.manifest.generate[0]?.command.join(" ");
    if (local && command)
      return [{ name, reason: `${name}, from ${describeOrigin(local)}, has a generator: ${command}` }];
    if (!library?.entry.cmake) return [];
    const options = library.foreignOptions.map(({ option, value }) => `, with ${option}=${value}`).join("");
    const reason = `${library.wantedBy} wants ${name} built by CMake, from ${describeOrigin(library)}${options}`;
    const writers = this.untrustedOptions(library).map(({ writer, option, value }) => ({
      name: writer,
      reason: `${writer} sets ${option}=${value} for ${name}, which may name a program or a script`,
    }));
    return [...(this.found.trust.lists(name) ? [] : [{ name, reason }]), ...writers];
  }

  /** The error for those of these packages and their dependencies that would run code without permission, if any. */
  trustProblem(names: readonly string[]): Diagnostic | undefined {
    const unasked = this.closure(names).flatMap((name) => this.unasked(name));
    return unasked.length > 0 ? error(...this.found.trust.explain(unasked)) : undefined;
  }

  /** Call it before anything of these packages is built. */
  checkTrust(names: readonly string[]): void {
    const problem = this.trustProblem(names);
    if (problem) throw new Failure([problem]);
  }

  get lock(): Locked[] {
    if (this.narrowed) return this.narrowed.whole.lock;
    const direct = this.workspace.members.flatMap(({ manifest }) => this.needsOf(manifest.package.name));
    return this.closure(direct.map((need) => need.name)).map((name): Locked => {
      const dependencies = Object.keys(this.dependenciesOf(name));
      const common = { name, version: this.versionOf(name), dependencies, builds: [] };
      const chosen = this.releases.get(name);
      if (chosen) {
        const { release, registry, builds } = chosen;
        return {
          ...common,
          from: "registry",
          releaseFormat: release.format,
          registry: registry && redactUrl(registry),
          interface: release.interface,
          source: release.source,
          builds,
        };
      }
      const checkout = (this.local.get(name) ?? this.found.wishes.get(name)?.[0])?.checkout;
      if (!checkout) return { ...common, from: "path" };
      if (!("commit" in checkout))
        return { ...common, from: "url", url: redactUrl(checkout.url), sha256: checkout.hash };
      const { url, rev, commit, tree } = checkout;
      return { ...common, from: "git", git: redactUrl(url), rev, commit, tree };
    });
  }
}
