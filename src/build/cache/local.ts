// The user's cache of objects, shared by all projects. An entry is found by an action's key and names its output by
// content. Nothing in it is trusted: entries carry a checksum, and an object is hashed whenever it is taken out.
import { constants, copyFileSync, linkSync, mkdirSync, readFileSync, renameSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { ignoringErrors, remove, temporaryPath, writeAtomically } from "../../support/files.ts";
import { type ActionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { noteGrowthLater } from "./eviction.ts";

export function entryName(key: ActionKey): string {
  return `entries/${key}`;
}

export function objectName(hash: ContentHash): string {
  return `objects/${hash}`;
}

/** The checksum covers the key too, so an entry that is served under another key does not pass. */
export function sealEntry(key: ActionKey, value: unknown): string {
  const text = JSON.stringify(value);
  return `${hashContent(key + text)}\n${text}`;
}

export function openEntry<T>(key: ActionKey, sealed: string): T | undefined {
  const text = sealed.slice(sealed.indexOf("\n") + 1);
  return sealed.startsWith(`${hashContent(key + text)}\n`) ? (JSON.parse(text) as T) : undefined;
}

/** A hard link costs no time or space. lev never writes into an object that exists, so sharing it is safe. */
function linkOrCopy(from: string, to: string): void {
  const temporary = temporaryPath(to);
  mkdirSync(dirname(to), { recursive: true });
  try {
    try {
      linkSync(from, temporary);
    } catch {
      copyFileSync(from, temporary, constants.COPYFILE_FICLONE);
    }
    renameSync(temporary, to);
  } finally {
    remove(temporary);
  }
}

/** Eviction goes by the time of last use. The file may be missing, or the cache read-only. */
export function markUsed(path: string): void {
  ignoringErrors("all", () => utimesSync(path, new Date(), new Date()));
}

export function readEntry<T>(key: ActionKey): T | undefined {
  const path = join(cacheFolder(), entryName(key));
  const sealed = ignoringErrors("all", () => readFileSync(path, "utf8"));
  if (sealed) markUsed(path);
  return openEntry<T>(key, sealed ?? "");
}

export function writeEntry(key: ActionKey, value: unknown): void {
  const sealed = sealEntry(key, value);
  writeAtomically(join(cacheFolder(), entryName(key)), sealed);
  noteGrowthLater(sealed.length);
}

export function storeObject(hash: ContentHash, from: string): void {
  linkOrCopy(from, join(cacheFolder(), objectName(hash)));
}

/** Whether the object was there and whole. */
export function takeObject(hash: ContentHash, to: string): boolean {
  const path = join(cacheFolder(), objectName(hash));
  try {
    markUsed(path);
    linkOrCopy(path, to);
    if (hashContent(readFileSync(to)) === hash) return true;
    remove(path);
    remove(to);
  } catch {
    // It is missing, or was evicted just now.
  }
  return false;
}
