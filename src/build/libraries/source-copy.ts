import { chmodSync, constants, cpSync, readdirSync, readSync } from "node:fs";
import { basename, join } from "node:path";
import { withOpenFile } from "../../support/files.ts";

function isScript(path: string): boolean {
  const start = Buffer.alloc(2);
  withOpenFile(path, "r", (descriptor) => readSync(descriptor, start));
  return start.toString() === "#!";
}

/**
 * Copies a library's folder for CMake, since some projects write to their sources: zlib renames its `zconf.h`. A fetched
 * file has lost its mode, so scripts are made executable again.
 */
export function copySources(from: string, to: string): void {
  const filter = (path: string): boolean => basename(path) !== ".git";
  cpSync(from, to, { recursive: true, verbatimSymlinks: true, mode: constants.COPYFILE_FICLONE, filter });
  for (const entry of readdirSync(to, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (!entry.isSymbolicLink()) chmodSync(path, entry.isDirectory() || isScript(path) ? 0o755 : 0o644);
  }
}
