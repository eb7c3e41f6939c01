// A build reads a fetched package straight from the cache, so eviction must leave it alone while that lev runs. Each
// process lists what it uses in a file of its own, and holds a lock beside that file which ends with the process.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { errorCode, namesInFolder, readIfExists, remove } from "../../support/files.ts";
import { cacheFolder } from "../../support/home.ts";
import { tryLock } from "../../support/lock.ts";

const FOLDER = join(cacheFolder(), "in-use");
const OWN_LIST = join(FOLDER, crypto.randomUUID());
const own = new Set<string>();
let ownLock: Disposable | undefined;

function removeList(list: string): void {
  remove(list);
  remove(`${list}.lock`);
}

function listsOfOthers(): string[] {
  const paths = namesInFolder(FOLDER).map((name) => join(FOLDER, name));
  return paths.filter((path) => !path.endsWith(".lock") && path !== OWN_LIST);
}

/** A process that is killed, or replaced through `execve` by `lev run`, cannot remove its own list. */
export function removeAbandonedLists(): void {
  for (const list of listsOfOthers()) {
    using abandoned = tryLock(`${list}.lock`);
    if (abandoned) removeList(list);
  }
}

export function isInUse(item: string): boolean {
  removeAbandonedLists();
  return own.has(item) || listsOfOthers().some((list) => readIfExists(list, false)?.includes(`${item}\n`));
}

/** Keeps an item, such as `packages/HASH`, in the cache until this process ends. */
export function keepInUse(item: string): void {
  if (own.has(item)) return;
  own.add(item);
  try {
    if (!ownLock) {
      removeAbandonedLists();
      ownLock = tryLock(`${OWN_LIST}.lock`);
      process.once("exit", () => removeList(OWN_LIST));
    }
    appendFileSync(OWN_LIST, `${item}\n`);
  } catch (thrown) {
    // A cache that cannot be written can still be read.
    if (errorCode(thrown) === undefined) throw thrown;
  }
}
