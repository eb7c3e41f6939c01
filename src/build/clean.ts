import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { targetFolder } from "../project/project.ts";
import { ignoringErrors, remove, removeIfEmpty } from "../support/files.ts";
import { withLock } from "../support/lock.ts";
import { namesIn } from "./inputs/include-path.ts";

/**
 * Removes what lev built, and returns those folders. Anything else under `target/` stays: with no manifest, a folder of
 * that name may well be the user's own.
 */
export async function clean(root: string): Promise<string[]> {
  const target = targetFolder(root);
  const built = [target, ...namesIn(target).map((triple) => join(target, triple))]
    .flatMap((outer) => namesIn(outer).map((name) => join(outer, name)))
    .filter((folder) => existsSync(join(folder, ".lev")));
  for (const folder of built) {
    await withLock(join(folder, ".lev", "lock"), () => {
      // A unit PCH that is being made in the background may add a file during the first attempt.
      ignoringErrors(["ENOTEMPTY"], () => remove(folder));
      remove(folder);
    });
    removeIfEmpty(dirname(folder));
  }
  removeIfEmpty(target);
  return built;
}
