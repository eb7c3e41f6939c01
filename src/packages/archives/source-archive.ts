// Reads the archives that other projects release their sources in. Unlike lev's own, these may be zip files, may have
// links, and usually have one folder at the top, such as `fmt-10.2.1/`.
import { posix } from "node:path";
import { gunzipSync } from "node:zlib";
import { Parser } from "tar";
import { Failure, fail } from "../../support/diagnostic.ts";
import { checkArchiveSize, isGzip, MAX_ARCHIVE_BYTES, TOO_LARGE } from "./archive.ts";
import { zipEntries } from "./zip.ts";

export interface SourceEntry {
  path: string;
  kind: "file" | "link" | "folder";
  /** A file's bytes, or a link's target. */
  content: Buffer;
}

const EMPTY = Buffer.alloc(0);
const FORMATS_HINT = "lev reads .tar.gz, .tar and .zip files; use one of those, or depend on the git repository";
/** By their first bytes. */
const OTHER_FORMATS = { fd377a585a00: "xz", "425a68": "bzip2", "28b52ffd": "zstd", "377abcaf271c": "7-Zip" };

function tarEntries(tar: Buffer): SourceEntry[] {
  const entries: SourceEntry[] = [];
  let problem: string | undefined;
  const parser = new Parser({
    strict: true,
    brotli: false,
    zstd: false,
    onReadEntry: (entry) => {
      const { path, type, linkpath = "" } = entry;
      const chunks: Buffer[] = [];
      entry.on("data", (chunk) => chunks.push(chunk));
      if (type === "Directory") return;
      // A hard link's target is a path from the top of the archive, and a symbolic link's starts at its own folder.
      const target = type === "Link" ? posix.relative(posix.dirname(`/${path}`), `/${linkpath}`) : linkpath;
      if (type === "Link" || type === "SymbolicLink")
        entries.push({ path, kind: "link", content: Buffer.from(target) });
      else if (type !== "File" && type !== "OldFile") problem ??= `\`${path}\` is not a file, a folder or a link`;
      else entry.on("end", () => entries.push({ path, kind: "file", content: Buffer.concat(chunks) }));
    },
  });
  parser.on("error", (thrown: Error) => {
    problem ??= thrown.message;
  });
  parser.on("ignoredEntry", ({ path }: { path: string }) => {
    problem ??= `\`${path}\` is not a file, a folder or a link`;
  });
  parser.end(tar);
  if (problem !== undefined) throw new Error(problem);
  return entries;
}

function listedEntries(archive: Buffer, what: string): SourceEntry[] {
  if (archive.toString("latin1", 0, 2) === "PK") {
    const entries = zipEntries(archive).filter(({ path }) => !path.endsWith("/"));
    checkArchiveSize(what, new Map(entries.map(({ path, size }, index) => [`${path} (entry ${index + 1})`, size])));
    return entries.map(({ path, isLink, read }) => ({ path, kind: isLink ? "link" : "file", content: read() }));
  }
  const start = archive.toString("hex", 0, 6);
  const other = Object.entries(OTHER_FORMATS).find(([magic]) => start.startsWith(magic))?.[1];
  if (other) fail(`${what} is compressed with ${other}, which lev cannot unpack`, { hint: FORMATS_HINT });
  const tar = isGzip(archive) ? gunzipSync(archive, { maxOutputLength: MAX_ARCHIVE_BYTES }) : archive;
  // The parser would decompress a second layer with no size limit.
  if (isGzip(tar) || tar.toString("latin1", 257, 262) !== "ustar")
    fail(`${what} is not an archive`, { hint: FORMATS_HINT });
  return tarEntries(tar);
}

/** The archive's files, links and folders. If all lie in one folder, the paths start inside it. */
export function sourceEntries(archive: Buffer, what: string): SourceEntry[] {
  let listed: SourceEntry[];
  try {
    listed = listedEntries(archive, what);
  } catch (thrown) {
    if (thrown instanceof Failure) throw thrown;
    const { code, message } = thrown as NodeJS.ErrnoException;
    const known: Record<string, string> = { ERR_BUFFER_TOO_LARGE: TOO_LARGE, ERR_OUT_OF_RANGE: "it is damaged" };
    fail(`${what} is refused: ${known[code ?? ""] ?? message}`);
  }
  const named = listed
    .map((entry) => ({ ...entry, path: entry.path.replace(/^(\.\/)+/, "") }))
    // The archivers of macOS add these for extended attributes, also beside the top folder.
    .filter(({ path }) => !/^__MACOSX\/|(^|\/)\._[^/]*$/.test(path));
  const outside = named.find(({ path }) => path.split("/").some((part) => /^\.{0,2}$/.test(part)));
  if (outside) fail(`${what} is refused: the path \`${outside.path}\` leads outside it`);
  const top = named[0]?.path.replace(/\/.*/s, "/") ?? fail(`${what} is refused: it has no files`);
  const skipped = top.endsWith("/") && named.every(({ path }) => path.startsWith(top)) ? top.length : 0;
  // As in tar, a later entry replaces an earlier one with the same path.
  const entries = new Map(named.map((entry) => [entry.path.slice(skipped), entry]));
  for (const path of [...entries.keys()]) {
    for (let folder = posix.dirname(path); folder !== "."; folder = posix.dirname(folder)) {
      const kind = entries.get(folder)?.kind;
      if (kind === "folder") break;
      if (kind) fail(`${what} is refused: it has \`${folder}\` both as a folder and as a ${kind}`);
      entries.set(folder, { path: folder, kind: "folder", content: EMPTY });
    }
  }
  return [...entries].map(([path, entry]) => ({ ...entry, path }));
}
