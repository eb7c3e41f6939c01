// The store holds each fetched archive under its hash, packed and unpacked, for all of a user's projects.
import { mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { noteGrowthLater } from "../../build/cache/eviction.ts";
import { keepInUse } from "../../build/cache/in-use.ts";
import { markUsed } from "../../build/cache/local.ts";
import { fail } from "../../support/diagnostic.ts";
import {
  readCachedJson,
  readIfExists,
  remove,
  temporaryPath,
  writeAtomically,
  writeFile,
} from "../../support/files.ts";
import { type ContentHash, hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { statusOf } from "../../support/observed.ts";
import { type Files, scanArchive, unpackArchive } from "../archives/archive.ts";

/** The `stat` signature of each path right after unpacking. A folder's changes when a file is added to it. */
interface Signatures {
  files: Record<string, string>;
  folders: Record<string, string>;
}

export interface Unpacked {
  folder: string;
  paths: string[];
}

export type Unpack = (archive: Buffer) => Files;

export function storeFolder(): string {
  return join(cacheFolder(), "packages");
}

function signatures(folder: string, paths: Iterable<string>): Record<string, string> {
  return Object.fromEntries([...paths].map((path) => [path, statusOf(join(folder, path))?.signature ?? ""]));
}

function findIntact(folder: string): Unpacked | undefined {
  const recorded = readCachedJson<Signatures>(`${folder}.json`);
  const holds = (known?: Record<string, string>): boolean =>
    !!known && Bun.deepEquals(known, signatures(folder, Object.keys(known)));
  return recorded && holds(recorded.files) && holds(recorded.folders)
    ? { folder, paths: Object.keys(recorded.files) }
    : undefined;
}

export function writeFiles(folder: string, files: Files): Unpacked {
  mkdirSync(folder, { recursive: true });
  for (const [path, content] of files) writeFile(join(folder, path), content);
  return { folder, paths: [...files.keys()] };
}

export function readFiles({ folder, paths }: Unpacked): Files {
  return new Map(paths.map((path) => [path, readFileSync(join(folder, path))]));
}

export function isStored(hash: ContentHash): boolean {
  return statusOf(join(storeFolder(), `${hash}.archive`)) !== undefined;
}

/**
 * Returns the store's copy of an archive if its hash is right. Otherwise fetches it, and checks its hash and limits.
 */
export async function verifiedArchive(
  hash: ContentHash,
  what: string,
  fetch: () => Promise<Buffer>,
  ownUnpack?: Unpack,
): Promise<Buffer> {
  const kept = readIfExists(join(storeFolder(), `${hash}.archive`), false);
  if (kept && hashContent(kept) === hash) return kept;
  const archive = await fetch();
  if (hashContent(archive) !== hash)
    fail(`${what} is damaged or was replaced: its SHA-256 is ${hashContent(archive)}, not ${hash}`, {
      hint: "nothing of it was used; tell whoever provides it",
    });
  if (!ownUnpack) await scanArchive(archive, what, () => 0);
  return archive;
}

function unpackInto(folder: string, archive: Buffer, what: string, ownUnpack?: Unpack): Unpacked {
  const files = ownUnpack?.(archive) ?? unpackArchive(archive, what);
  // Remove the temporary files that an interrupted run left behind.
  for (const name of readdirSync(storeFolder()))
    if (name.startsWith(`.${basename(folder)}`)) remove(join(storeFolder(), name));
  const temporary = temporaryPath(folder);
  try {
    const { paths } = writeFiles(temporary, files);
    writeAtomically(`${folder}.archive`, archive);
    remove(folder);
    renameSync(temporary, folder);
    const folders = new Set(["."]);
    for (const path of paths)
      for (let outer = dirname(path); !folders.has(outer); outer = dirname(outer)) folders.add(outer);
    const recorded: Signatures = { files: signatures(folder, paths), folders: signatures(folder, folders) };
    writeAtomically(`${folder}.json`, JSON.stringify(recorded));
    noteGrowthLater(archive.length);
    return { folder, paths };
  } finally {
    remove(temporary);
  }
}

/** Unpacks an archive into the store, unless it is there and no file has been changed, removed or added since. */
export async function install(
  hash: ContentHash,
  what: string,
  fetch: () => Promise<Buffer>,
  ownUnpack?: Unpack,
): Promise<Unpacked> {
  const folder = join(storeFolder(), hash);
  keepInUse(`packages/${hash}`);
  markUsed(`${folder}.json`);
  const unpack = async (): Promise<Unpacked> =>
    findIntact(folder) ?? unpackInto(folder, await verifiedArchive(hash, what, fetch, ownUnpack), what, ownUnpack);
  return findIntact(folder) ?? (await withLock(`${folder}.lock`, unpack));
}
