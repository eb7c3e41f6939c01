// Gets archives into the store: from the project's vendor folder if they are there, and otherwise from their origin.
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
import { install, isStored, type Stored, verifiedArchive } from "./store.ts";
import { Vendored } from "./vendored.ts";

export interface LockOptions {
  locked?: boolean;
  offline?: boolean;
}

/** An archive, and how to get it if it is not at hand. */
export interface Wanted {
  hash: ContentHash;
  what: string;
  download(onProgress: OnProgress): Promise<Buffer>;
}

/** A release, with the setting that names its registry; none for the default one. */
export interface Located {
  release: Release;
  registry: string | undefined;
}

const MAX_DOWNLOADS = 8;

export class Fetcher {
  readonly registries: Registries;
  readonly vendored: Vendored | undefined;
  private readonly limiter = new Limiter(MAX_DOWNLOADS);
  private readonly running = new Map<Wanted, string>();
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

  isAtHand(hash: ContentHash): boolean {
    return isStored(hash) || this.vendored?.has(hash) === true;
  }

  private showProgress(): void {
    const running = [...this.running.values()];
    this.reporter.progress({ done: this.started - running.length, total: this.started, running }, "Fetching");
  }

  private async fetch(wanted: Wanted): Promise<Buffer> {
    const copy = this.vendored?.archive(wanted.hash);
    if (typeof copy === "object") return copy;
    if (copy)
      this.reporter.report(warning(`${displayPath(copy)} is damaged, and is not used`, { hint: "run `lev vendor`" }));
    this.reporter.status("Fetching", wanted.what);
    this.started++;
    try {
      return await wanted.download((received, total) => {
        const amount = total ? `${Math.floor((100 * received) / total)}%` : formatBytes(received);
        if (this.running.get(wanted) === `${wanted.what} ${amount}`) return;
        this.running.set(wanted, `${wanted.what} ${amount}`);
        this.showProgress();
      });
    } finally {
      this.running.delete(wanted);
      this.showProgress();
    }
  }

  install(wanted: Wanted): Promise<Stored> {
    return this.limiter.run(() => install(wanted.hash, wanted.what, () => this.fetch(wanted)));
  }

  archive(wanted: Wanted): Promise<Buffer> {
    return this.limiter.run(() => verifiedArchive(wanted.hash, wanted.what, () => this.fetch(wanted)));
  }

  /** One of a release's archives; by default its interface. */
  partOf({ release, registry }: Located, hash = release.interface): Wanted {
    const part = hash === release.interface ? "interface" : hash === release.source ? "source" : "objects";
    return {
      hash,
      what: `the ${part} of ${describePackage(release)}`,
      download: async (onProgress) => (await this.registries.open(registry)).archive(hash, onProgress),
    };
  }
}
