import { Database } from "bun:sqlite";
import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { errorCode, remove } from "./files.ts";
import { actionKey } from "./hash.ts";

const RETRY_MILLISECONDS = 25;
/** SQLite opens no longer path. */
export const MAX_SQLITE_PATH_BYTES = 480;

/** Takes the lock unless someone holds it. It lasts until it is disposed of, or the process ends. */
export function tryLock(wanted: string): Disposable | undefined {
  const path =
    Buffer.byteLength(wanted) <= MAX_SQLITE_PATH_BYTES ? wanted : join(tmpdir(), `lev-${actionKey(wanted)}.lock`);
  mkdirSync(dirname(path), { recursive: true });
  const database = new Database(path, { create: true });
  try {
    database.run("PRAGMA journal_mode = OFF");
    database.run("BEGIN EXCLUSIVE");
    return { [Symbol.dispose]: () => database.close() };
  } catch (thrown) {
    database.close();
    if (errorCode(thrown) === "SQLITE_NOTADB") remove(path);
    else if (errorCode(thrown) !== "SQLITE_BUSY") throw thrown;
    return undefined;
  }
}

/**
 * Runs `work` while no other process holds the lock at `path`. The lock is an empty SQLite database, because that is
 * how Bun reaches the system's file locks, which end with their process even when it is killed.
 */
export async function withLock<T>(path: string, work: () => Promise<T> | T, onWait?: () => void): Promise<T> {
  let lock = tryLock(path);
  if (!lock) onWait?.();
  while (!lock) {
    await Bun.sleep(RETRY_MILLISECONDS);
    lock = tryLock(path);
  }
  using _ = lock;
  return await work();
}
