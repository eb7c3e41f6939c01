import { DEPENDENCY_KINDS } from "../../project/manifest.ts";
import type { Workspace } from "../../project/project.ts";
import { postOrder } from "../../project/traversal.ts";
import { present } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import type { Located, LockOptions } from "../fetching/fetcher.ts";
import { showUrl } from "../fetching/git.ts";
import type { LocalPackage } from "./local-packages.ts";
import type { Locked } from "./lockfile.ts";
import { checkLock, type LockChange, writeLock } from "./lockfile.ts";

export interface Chosen extends Located {
  /** The builds that the lock file vouches for. Others may have been added since. */
  builds: ContentHash[];
}

/** One version of each package that a workspace needs, its tests included. */
export class Resolution {
  constructor(
    readonly workspace: Workspace,
    /** With the members. */
    readonly local: ReadonlyMap<string, LocalPackage>,
    readonly releases: Map<string, Chosen>,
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

  /** Ranges by name. A dependency by path or from git may have none. */
  dependenciesOf(name: string): Record<string, string | undefined> {
    const written = this.local.get(name)?.project.manifest.dependencies;
    if (!written) return this.releases.get(name)?.release.dependencies ?? {};
    return Object.fromEntries(Object.entries(written).map(([other, { version }]) => [other, version]));
  }

  /** The packages that these need, with themselves, each after its dependencies. */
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
          registry: registry && showUrl(registry),
          interface: release.interface,
          source: release.source,
          builds,
        };
      }
      const checkout = this.local.get(name)?.checkout;
      if (!checkout) return { ...common, from: "path" };
      const { url, rev, commit, tree } = checkout;
      return { ...common, from: "git", git: showUrl(url), rev, commit, tree };
    });
  }
}
