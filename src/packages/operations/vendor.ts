import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import type { Workspace } from "../../project/project.ts";
import { allInOrder } from "../../support/concurrency.ts";
import { fail } from "../../support/diagnostic.ts";
import { displayPath, remove, temporaryPath, writeFile } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import { Fetcher, type LockOptions, type Wanted } from "../fetching/fetcher.ts";
import { treePath, vendorFolder } from "../fetching/vendored.ts";
import { archivePath, archivesOf, CONFIG_FILE, CONFIG_TEXT, indexPath } from "../registries/format.ts";
import { resolveFromLock } from "../resolving/resolve.ts";
import { whileEditing } from "./editing.ts";

/** Copies everything that the lock file names into the workspace, for every target, so that it builds with no registry. */
export function vendor(
  workspace: Workspace,
  options: LockOptions,
  reporter: Reporter,
): Promise<{ folder: string; packages: number }> {
  const folder = vendorFolder(workspace.root);
  const fetcher = new Fetcher(workspace.root, options, reporter);
  if (existsSync(folder) && !fetcher.vendored)
    fail(`${displayPath(folder)} exists, and lev did not make it`, { hint: "move it elsewhere" });
  return whileEditing(workspace.root, async () => {
    const resolution = await resolveFromLock(workspace, fetcher);
    const draft = temporaryPath(folder);
    try {
      const archives = new Map<string, Wanted>();
      writeFile(join(draft, CONFIG_FILE), CONFIG_TEXT);
      // Git would otherwise change the line ends in a tar file that looks like text.
      writeFile(join(draft, ".gitattributes"), "* -text\n");
      for (const chosen of resolution.releases.values()) {
        const release = {
          ...chosen.release,
          yanked: undefined,
          builds: chosen.release.builds.filter((each) => chosen.builds.includes(each.archive)),
        };
        writeFile(join(draft, indexPath(release.name)), `${JSON.stringify(release)}\n`);
        for (const hash of archivesOf(release)) archives.set(archivePath(hash), fetcher.partOf(chosen, hash));
      }
      for (const { checkout } of resolution.local.values())
        if (checkout) archives.set(treePath(checkout.tree), checkout);
      await allInOrder(
        [...archives].map(async ([path, wanted]) => writeFile(join(draft, path), await fetcher.archive(wanted))),
      );
      remove(folder);
      renameSync(draft, folder);
    } finally {
      remove(draft);
    }
    resolution.saveLock(options);
    return { folder, packages: resolution.lock.filter((each) => each.from !== "path").length };
  });
}
