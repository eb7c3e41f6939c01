// The folders of the user's cache, and what each holds. A test checks that lev writes to no other.
import { lstatSync } from "node:fs";
import { join } from "node:path";
import { namesInFolder } from "../../support/files.ts";
import { cacheFolder } from "../../support/home.ts";

export interface Part {
  name: string;
  /** Whether its items can only be restored by downloading them. */
  isDownloaded?: boolean;
  /** Whether a build reads its items where they are, so that they must stay while that build runs. */
  isReadInPlace?: boolean;
  /** An item `KEY` is written under the lock `KEY.lock`, and all files that start with `KEY.` belong to it. */
  hasLocks?: boolean;
  /** Most builds add to it. */
  isBusy?: boolean;
}

export const PARTS: readonly Part[] = [
  { name: "objects", isBusy: true },
  { name: "entries", isBusy: true },
  { name: "preambles", isBusy: true },
  { name: "stamps", isBusy: true },
  { name: "compilers" },
  { name: "interfaces" },
  { name: "editing", hasLocks: true },
  { name: "libraries", hasLocks: true, isReadInPlace: true },
  { name: "packages", isDownloaded: true, hasLocks: true },
  { name: "git", isDownloaded: true, hasLocks: true },
  { name: "registries", isDownloaded: true },
];

interface Measure {
  bytes: number;
  usedAt: number;
}

/** A file, a folder or a group of them that eviction removes as one. */
export interface Item extends Measure {
  part: Part;
  /** Its path within the cache, such as `packages/HASH`. */
  name: string;
  paths: string[];
}

export function sizeOf(measures: readonly Measure[]): number {
  return measures.reduce((sum, { bytes }) => sum + bytes, 0);
}

function together(measures: readonly Measure[], usedAt = 0): Measure {
  return { bytes: sizeOf(measures), usedAt: measures.reduce((last, each) => Math.max(last, each.usedAt), usedAt) };
}

/** A file's access time shows reads that did not call `markUsed`. A folder's is useless, since this walk changes it. */
function measure(path: string): Measure {
  // Another lev may be evicting too.
  const stat = lstatSync(path, { throwIfNoEntry: false });
  if (!stat) return together([]);
  if (!stat.isDirectory()) return { bytes: stat.size, usedAt: Math.max(stat.mtimeMs, stat.atimeMs) };
  return together(
    namesInFolder(path).map((name) => measure(join(path, name))),
    stat.mtimeMs,
  );
}

export function itemsOf(part: Part): Item[] {
  const folder = join(cacheFolder(), part.name);
  // The name of a temporary file starts with a dot, which is skipped.
  const keyOf = (name: string): string => (part.hasLocks && /[^.]+/.exec(name)?.[0]) || name;
  return [...Map.groupBy(namesInFolder(folder), keyOf)].map(([key, names]) => {
    const paths = names.map((name) => join(folder, name));
    return { part, name: `${part.name}/${key}`, paths, ...together(paths.map(measure)) };
  });
}

export function bytesIn(path: string): number {
  return measure(path).bytes;
}
