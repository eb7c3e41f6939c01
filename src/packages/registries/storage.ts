// A registry's folder. This is the only code that writes to one, for both `lev publish` and the server. Archives are
// stored before the index line that names them, and each file appears by an atomic rename. So neither a reader nor a
// crash can see half a release.
import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { listFiles } from "../../project/discover.ts";
import { Limiter } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { flush, makeFolderDurably, readIfExists, remove } from "../../support/files.ts";
import type { ContentHash } from "../../support/hash.ts";
import { withLock } from "../../support/lock.ts";
import { statusOf } from "../../support/observed.ts";
import { compareText } from "../../support/text.ts";
import { type AuditEvent, audit } from "./audit.ts";
import {
  archivePath,
  CONFIG_FILE,
  CONFIG_TEXT,
  checkConfig,
  indexPath,
  type Listing,
  mergeIndexes,
  parseIndex,
  type Release,
  secondIndexPath,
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

function isFormat1(line: string): boolean {
  return JSON.parse(line).format === 1;
}

function textOf(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join("");
}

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

  /** The first index file of each package, by its path in the public folder. */
  indexPaths(): string[] {
    return [...new Set(this.indexFiles().map((path) => path.replace(/\.2\.jsonl$/, ".jsonl")))];
  }

  /** Every index file, by its path in the public folder. */
  indexFiles(): string[] {
    return listFiles(join(this.publicFolder, "index")).flatMap((path) =>
      path.endsWith(".jsonl") ? `index/${path}` : [],
    );
  }

  private readText(path: string): string {
    return readIfExists(join(this.publicFolder, path))?.toString() ?? "";
  }

  /** A package's versions from both of its index files, in the order in which they were published. */
  readIndex(path: string): Listing[] {
    const read = (file: string): Listing[] => parseIndex(readIfExists(file), file);
    const file = join(this.publicFolder, path);
    const [first, second] = [read(file), read(secondIndexPath(file))];
    if (second.length === 0) return first;
    return mergeIndexes(first, second)
      .map((listing) => ({ listing, time: listing.release().published ?? "" }))
      .sort((left, right) => compareText(left.time, right.time))
      .map(({ listing }) => listing);
  }

  private readLines(name: string): string[] {
    const lines = [indexPath(name), secondIndexPath(indexPath(name))].flatMap((path) =>
      this.readText(path).split("\n"),
    );
    return [...new Set(lines)].filter((line) => line.trim() !== "");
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
    lines: readonly string[],
    staged: Staged,
  ): void {
    this.initialize();
    const first = indexPath(event.name);
    const older = lines.filter(isFormat1);
    // With no line in format 1, all stay in the first file, where an older lev finds out that it must be upgraded.
    const newer = older.length > 0 ? lines.filter((line) => !isFormat1(line)) : [];
    const files = [
      { path: secondIndexPath(first), text: textOf(newer) },
      { path: first, text: textOf(older.length > 0 ? older : lines) },
    ];
    const changed = files.filter(({ path, text }) => text !== this.readText(path));
    const last = changed.pop() ?? present(files.at(-1), "index file");
    this.write(last.path, last.text, () => {
      admit?.();
      audit(this.folder, { ...event, ...writer });
      for (const [hash, path] of staged) this.moveIn(path, this.archiveFile(hash));
      if (newer.length > 0) this.announceSecondIndexes();
      for (const { path, text } of changed) this.write(path, text);
    });
  }

  private announceSecondIndexes(): void {
    const config = checkConfig(this.readText(CONFIG_FILE), join(this.publicFolder, CONFIG_FILE));
    if (!config.hasSecondIndexes) this.write(CONFIG_FILE, `${JSON.stringify({ ...config, hasSecondIndexes: true })}\n`);
  }

  /** The package's index lines with one version's line changed. Keys that this version of lev does not know are kept. */
  private withChanged({ name, version }: Listing, change: (line: Release) => Release): string[] {
    return this.readLines(name).map((line) =>
      JSON.parse(line).version === version ? JSON.stringify(change(JSON.parse(line))) : line,
    );
  }

  async publish(release: Release, staged: Staged, writer: Writer): Promise<void> {
    const { name, version } = release;
    await checkRelease(release, (hash) => staged.get(hash));
    await this.exclusively(() => {
      checkNewVersion(this.listings(name), release, this.where);
      const line = JSON.stringify({ ...release, published: new Date().toISOString(), yanked: undefined });
      const event = { action: "publish", name, version, detail: release.interface };
      this.commit(event, writer, [...this.readLines(name), line], staged);
    });
  }

  async addBuild({ name, version, origin, build }: AddedBuild, staged: Staged, writer: Writer): Promise<void> {
    await checkBuild(
      findVersion(this.listings(name), name, version, this.where).release(),
      build,
      staged.get(build.archive),
    );
    await this.exclusively(() => {
      const listing = findVersion(this.listings(name), name, version, this.where);
      checkSameOrigin(listing.release(), origin);
      checkNewBuild(listing.release(), build);
      const lines = this.withChanged(listing, (line) => ({ ...line, builds: [...line.builds, build] }));
      this.commit({ action: "add-build", name, version, detail: build.archive }, writer, lines, staged);
    });
  }

  async setYanked(name: string, version: string, isYanked: boolean, writer: Writer): Promise<void> {
    findVersion(this.listings(name), name, version, this.where);
    await this.exclusively(() => {
      const listing = findVersion(this.listings(name), name, version, this.where);
      const lines = this.withChanged(listing, (line) => ({ ...line, yanked: isYanked || undefined }));
      this.commit({ action: isYanked ? "yank" : "unyank", name, version }, writer, lines, new Map());
    });
  }
}
