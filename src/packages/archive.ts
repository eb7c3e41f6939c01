import { gunzipSync, gzipSync } from "node:zlib";
import { Header, Parser, Pax } from "tar";
import { fail } from "../support/diagnostic.ts";
import { compareText } from "../support/text.ts";

/** An archive's files by their relative paths. */
export type Files = ReadonlyMap<string, Buffer>;

const MOST_ARCHIVE_BYTES = 1024 ** 3;
const MOST_FILES = 100_000;
const BLOCK = 512;

/** The same files always give the same bytes: sorted, with no times, owners or modes of their own. */
export function packArchive(files: Files): Buffer {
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
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]));
}

function isSafePath(path: string): boolean {
  return !/[\\\0]/.test(path) && path.split("/").every((part) => part !== "" && part !== "." && part !== "..");
}

/** Reads a whole archive into memory, so that a bad one is refused before anything is written. */
export function unpackArchive(archive: Buffer, what: string): Files {
  const files = new Map<string, Buffer>();
  let problem: string | undefined;
  const parser = new Parser({
    strict: true,
    onReadEntry(entry) {
      const chunks: Buffer[] = [];
      if (entry.type !== "File" && entry.type !== "Directory") problem ??= `\`${entry.path}\` is not a plain file`;
      else if (!isSafePath(entry.path.replace(/\/$/, ""))) problem ??= `the path \`${entry.path}\` leads outside it`;
      else if (files.size >= MOST_FILES) problem ??= `it has more than ${MOST_FILES} files`;
      entry.on("data", (chunk) => chunks.push(chunk));
      entry.on("end", () => entry.type === "File" && files.set(entry.path, Buffer.concat(chunks)));
    },
  });
  parser.on("error", (thrown: Error) => {
    problem ??= thrown.message;
  });
  try {
    parser.end(gunzipSync(archive, { maxOutputLength: MOST_ARCHIVE_BYTES }));
  } catch (thrown) {
    problem ??= thrown instanceof RangeError ? "it unpacks to more than 1 GiB" : (thrown as Error).message;
  }
  return problem === undefined ? files : fail(`${what} is refused: ${problem}`);
}
