import { Database } from "bun:sqlite";
import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { errorCode, remove } from "./files.ts";
import { actionKey } from "./hash.ts";

const RETRY_MILLISECONDS = 25;
/** SQLite opens no longer path. */
const MOST_PATH_BYTES = 480;

function tryLock(path: string): Database | undefined {
  mkdirSync(dirname(path), { recursive: true });
  const database = new Database(path, { create: true });
  try {
    database.run("PRAGMA journal_mode = OFF");
    database.run("BEGIN EXCLUSIVE");
    return database;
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
  const file = Buffer.byteLength(path) <= MOST_PATH_BYTES ? path : join(tmpdir(), `lev-${actionKey(path)}.lock`);
  let lock = tryLock(file);
  if (!lock) onWait?.();
  while (!lock) {
    await Bun.sleep(RETRY_MILLISECONDS);
    lock = tryLock(file);
  }
  try {
    return await work();
  } finally {
    lock.close();
  }
}
