// Where a package's generators keep their files. The strict and the fast build, and all members of a workspace, share them.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import type { Package } from "../../project/package.ts";
import { ignoringErrors, isFile } from "../../support/files.ts";
import type { BuildRequest } from "../request.ts";

export function folderName({ name }: Package): string {
  return name.replaceAll("::", ".");
}

/** Holds the `{out}` of each run. */
export function runsFolder(owner: Package, { folder }: BuildRequest): string {
  return join(folder, ".lev", "generators", folderName(owner));
}

export function generatorStatePath(owner: Package, request: BuildRequest): string {
  return join(runsFolder(owner, request), "state");
}

/** The relative paths of the files in one of these folders. They are outputs, so the listing is not an input of the build. */
export function outputsIn(folder: string): string[] {
  const entries = ignoringErrors(["ENOENT", "ENOTDIR"], () => readdirSync(folder, { withFileTypes: true })) ?? [];
  return entries
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return outputsIn(path).map((inner) => `${entry.name}/${inner}`);
      return isFile(path, false) ? entry.name : [];
    })
    .sort();
}
