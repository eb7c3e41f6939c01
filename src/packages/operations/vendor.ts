import { existsSync, renameSync } from "node:fs";
import { join } from "node:path";
import type { Workspace } from "../../project/project.ts";
import { allInOrder } from "../../support/concurrency.ts";
import { fail } from "../../support/diagnostic.ts";
import { displayPath, remove, temporaryPath, writeFile } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import { Fetcher, type LockOptions, type RemoteArchive } from "../fetching/fetcher.ts";
import { treePath, vendorFolder } from "../fetching/vendored.ts";
import { archivePath, archivesOf, CONFIG_FILE, CONFIG_TEXT, indexPath } from "../registries/format.ts";
import { resolveFromLock } from "../resolving/resolve.ts";
import { withEditLock } from "./editing.ts";

/** Copies every archive that the lock file names, for all targets, so that the workspace builds with no registry. */
export function vendor(
  workspace: Workspace,
  options: LockOptions,
  reporter: Reporter,
): Promise<{ folder: string; packages: number }> {
  const folder = vendorFolder(workspace.root);
  const fetcher = new Fetcher(workspace.root, options, reporter);
  if (existsSync(folder) && !fetcher.vendored)
    fail(`${displayPath(folder)} exists, and lev did not make it`, { hint: "move it elsewhere" });
  return withEditLock(workspace.root, async () => {
    const resolution = await resolveFromLock(workspace, fetcher);
    const temporary = temporaryPath(folder);
    try {
      const archives = new Map<string, RemoteArchive>();
      writeFile(join(temporary, CONFIG_FILE), CONFIG_TEXT);
      // Git would otherwise change the line ends in a tar file that looks like text.
      writeFile(join(temporary, ".gitattributes"), "* -text\n");
      for (const chosen of resolution.releases.values()) {
        const release = {
          ...chosen.release,
          yanked: undefined,
          builds: chosen.release.builds.filter((each) => chosen.builds.includes(each.archive)),
        };
        writeFile(join(temporary, indexPath(release.name)), `${JSON.stringify(release)}\n`);
        for (const hash of archivesOf(release)) archives.set(archivePath(hash), fetcher.archiveOf(chosen, hash));
      }
      for (const { checkout } of [...resolution.local.values(), ...resolution.libraries.values()])
        if (checkout) archives.set(("commit" in checkout ? treePath : archivePath)(checkout.hash), checkout);
      await allInOrder(
        [...archives].map(async ([path, wanted]) => writeFile(join(temporary, path), await fetcher.read(wanted))),
      );
      remove(folder);
      renameSync(temporary, folder);
    } finally {
      remove(temporary);
    }
    resolution.saveLock(options);
    return { folder, packages: resolution.lock.filter((each) => each.from !== "path").length };
  });
}
