// A compiler reports the headers that it read, and not those that it looked for and did not find. So that a new header
// cannot hide an old one unnoticed, the names in the searched folders are part of the keys. See also unlisted.ts.

import { readdirSync } from "node:fs";
import { relative } from "node:path";
import { listFiles } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { targetFolder } from "../../project/project.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { isInside } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { observe } from "../../support/observed.ts";
import { type Compiler, includeFoldersFromEnvironment } from "../../toolchain/compiler.ts";
import { valuesOf } from "../../toolchain/flags.ts";

export interface HeaderKeys {
  /** Changes when any header appears or goes. It counts for units that include legacy headers or test for any. */
  all: ActionKey;
  /** For each folder, the headers that may hide one of the system's. They count for every unit. */
  hiding: string[][];
}

const UNIT_OR_SOURCE = /\.(cpp[lm]?|ccm?|cxx|ixx|c|o|a|out|toml|lock|md)$|~$/;

export function includeFoldersIn(flags: readonly string[]): string[] {
  return [...new Set([...valuesOf(flags, /^-(I|isystem|iquote|idirafter)/), ...includeFoldersFromEnvironment()])];
}

export function namesIn(folder: string): string[] {
  return observe(folder)?.kind === "folder" ? readdirSync(folder).sort() : [];
}

/** Whether a file that an include folder gains under this name changes the keys. */
export function isListed(name: string): boolean {
  return !UNIT_OR_SOURCE.test(name) && !/(^|\/)\./.test(name);
}

/** The names by which the files of each include folder can be included. */
export class HeaderNames {
  private readonly names = new Map<string, ReadonlySet<string>>();

  constructor(
    private readonly root: string,
    private readonly compiler: Compiler,
  ) {}

  in(folder: string): ReadonlySet<string> {
    return getOrCreate(this.names, folder, () => {
      // A library is installed or removed as a whole, so listing the top level of a system folder is enough.
      const isInstalled = this.compiler.includeFolders.some((each) => isInside(each, folder));
      return new Set(isInstalled ? namesIn(folder) : listFiles(folder, [targetFolder(this.root)]).filter(isListed));
    });
  }

  /** `folders` are absolute. */
  keys(folders: readonly string[], packages: readonly Package[]): HeaderKeys {
    const system = this.compiler.includeFolders.map(namesIn);
    const systemNames = new Set(system.flat());
    const own = folders.map((folder) => [...this.in(folder)]);
    const headers = packages.flatMap((each) => each.headers.map((path) => relative(this.root, path)));
    return {
      all: actionKey(system, own, headers),
      hiding: own.map((paths) => paths.filter((path) => systemNames.has(path.split("/")[0] ?? ""))),
    };
  }
}
