// A registry's folder. This is the only code that writes one, for `lev publish` and for the server alike.
// Archives land before the index line that names them, and each file arrives whole by a rename, so no reader and no
// crash sees half a release.
import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { listFiles } from "../../project/discover.ts";
import { Limiter } from "../../support/concurrency.ts";
import { flush, makeFolderDurably, readIfExists, remove } from "../../support/files.ts";
import type { ContentHash } from "../../support/hash.ts";
import { withLock } from "../../support/lock.ts";
import { statusOf } from "../../support/observed.ts";
import { type AuditEvent, audit } from "./audit.ts";
import {
  archivePath,
  CONFIG_FILE,
  CONFIG_TEXT,
  checkConfig,
  indexPath,
  type Listing,
  parseIndex,
  type Release,
} from "./format.ts";
import { type AddedBuild, checkNewBuild, checkNewVersion, checkSameOrigin, findVersion } from "./registry.ts";
import { checkBuild, checkRelease } from "./release-checks.ts";

/** The paths of uploaded archives whose hashes have been checked. They are in `incoming/`, and on the disk. */
export type Staged = ReadonlyMap<ContentHash, string>;

export interface Writer extends Pick<AuditEvent, "user" | "token" | "address"> {
  /** Runs under the lock, once nothing else speaks against the write. It may still refuse. */
  admit?(): void;
}

const ABANDONED_MILLISECONDS = 24 * 3600 * 1000;

export class RegistryStorage {
  /** The part that a web server may serve as it is. */
  readonly publicFolder: string;
  private readonly incoming: string;
  private readonly turns = new Limiter(1);

  constructor(
    readonly folder: string,
    /** How messages speak of it. */
    private readonly where = folder,
  ) {
    this.publicFolder = join(folder, "public");
    this.incoming = join(folder, "incoming");
    const config = readIfExists(join(this.publicFolder, CONFIG_FILE));
    if (config) checkConfig(config.toString(), join(this.publicFolder, CONFIG_FILE));
  }

  archiveFile(hash: ContentHash): string {
    return join(this.publicFolder, archivePath(hash));
  }

  /** The index files, by their paths in the public folder. */
  indexPaths(): string[] {
    return listFiles(join(this.publicFolder, "index")).flatMap((path) =>
      path.endsWith(".jsonl") ? `index/${path}` : [],
    );
  }

  private readText(path: string): string {
    return readIfExists(join(this.publicFolder, path))?.toString() ?? "";
  }

  readIndex(path: string): Listing[] {
    return parseIndex(readIfExists(join(this.publicFolder, path)), join(this.publicFolder, path));
  }

  listings(name: string): Listing[] {
    return this.readIndex(indexPath(name));
  }

  /** A new name for a file on its way in. */
  stagingPath(): string {
    mkdirSync(this.incoming, { recursive: true });
    return join(this.incoming, `${process.pid}-${crypto.randomUUID()}`);
  }

  /** Removes what writers left in `incoming/` that have been killed. */
  sweep(isGone: (pid: number) => boolean = () => false): void {
    for (const name of existsSync(this.incoming) ? readdirSync(this.incoming) : []) {
      const age = Date.now() - (statusOf(join(this.incoming, name))?.changedAt ?? Date.now());
      if (age > ABANDONED_MILLISECONDS || isGone(Number.parseInt(name, 10))) remove(join(this.incoming, name));
    }
  }

  private moveIn(staged: string, path: string): void {
    makeFolderDurably(dirname(path));
    renameSync(staged, path);
    flush(dirname(path));
  }

  /** `beforeVisible` runs once the disk has proved to have room. */
  private write(path: string, text: string, beforeVisible = (): void => {}): void {
    const draft = this.stagingPath();
    try {
      writeFileSync(draft, text, { flush: true });
      beforeVisible();
      this.moveIn(draft, join(this.publicFolder, path));
    } finally {
      remove(draft);
    }
  }

  initialize(): void {
    if (!existsSync(join(this.publicFolder, CONFIG_FILE))) this.write(CONFIG_FILE, CONFIG_TEXT);
  }

  /** Runs `work` while nobody else writes. */
  exclusively<T>(work: () => T): Promise<T> {
    return this.turns.run(() => withLock(join(this.folder, ".lock"), work));
  }

  private commit(
    event: Omit<AuditEvent, "user"> & { name: string },
    { admit, ...writer }: Writer,
    text: string,
    staged: Staged,
  ): void {
    this.initialize();
    this.write(indexPath(event.name), text, () => {
      admit?.();
      audit(this.folder, { ...event, ...writer });
      for (const [hash, path] of staged) this.moveIn(path, this.archiveFile(hash));
    });
  }

  /** The index with one version's line changed. Keys that this lev does not know stay. */
  private withChanged({ name, version }: Listing, change: (line: Release) => Release): string {
    const lines = this.readText(indexPath(name))
      .split("\n")
      .filter((line) => line.trim() !== "");
    return lines
      .map((line) => `${JSON.parse(line).version === version ? JSON.stringify(change(JSON.parse(line))) : line}\n`)
      .join("");
  }

  async publish(release: Release, staged: Staged, writer: Writer): Promise<void> {
    const { name, version } = release;
    await checkRelease(release, (hash) => staged.get(hash));
    await this.exclusively(() => {
      checkNewVersion(this.listings(name), release, this.where);
      const line = JSON.stringify({ ...release, published: new Date().toISOString(), yanked: undefined });
      const earlier = this.readText(indexPath(name)).trimEnd();
      const event = { action: "publish", name, version, detail: release.interface };
      this.commit(event, writer, `${earlier ? `${earlier}\n` : ""}${line}\n`, staged);
    });
  }

  async addBuild({ name, version, origin, build }: AddedBuild, staged: Staged, writer: Writer): Promise<void> {
    await checkBuild({ name, version }, staged.get(build.archive));
    await this.exclusively(() => {
      const listing = findVersion(this.listings(name), name, version, this.where);
      checkSameOrigin(listing.release(), origin);
      checkNewBuild(listing.release(), build);
      const text = this.withChanged(listing, (line) => ({ ...line, builds: [...line.builds, build] }));
      this.commit({ action: "add-build", name, version, detail: build.archive }, writer, text, staged);
    });
  }

  async setYanked(name: string, version: string, isYanked: boolean, writer: Writer): Promise<void> {
    findVersion(this.listings(name), name, version, this.where);
    await this.exclusively(() => {
      const listing = findVersion(this.listings(name), name, version, this.where);
      const text = this.withChanged(listing, (line) => ({ ...line, yanked: isYanked || undefined }));
      this.commit({ action: isYanked ? "yank" : "unyank", name, version }, writer, text, new Map());
    });
  }
}
