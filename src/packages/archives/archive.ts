// Writes reproducible tar archives, and reads untrusted ones within limits.
import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, gunzipSync, gzipSync } from "node:zlib";
import { Header, Parser, Pax, type ReadEntry } from "tar";
import { formatBytes } from "../../support/bytes.ts";
import { fail } from "../../support/diagnostic.ts";
import { errorCode, isFile, readIfExists } from "../../support/files.ts";
import { compareText } from "../../support/text.ts";

/** An archive's files by their relative paths. */
export type Files = ReadonlyMap<string, Buffer>;

export const MAX_ARCHIVE_BYTES = 1024 ** 3;
const MAX_ENTRIES = 100_000;
const MAX_PATH_BYTES = 1024;
const MAX_NAME_BYTES = 255;
const BLOCK = 512;
const GZIP_SYSTEM_OFFSET = 9;
export const TOO_LARGE = `it unpacks to more than ${formatBytes(MAX_ARCHIVE_BYTES)}, which is the limit`;
const TOO_MANY = `it has more than ${MAX_ENTRIES} files or folders, which is the limit`;

/** Fails if these files would exceed an archive's limits. It takes sizes by path, so that no file has to be read. */
export function checkArchiveSize(what: string, sizes: ReadonlyMap<string, number>): void {
  const bytes = sizes.values().reduce((sum, size) => sum + BLOCK * (1 + Math.ceil(size / BLOCK)), 2 * BLOCK);
  if (sizes.size > MAX_ENTRIES) fail(`${what} is refused: ${TOO_MANY}`);
  if (bytes <= MAX_ARCHIVE_BYTES) return;
  const largest = [...sizes].sort(([, left], [, right]) => right - left).slice(0, 3);
  fail(`${what} is refused: ${TOO_LARGE}`, {
    notes: largest.map(([path, size]) => ({ message: `${path} has ${formatBytes(size)}` })),
  });
}

/** Reads an archive from a registry or vendor folder. One that is over the size limit is refused without being read. */
export function readArchive(path: string, isInput: boolean): Buffer | undefined {
  if (isFile(path, isInput) && Bun.file(path).size > MAX_ARCHIVE_BYTES) fail(`${path} is refused: ${TOO_LARGE}`);
  return readIfExists(path, isInput);
}

/** The same files always give the same bytes: sorted, with no times, owners or modes of their own. */
export function packTar(files: Files): Buffer {
  const blocks: Buffer[] = [];
  for (const [path, content] of [...files].sort(([left], [right]) => compareText(left, right))) {
    const header = new Header({
      path,
      type: "File",
      size: content.length,
      mode: 0o644,
      uid: 0,
      gid: 0,
      mtime: new Date(0),
    });
    const block = Buffer.alloc(BLOCK);
    const needsLongName = header.encode(block);
    if (needsLongName) blocks.push(new Pax({ path, mtime: new Date(0) }).encode());
    blocks.push(block, content, Buffer.alloc(-content.length & (BLOCK - 1)));
  }
  return Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]);
}

export function packArchive(files: Files): Buffer {
  checkArchiveSize("the package", new Map([...files].map(([path, content]) => [path, content.length])));
  const archive = gzipSync(packTar(files));
  // zlib records the operating system in this byte, which would make the archive depend on the machine.
  archive[GZIP_SYSTEM_OFFSET] = 0xff;
  return archive;
}

export function isGzip(content: Uint8Array): boolean {
  return content[0] === 0x1f && content[1] === 0x8b;
}

/** Validates a tar file chunk by chunk, and keeps the first `bytesToKeep` bytes of each file in it. */
class TarReader {
  readonly files = new Map<string, Buffer>();
  problem: string | undefined;
  private readonly folders = new Set<string>();
  private entries = 0;
  private bytes = 0;
  private declaredBytes = 0;
  // By default the parser decompresses input that looks compressed, with no size limit.
  private readonly parser = new Parser({
    strict: true,
    brotli: false,
    zstd: false,
    onReadEntry: (entry) => this.read(entry),
  });

  constructor(private readonly bytesToKeep: (path: string, size: number) => number) {
    this.parser.on("error", (thrown: Error) => this.refuse(thrown.message));
    this.parser.on("ignoredEntry", (entry: ReadEntry) => this.refuse(`\`${entry.path}\` is not a plain file`));
  }

  refuse(problem: string | undefined): void {
    this.problem ??= problem;
  }

  private problemWith({ path: written, type, size }: ReadEntry): string | undefined {
    const path = written.replace(/\/$/, "");
    const parts = path.split("/");
    if (type !== "File" && type !== "Directory") return `\`${path}\` is not a plain file`;
    if (/[\\\p{Cc}]/u.test(path) || parts.some((part) => /^\.{0,2}$/.test(part)))
      return `the path \`${path}\` leads outside it`;
    if (Buffer.byteLength(path) > MAX_PATH_BYTES || parts.some((part) => Buffer.byteLength(part) > MAX_NAME_BYTES))
      return `the path \`${path.slice(0, 80)}...\` is too long`;
    this.declaredBytes += size;
    if (this.declaredBytes > MAX_ARCHIVE_BYTES) return TOO_LARGE;
    const folders = parts
      .slice(0, type === "File" ? -1 : undefined)
      .map((_, index) => parts.slice(0, index + 1).join("/"));
    for (const folder of folders) this.folders.add(folder);
    if (Math.max(++this.entries, this.folders.size) > MAX_ENTRIES) return TOO_MANY;
    const isTaken =
      folders.some((each) => this.files.has(each)) ||
      (type === "File" && (this.files.has(path) || this.folders.has(path)));
    return isTaken ? `it has \`${path}\` twice` : undefined;
  }

  private read(entry: ReadEntry): void {
    this.refuse(this.problemWith(entry));
    const isKept = entry.type === "File" && this.problem === undefined;
    const content = Buffer.allocUnsafe(isKept ? Math.min(entry.size, this.bytesToKeep(entry.path, entry.size)) : 0);
    if (isKept) this.files.set(entry.path, content);
    let filled = 0;
    entry.on("data", (chunk) => {
      if (filled < content.length) filled += chunk.copy(content, filled);
    });
  }

  write(chunk: Buffer): void {
    if (this.bytes === 0 && (chunk.length < 2 || isGzip(chunk))) this.refuse("it is not a tar file");
    this.bytes += chunk.length;
    if (this.bytes > MAX_ARCHIVE_BYTES) this.refuse(TOO_LARGE);
    if (this.problem === undefined) this.parser.write(chunk);
  }

  finish(what: string): Files {
    if (this.problem === undefined) this.parser.end();
    return this.problem === undefined ? this.files : fail(`${what} is refused: ${this.problem}`);
  }
}

/** Reads a whole archive into memory. Check untrusted ones with `scanArchive` first, since this can take a gigabyte. */
export function unpackArchive(archive: Buffer, what: string): Files {
  const reader = new TarReader(() => Number.POSITIVE_INFINITY);
  try {
    reader.write(isGzip(archive) ? gunzipSync(archive, { maxOutputLength: MAX_ARCHIVE_BYTES }) : archive);
  } catch (thrown) {
    reader.refuse(thrown instanceof RangeError ? TOO_LARGE : (thrown as Error).message);
  }
  return reader.finish(what);
}

/**
 * Makes the checks of `unpackArchive` in constant memory, on a buffer or on the gzipped file at a path. The result has
 * the first `bytesToKeep` bytes of each file.
 */
export async function scanArchive(
  archive: Buffer | string,
  what: string,
  bytesToKeep: (path: string, size: number) => number,
): Promise<Files> {
  const reader = new TarReader(bytesToKeep);
  if (typeof archive !== "string" && !isGzip(archive)) {
    reader.write(archive);
    return reader.finish(what);
  }
  const source = typeof archive === "string" ? createReadStream(archive) : Readable.from([archive]);
  try {
    await pipeline(source, createGunzip({ chunkSize: 64 * 1024 }), async (chunks) => {
      for await (const chunk of chunks) {
        reader.write(chunk);
        if (reader.problem !== undefined) throw new Error(reader.problem);
      }
    });
  } catch (thrown) {
    if (errorCode(thrown)?.startsWith("E")) throw thrown;
    reader.refuse((thrown as Error).message);
  }
  return reader.finish(what);
}
