// Where a package's generators keep their files. The strict and the fast build, and all members of a workspace, share them.
import { join } from "node:path";
import type { Package } from "../../project/package.ts";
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
