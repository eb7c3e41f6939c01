// Keeps the build cache under its cap, by removing what was used longest ago.

import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseBytes } from "../../support/bytes.ts";
import { fail } from "../../support/diagnostic.ts";
import { readCachedJson, remove, writeAtomically } from "../../support/files.ts";
import { cacheFolder } from "../../support/home.ts";
import { statusOf } from "../../support/observed.ts";

/** The folders of the cache that count towards the cap. Fetched packages do not, since a build may have no network. */
const PARTS = ["objects", "entries", "preambles", "stamps"] as const;
const DEFAULT_CAP = "5G";
/** Eviction leaves some room, so that it does not run again at once. */
const SHARE_KEPT = 0.8;

interface Item {
  path: string;
  bytes: number;
  usedAt: number;
}

export interface PartUsage {
  part: string;
  items: number;
  bytes: number;
}

export function cacheCap(): number {
  const setting = process.env.LEV_CACHE_SIZE || DEFAULT_CAP;
  return (
    parseBytes(setting) ??
    fail(`LEV_CACHE_SIZE is \`${setting}\`, which is not a size`, { hint: "write it like 500M or 10G" })
  );
}

function itemsIn(folder: string): Item[] {
  return (statusOf(folder)?.kind === "folder" ? readdirSync(folder) : []).flatMap((name) => {
    const path = join(folder, name);
    // Another lev may be evicting too.
    const stat = statSync(path, { throwIfNoEntry: false });
    return stat ? { path, bytes: stat.isDirectory() ? sizeOf(itemsIn(path)) : stat.size, usedAt: stat.mtimeMs } : [];
  });
}

function sizeOf(items: readonly Item[]): number {
  return items.reduce((sum, item) => sum + item.bytes, 0);
}

export function cacheUsage(): PartUsage[] {
  return PARTS.map((part) => {
    const items = itemsIn(join(cacheFolder(), part));
    return { part, items: items.length, bytes: sizeOf(items) };
  });
}

function tallyPath(): string {
  return join(cacheFolder(), "size.json");
}

/** Removes items until at most `most` bytes are left, and returns how many bytes went. */
export function evict(most: number): number {
  const items = PARTS.flatMap((part) => itemsIn(join(cacheFolder(), part))).sort(
    (left, right) => left.usedAt - right.usedAt,
  );
  const before = sizeOf(items);
  let left = before;
  for (const { path, bytes } of items) {
    if (left <= most && most > 0) break;
    remove(path);
    left -= bytes;
  }
  writeAtomically(tallyPath(), String(left));
  return before - left;
}

/** Adds to a running estimate, so that the cache is only walked when it may be full. */
export function noteGrowth(bytes: number): void {
  const tally = readCachedJson<number>(tallyPath());
  if (typeof tally === "number" && tally + bytes <= cacheCap()) writeAtomically(tallyPath(), String(tally + bytes));
  else evict(cacheCap() * SHARE_KEPT);
}
