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

/** By path: the signature as unpacked. Those of the folders tell of files that were added. */
interface Listing {
  files: Record<string, string>;
  folders: Record<string, string>;
}

export interface Stored {
  folder: string;
  paths: string[];
}

export function storeFolder(): string {
  return join(cacheFolder(), "packages");
}

function signatures(folder: string, paths: Iterable<string>): Record<string, string> {
  return Object.fromEntries([...paths].map((path) => [path, statusOf(join(folder, path))?.signature ?? ""]));
}

function findIntact(folder: string): Stored | undefined {
  const listing = readCachedJson<Listing>(`${folder}.json`);
  const holds = (known?: Record<string, string>): boolean =>
    !!known && Bun.deepEquals(known, signatures(folder, Object.keys(known)));
  return listing && holds(listing.files) && holds(listing.folders)
    ? { folder, paths: Object.keys(listing.files) }
    : undefined;
}

export function writeFiles(folder: string, files: Files): Stored {
  mkdirSync(folder, { recursive: true });
  for (const [path, content] of files) writeFile(join(folder, path), content);
  return { folder, paths: [...files.keys()] };
}

export function readFiles({ folder, paths }: Stored): Files {
  return new Map(paths.map((path) => [path, readFileSync(join(folder, path))]));
}

export function isStored(hash: ContentHash): boolean {
  return statusOf(join(storeFolder(), `${hash}.archive`)) !== undefined;
}

/** An archive whose hash and limits have been checked: the store's copy if that is whole, or else a fetched one. */
export async function verifiedArchive(hash: ContentHash, what: string, fetch: () => Promise<Buffer>): Promise<Buffer> {
  const kept = readIfExists(join(storeFolder(), `${hash}.archive`), false);
  if (kept && hashContent(kept) === hash) return kept;
  const archive = await fetch();
  if (hashContent(archive) !== hash)
    fail(`${what} is damaged or was replaced: its SHA-256 is ${hashContent(archive)}, not ${hash}`, {
      hint: "nothing of it was used; tell whoever provides it",
    });
  await scanArchive(archive, what, () => 0);
  return archive;
}

function unpackInto(folder: string, archive: Buffer, what: string): Stored {
  const files = unpackArchive(archive, what);
  // What an interrupted run left behind.
  for (const name of readdirSync(storeFolder()))
    if (name.startsWith(`.${basename(folder)}`)) remove(join(storeFolder(), name));
  const draft = temporaryPath(folder);
  try {
    const { paths } = writeFiles(draft, files);
    writeAtomically(`${folder}.archive`, archive);
    remove(folder);
    renameSync(draft, folder);
    const folders = new Set(["."]);
    for (const path of paths)
      for (let outer = dirname(path); !folders.has(outer); outer = dirname(outer)) folders.add(outer);
    const listing: Listing = { files: signatures(folder, paths), folders: signatures(folder, folders) };
    writeAtomically(`${folder}.json`, JSON.stringify(listing));
    noteGrowthLater(archive.length);
    return { folder, paths };
  } finally {
    remove(draft);
  }
}

/** An archive's files on disk. They are unpacked again if one of them was changed, lost or added. */
export async function install(hash: ContentHash, what: string, fetch: () => Promise<Buffer>): Promise<Stored> {
  const folder = join(storeFolder(), hash);
  keepInUse(`packages/${hash}`);
  markUsed(`${folder}.json`);
  const unpack = async (): Promise<Stored> =>
    findIntact(folder) ?? unpackInto(folder, await verifiedArchive(hash, what, fetch), what);
  return findIntact(folder) ?? (await withLock(`${folder}.lock`, unpack));
}
