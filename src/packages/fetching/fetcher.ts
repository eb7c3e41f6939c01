// Fetches archives into the store: from the project's vendor folder if it has them, or else from a registry or git.
import { describePackage } from "../../project/package.ts";
import { formatBytes } from "../../support/bytes.ts";
import { Limiter } from "../../support/concurrency.ts";
import { warning } from "../../support/diagnostic.ts";
import { displayPath } from "../../support/files.ts";
import type { ContentHash } from "../../support/hash.ts";
import type { Reporter } from "../../support/reporter.ts";
import type { Release } from "../registries/format.ts";
import { Registries } from "../registries/registries.ts";
import type { OnProgress } from "../registries/registry.ts";
import { install, isStored, type Unpack, type Unpacked, verifiedArchive } from "./store.ts";
import { Vendored } from "./vendored.ts";

export interface LockOptions {
  locked?: boolean;
  offline?: boolean;
}

/** An archive's hash, its description for messages, and how to download it. */
export interface RemoteArchive {
  hash: ContentHash;
  what: string;
  download(onProgress: OnProgress): Promise<Buffer>;
  /** For an archive that lev did not write. It must make its own checks on paths and sizes. */
  unpack?: Unpack;
}

/** A release and the setting that names its registry, which is undefined for the default registry. */
export interface RegistryRelease {
  release: Release;
  registry: string | undefined;
}

const MAX_DOWNLOADS = 8;

export class Fetcher {
  readonly registries: Registries;
  readonly vendored: Vendored | undefined;
  private readonly limiter = new Limiter(MAX_DOWNLOADS);
  private readonly running = new Map<RemoteArchive, string>();
  private started = 0;

  constructor(
    /** The folder of the lock file. */
    readonly home: string,
    readonly options: LockOptions,
    readonly reporter: Reporter,
  ) {
    this.registries = new Registries(home, options, reporter);
    this.vendored = Vendored.open(home);
  }

  /** Whether the archive is in the store or the vendor folder, so that it needs no download. */
  hasArchive(hash: ContentHash): boolean {
    return isStored(hash) || this.vendored?.has(hash) === true;
  }

  private showProgress(): void {
    const running = [...this.running.values()];
    this.reporter.progress({ done: this.started - running.length, total: this.started, running }, "Fetching");
  }

  private async fetch(archive: RemoteArchive): Promise<Buffer> {
    const copy = this.vendored?.archive(archive.hash);
    if (typeof copy === "object") return copy;
    if (copy)
      this.reporter.reportIncident(
        warning(`${displayPath(copy)} is damaged, and is not used`, { hint: "run `lev vendor`" }),
      );
    this.reporter.status("Fetching", archive.what);
    this.started++;
    try {
      return await archive.download((received, total) => {
        const amount = total ? `${Math.floor((100 * received) / total)}%` : formatBytes(received);
        if (this.running.get(archive) === `${archive.what} ${amount}`) return;
        this.running.set(archive, `${archive.what} ${amount}`);
        this.showProgress();
      });
    } finally {
      this.running.delete(archive);
      this.showProgress();
    }
  }

  install(archive: RemoteArchive): Promise<Unpacked> {
    return this.limiter.run(() => install(archive.hash, archive.what, () => this.fetch(archive), archive.unpack));
  }

  read(archive: RemoteArchive): Promise<Buffer> {
    return this.limiter.run(() =>
      verifiedArchive(archive.hash, archive.what, () => this.fetch(archive), archive.unpack),
    );
  }

  /** One of a release's archives; by default its interface. */
  archiveOf({ release, registry }: RegistryRelease, hash = release.interface): RemoteArchive {
    const part = hash === release.interface ? "interface" : hash === release.source ? "source" : "objects";
    return {
      hash,
      what: `the ${part} of ${describePackage(release)}`,
      download: async (onProgress) => (await this.registries.open(registry)).archive(hash, onProgress),
    };
  }
}
