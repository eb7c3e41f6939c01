import { DEPENDENCY_KINDS } from "../../project/manifest.ts";
import type { Workspace } from "../../project/project.ts";
import { postOrder } from "../../project/traversal.ts";
import { present } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import type { LockOptions, RegistryRelease } from "../fetching/fetcher.ts";
import { redactUrl } from "../fetching/git.ts";
import type { LocalPackage } from "./local-packages.ts";
import { checkLock, type LockChange, type Locked, writeLock } from "./lockfile.ts";

export interface ResolvedRelease extends RegistryRelease {
  /** The builds that the lock file records. The registry may have gained others since. */
  builds: ContentHash[];
}

/** The chosen version of each package that a workspace and its tests need. */
export class Resolution {
  constructor(
    readonly workspace: Workspace,
    /** Workspace members, path dependencies and git dependencies. */
    readonly local: ReadonlyMap<string, LocalPackage>,
    readonly releases: Map<string, ResolvedRelease>,
    /** The lock file's entries that it started from. Undefined if there was no lock file. */
    private readonly previousLock: readonly Locked[] | undefined,
  ) {}

  /** How the lock file would change. Fails if it would and `--locked` is given. */
  checkLock(options: LockOptions): LockChange[] {
    return checkLock(this.previousLock, this.lock, options);
  }

  /** Writes the lock file if it has changed. A project that never had a dependency gets none. */
  saveLock(options: LockOptions): void {
    if (this.checkLock(options).length > 0) writeLock(this.workspace.root, this.lock);
  }

  versionOf(name: string): string {
    return present(this.local.get(name)?.project.manifest.package ?? this.releases.get(name)?.release, name).version;
  }

  /** A package's dependencies with their version ranges. A path or git dependency may have no range. */
  dependenciesOf(name: string): Record<string, string | undefined> {
    const written = this.local.get(name)?.project.manifest.dependencies;
    if (!written) return this.releases.get(name)?.release.dependencies ?? {};
    return Object.fromEntries(Object.entries(written).map(([other, { version }]) => [other, version]));
  }

  /** These packages and all that they depend on, each after its dependencies. */
  closure(names: readonly string[]): string[] {
    return postOrder(names.toSorted(), (name) => Object.keys(this.dependenciesOf(name)).sort());
  }

  get lock(): Locked[] {
    const direct = this.workspace.members.flatMap(({ manifest }) =>
      DEPENDENCY_KINDS.flatMap((kind) => Object.keys(manifest[kind])),
    );
    return this.closure(direct).map((name): Locked => {
      const dependencies = Object.keys(this.dependenciesOf(name));
      const common = { name, version: this.versionOf(name), dependencies, builds: [] };
      const chosen = this.releases.get(name);
      if (chosen) {
        const { release, registry, builds } = chosen;
        return {
          ...common,
          from: "registry",
          registry: registry && redactUrl(registry),
          interface: release.interface,
          source: release.source,
          builds,
        };
      }
      const checkout = this.local.get(name)?.checkout;
      if (!checkout) return { ...common, from: "path" };
      const { url, rev, commit, tree } = checkout;
      return { ...common, from: "git", git: redactUrl(url), rev, commit, tree };
    });
  }
}
