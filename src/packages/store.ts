// The store holds each fetched archive unpacked, under its hash, for all of a user's projects.
import { readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { fail } from "../support/diagnostic.ts";
import { draftPath, readCachedJson, remove, writeFile } from "../support/files.ts";
import { type ContentHash, hashContent } from "../support/hash.ts";
import { cacheFolder } from "../support/home.ts";
import { withLock } from "../support/lock.ts";
import { statusOf } from "../support/observed.ts";
import { type Files, unpackArchive } from "./archive.ts";

const LISTING = ".lev-files.json";

/** By path: the signature as unpacked. */
type Listing = Record<string, string>;

export interface Stored {
  folder: string;
  paths: string[];
}

export function storeFolder(): string {
  return join(cacheFolder(), "packages");
}

function signatureOf(path: string): string {
  return statusOf(path)?.signature ?? "";
}

function findIntact(folder: string): Stored | undefined {
  const listing = readCachedJson<Listing>(join(folder, LISTING));
  const isIntact =
    listing && Object.entries(listing).every(([path, signature]) => signatureOf(join(folder, path)) === signature);
  return isIntact ? { folder, paths: Object.keys(listing) } : undefined;
}

export function writeFiles(folder: string, files: Files): Stored {
  for (const [path, content] of files) writeFile(join(folder, path), content);
  return { folder, paths: [...files.keys()] };
}

export function readFiles({ folder, paths }: Stored): Files {
  return new Map(paths.map((path) => [path, readFileSync(join(folder, path))]));
}

/** An archive's files on disk. It is fetched if it is not in the store, or if a file of it was changed or lost. */
export async function install(hash: ContentHash, what: string, fetch: () => Promise<Buffer>): Promise<Stored> {
  const folder = join(storeFolder(), hash);
  const unpack = async (): Promise<Stored> => {
    const archive = await fetch();
    if (hashContent(archive) !== hash) {
      fail(`${what} is damaged or was replaced: its SHA-256 is ${hashContent(archive)}, not ${hash}`, {
        hint: "tell whoever runs the registry",
      });
    }
    const draft = draftPath(folder);
    try {
      const { paths } = writeFiles(draft, unpackArchive(archive, what));
      writeFile(
        join(draft, LISTING),
        JSON.stringify(Object.fromEntries(paths.map((path) => [path, signatureOf(join(draft, path))]))),
      );
      remove(folder);
      renameSync(draft, folder);
      return { folder, paths };
    } finally {
      remove(draft);
    }
  };
  return findIntact(folder) ?? (await withLock(`${folder}.lock`, () => findIntact(folder) ?? unpack()));
}
