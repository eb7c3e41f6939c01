// A registry's folder. This is the only code that writes to one, for both `lev publish` and the server. Archives are
// stored before the index line that names them, and each file appears by an atomic rename. So neither a reader nor a
// crash can see half a release.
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

/** The paths of uploaded archives, by their verified hashes. They are in `incoming/`, and have been flushed to disk. */
export type Staged = ReadonlyMap<ContentHash, string>;

export interface Writer extends Pick<AuditEvent, "user" | "token" | "address"> {
  /** Runs under the lock after all other checks have passed. It may still refuse the write by throwing. */
  admit?(): void;
}

const ABANDONED_MILLISECONDS = 24 * 3600 * 1000;

export class RegistryStorage {
  /** The part that a web server may serve as it is. */
  readonly publicFolder: string;
  private readonly incoming: string;
  private readonly writeQueue = new Limiter(1);

  constructor(
    readonly folder: string,
    /** The registry's name in messages. */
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

  /** A unique path in `incoming/`, for a file that will be renamed into place. */
  stagingPath(): string {
    mkdirSync(this.incoming, { recursive: true });
    return join(this.incoming, `${process.pid}-${crypto.randomUUID()}`);
  }

  /** Removes the files that killed writers left in `incoming/`. */
  sweep(hasExited: (pid: number) => boolean = () => false): void {
    for (const name of existsSync(this.incoming) ? readdirSync(this.incoming) : []) {
      const age = Date.now() - (statusOf(join(this.incoming, name))?.changedAt ?? Date.now());
      if (age > ABANDONED_MILLISECONDS || hasExited(Number.parseInt(name, 10))) remove(join(this.incoming, name));
    }
  }

  private moveIn(staged: string, path: string): void {
    makeFolderDurably(dirname(path));
    renameSync(staged, path);
    flush(dirname(path));
  }

  /** `beforeVisible` runs after the text is on disk, so that a full disk fails first, and before the rename. */
  private write(path: string, text: string, beforeVisible = (): void => {}): void {
    const temporary = this.stagingPath();
    try {
      writeFileSync(temporary, text, { flush: true });
      beforeVisible();
      this.moveIn(temporary, join(this.publicFolder, path));
    } finally {
      remove(temporary);
    }
  }

  initialize(): void {
    if (!existsSync(join(this.publicFolder, CONFIG_FILE))) this.write(CONFIG_FILE, CONFIG_TEXT);
  }

  /** Runs `work` under the registry's write lock. */
  exclusively<T>(work: () => T): Promise<T> {
    return this.writeQueue.run(() => withLock(join(this.folder, ".lock"), work));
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

  /** The index file's text with one version's line changed. Keys that this version of lev does not know are kept. */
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
