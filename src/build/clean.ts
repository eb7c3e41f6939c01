import { existsSync } from "node:fs";
import { join } from "node:path";
import { targetFolder } from "../project/project.ts";
import { remove, removeIfEmpty } from "../support/files.ts";
import { withLock } from "../support/lock.ts";

const BUILD_FOLDERS = ["debug", "release", "package"];

/**
 * Removes what lev built, and returns those folders. Anything else under `target/` stays: with no manifest, a folder of
 * that name may well be the user's own.
 */
export async function clean(root: string): Promise<string[]> {
  const target = targetFolder(root);
  const built = BUILD_FOLDERS.map((name) => join(target, name)).filter((folder) => existsSync(join(folder, ".lev")));
  for (const folder of built) await withLock(join(folder, ".lev", "lock"), () => remove(folder));
  removeIfEmpty(target);
  return built;
}
