// Keeps the user's cache under its cap, by removing what was used longest ago.
import { join } from "node:path";
import { parseBytes } from "../../support/bytes.ts";
import { Failure, fail } from "../../support/diagnostic.ts";
import { errorCode, readCachedJson, remove, writeAtomically } from "../../support/files.ts";
import { cacheFolder } from "../../support/home.ts";
import { tryLock } from "../../support/lock.ts";
import { statusOf } from "../../support/observed.ts";
import { isInUse, removeAbandonedLists } from "./in-use.ts";
import { type Item, itemsOf, PARTS, sizeOf } from "./parts.ts";

const DEFAULT_CAP = "5G";
/** Eviction leaves some room, so that it does not run again at once. */
const SHARE_KEPT = 0.8;
const DAY = 24 * 3600 * 1000;
/** Downloads are kept this much longer than other items, since a build may have no network to fetch them again. */
const DOWNLOAD_GRACE = 30 * DAY;

/** A running estimate of the cache's size, so that it is only walked when it may be full. */
interface SizeEstimate {
  bytes: number;
  /** The date and the status of the quiet folders. Not every write is counted, so a change means measuring again. */
  validFor: string;
}

let deferredBytes = 0;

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

export function cacheUsage(): PartUsage[] {
  return PARTS.map((part) => {
    const items = itemsOf(part);
    return { part: part.name, items: items.length, bytes: sizeOf(items) };
  });
}

function estimatePath(): string {
  return join(cacheFolder(), "size.json");
}

function estimateKey(): string {
  const quiet = PARTS.filter((part) => !part.isBusy).map(({ name }) => statusOf(join(cacheFolder(), name))?.signature);
  return [Math.floor(Date.now() / DAY), ...quiet].join();
}

/** Returns false for an item that a running lev uses or writes. */
function removeItem({ part, name, paths }: Item): boolean {
  const lockPath = join(cacheFolder(), `${name}.lock`);
  using lock = part.hasLocks ? tryLock(lockPath) : undefined;
  if ((part.hasLocks && !lock) || ((part.isDownloaded || part.isReadInPlace) && isInUse(name))) return false;
  for (const path of paths) if (path !== lockPath) remove(path);
  if (lock) remove(lockPath);
  return true;
}

/** Returns how many bytes were removed, and how many were kept because they are in use. */
export function emptyCache(keepsDownloads: boolean): { removed: number; inUse: number } {
  const items = PARTS.filter((part) => !(keepsDownloads && part.isDownloaded)).flatMap(itemsOf);
  const inUse = sizeOf(items.filter((item) => !removeItem(item)));
  removeAbandonedLists();
  remove(estimatePath());
  return { removed: sizeOf(items) - inUse, inUse };
}

/** Returns how many bytes are left. */
function evict(cap: number): number {
  const items = PARTS.flatMap(itemsOf);
  let left = sizeOf(items);
  if (left <= cap) return left;
  const rank = ({ part, usedAt }: Item): number => usedAt + (part.isDownloaded ? DOWNLOAD_GRACE : 0);
  for (const item of items.sort((one, other) => rank(one) - rank(other)))
    if (left > cap * SHARE_KEPT && removeItem(item)) left -= item.bytes;
  return left;
}

/** Evicts if the cache may have grown past its cap. */
export function noteGrowth(bytes: number): void {
  const growth = bytes + deferredBytes;
  deferredBytes = 0;
  process.off("exit", noteGrowthAtExit);
  const [estimated, cap] = [readCachedJson<SizeEstimate>(estimatePath()), cacheCap()];
  const estimate = estimated?.validFor === estimateKey() ? estimated.bytes + growth : Number.POSITIVE_INFINITY;
  const next: SizeEstimate = { bytes: estimate <= cap ? estimate : evict(cap), validFor: estimateKey() };
  writeAtomically(estimatePath(), JSON.stringify(next));
}

function noteGrowthAtExit(): void {
  try {
    noteGrowth(0);
  } catch (thrown) {
    // The command has already succeeded. The next compile reports an invalid LEV_CACHE_SIZE or an unwritable cache.
    if (!(thrown instanceof Failure) && errorCode(thrown) === undefined) throw thrown;
  }
}

/** Like `noteGrowth`, for small, frequent writes. The bytes are counted at the next `noteGrowth`, or at exit. */
export function noteGrowthLater(bytes: number): void {
  deferredBytes += bytes;
  process.off("exit", noteGrowthAtExit).once("exit", noteGrowthAtExit);
}
