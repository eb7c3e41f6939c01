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
/** A download counts as used this much later than it was, since a build may have no network to get it again. */
const DOWNLOAD_GRACE = 30 * DAY;

/** A running estimate of the cache's size, so that it is only walked when it may be full. */
interface Tally {
  bytes: number;
  /** The day, and the status of the parts that seldom change. Not all growth is reported, so a change means a walk. */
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

function tallyPath(): string {
  return join(cacheFolder(), "size.json");
}

function circumstances(): string {
  const quiet = PARTS.filter((part) => !part.isBusy).map(({ name }) => statusOf(join(cacheFolder(), name))?.signature);
  return [Math.floor(Date.now() / DAY), ...quiet].join();
}

/** Returns false for an item that a running lev uses or writes. */
function removeItem({ part, name, paths }: Item): boolean {
  const lockPath = join(cacheFolder(), `${name}.lock`);
  using lock = part.hasLocks ? tryLock(lockPath) : undefined;
  if ((part.hasLocks && !lock) || (part.isDownloaded && isInUse(name))) return false;
  for (const path of paths) if (path !== lockPath) remove(path);
  if (lock) remove(lockPath);
  return true;
}

/** Returns how many bytes went, and how many are in use. */
export function emptyCache(keepsDownloads: boolean): { removed: number; inUse: number } {
  const items = PARTS.filter((part) => !(keepsDownloads && part.isDownloaded)).flatMap(itemsOf);
  const inUse = sizeOf(items.filter((item) => !removeItem(item)));
  removeAbandonedLists();
  remove(tallyPath());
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
  const [tally, cap] = [readCachedJson<Tally>(tallyPath()), cacheCap()];
  const estimate = tally?.validFor === circumstances() ? tally.bytes + growth : Number.POSITIVE_INFINITY;
  const next: Tally = { bytes: estimate <= cap ? estimate : evict(cap), validFor: circumstances() };
  writeAtomically(tallyPath(), JSON.stringify(next));
}

function noteGrowthAtExit(): void {
  try {
    noteGrowth(0);
  } catch (thrown) {
    // The command has done its work. A compile reports a cap that is no size, or a cache that cannot be written.
    if (!(thrown instanceof Failure) && errorCode(thrown) === undefined) throw thrown;
  }
}

/** For what one command may store hundreds of. It is counted with the next `noteGrowth`, or when the command ends. */
export function noteGrowthLater(bytes: number): void {
  deferredBytes += bytes;
  process.off("exit", noteGrowthAtExit).once("exit", noteGrowthAtExit);
}
