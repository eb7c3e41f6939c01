// A compiler reports the headers that it read, and not those that it looked for in vain. So that a new header cannot
// hide an old one or flip `__has_include` unnoticed, the names in the searched folders are part of the keys.

import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { listFiles } from "../project/discover.ts";
import type { Package } from "../project/package.ts";
import { targetFolder } from "../project/project.ts";
import { isInside } from "../support/files.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { observe } from "../support/observed.ts";
import { type Compiler, includeFoldersFromEnvironment } from "../toolchain/compiler.ts";
import { valuesOf } from "../toolchain/flags.ts";

export interface HeaderKeys {
  /** Changes when any header appears or goes. It counts for units that include legacy headers or test for any. */
  all: ActionKey;
  /** Changes when a header appears that may hide one of the system's, which counts for every unit. */
  hiding: ActionKey;
}

const UNIT_OR_SOURCE = /\.(cpp[lm]?|ccm?|cxx|ixx|c|o|a|out|toml|lock|md)$|~$/;

export function includeFoldersIn(flags: readonly string[]): string[] {
  return [...new Set([...valuesOf(flags, /^-(I|isystem|iquote|idirafter)/), ...includeFoldersFromEnvironment()])];
}

export function namesIn(folder: string): string[] {
  return observe(folder)?.kind === "folder" ? readdirSync(folder).sort() : [];
}

export function headerKeys(
  root: string,
  flags: readonly string[],
  compiler: Compiler,
  packages: readonly Package[],
  shorten: (path: string) => string,
): HeaderKeys {
  const system = compiler.includeFolders.map(namesIn);
  const systemNames = new Set(system.flat());
  // Installed libraries come and go whole, so the top of their folders is enough.
  const isInstalled = (folder: string): boolean => compiler.includeFolders.some((each) => isInside(each, folder));
  const own = includeFoldersIn(flags)
    .map((folder) => resolve(root, folder))
    .map((folder) =>
      isInstalled(folder)
        ? namesIn(folder)
        : listFiles(folder, [targetFolder(root)]).filter((path) => !UNIT_OR_SOURCE.test(path)),
    );
  return {
    all: actionKey(
      system,
      own,
      packages.flatMap((each) => each.headers.map(shorten)),
    ),
    hiding: actionKey(own.map((paths) => paths.filter((path) => systemNames.has(path.split("/")[0] ?? "")))),
  };
}
