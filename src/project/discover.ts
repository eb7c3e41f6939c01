import { accessSync, constants, type Dirent, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { Role } from "../language/analysis.ts";
import { nameProblem, type UnitName } from "../language/unit-name.ts";
import { fail, mapAll } from "../support/diagnostic.ts";
import { displayPath, isFile, isFolder, isInside } from "../support/files.ts";
import { observe } from "../support/observed.ts";
import { compareText } from "../support/text.ts";
import { MANIFEST_FILE } from "./manifest.ts";

/** The program that a file is the entry of. The project's main program has no name of its own. */
export interface Entry {
  kind: "main" | "bin" | "test";
  name?: string;
}

export interface SourceFile {
  /** For a file that cannot be imported, its path, which no unit's name can equal. */
  name: UnitName;
  role: Role;
  path: string;
  entry?: Entry;
}

export interface Sources {
  files: SourceFile[];
  /** Files that an `#include` might find. */
  headers: string[];
}

const SOURCE = /\.(cppl|cpp|cc|cxx)$/;
const HEADER = /\.(h|hh|hpp|hxx|h\+\+|inc|inl|ipp|tcc|tpp|def)$/i;

function isReadable(folder: string): boolean {
  try {
    accessSync(folder, constants.R_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/**
 * The files under a folder, by relative path. Hidden ones and other projects are left out, and links are followed.
 * With `isStrict`, a source or a folder that cannot be read is an error.
 */
export function listFiles(root: string, skipped: readonly string[] = [], isStrict = false): string[] {
  const found: string[] = [];
  function visit(folder: string, prefix: string, ancestors: string[]): void {
    const real = realpathSync(folder);
    // A link back to a folder on the way here would never end.
    if (ancestors.some((ancestor) => isInside(real, ancestor))) return;
    observe(folder);
    if (!isStrict && !isReadable(folder)) return;
    const entries: Dirent[] = readdirSync(folder, { withFileTypes: true });
    if (prefix !== "" && entries.some((entry) => entry.name === MANIFEST_FILE)) return;
    for (const entry of entries) {
      const path = `${folder}/${entry.name}`;
      if (entry.name.startsWith(".")) continue;
      if (entry.isDirectory() || (entry.isSymbolicLink() && isFolder(path))) {
        if (!skipped.includes(path)) visit(path, `${prefix}${entry.name}/`, [...ancestors, real]);
      } else if (entry.isFile() || isFile(path)) {
        found.push(prefix + entry.name);
      } else if (isStrict && SOURCE.test(entry.name)) {
        fail(`${displayPath(path)} is a link that leads to no file`, { hint: "mend the link, or remove it" });
      }
    }
  }
  if (isFolder(root)) visit(root, "", []);
  return found.sort(compareText);
}

export function listHeaders(folder: string, skipped: readonly string[]): string[] {
  return headersAmong(folder, listFiles(folder, skipped));
}

function headersAmong(folder: string, paths: string[]): string[] {
  return paths.filter((path) => HEADER.test(path)).map((path) => join(folder, path));
}

function entryOf(stem: string, hasTestsInside: boolean): Entry | undefined {
  const [first, name, deeper] = stem.split("/");
  if (stem === "main") return { kind: "main" };
  if (name === undefined || deeper !== undefined) return undefined;
  return first === "bin"
    ? { kind: "bin", name }
    : first === "tests" && hasTestsInside
      ? { kind: "test", name }
      : undefined;
}

function classify(root: string, relativePath: string, hasTestsInside: boolean): SourceFile {
  const path = `${root}/${relativePath}`;
  const stem = relativePath.replace(SOURCE, "");
  const entry = entryOf(stem, hasTestsInside);
  const isUnit = relativePath.endsWith(".cppl");
  if (entry || !isUnit) return { name: relativePath as UnitName, role: isUnit ? "entry" : "plain", path, entry };
  const name = stem.replaceAll("/", "::") as UnitName;
  const problem = stem.includes(":") ? "a `:` cannot be part of a name" : nameProblem(name);
  if (problem) {
    fail(`${displayPath(path)} cannot be a unit: ${problem}`, {
      hint: "a unit's path is its namespace, so name its folders and its file with letters, digits and `_`",
    });
  }
  return { name, role: "unit", path };
}

function checkLetterCase(files: readonly SourceFile[]): void {
  mapAll(Map.groupBy(files, (file) => file.path.toLowerCase()).values(), ([first, second]) => {
    if (!first || !second) return;
    fail(`${displayPath(first.path)} and ${displayPath(second.path)} differ only in letter case`, {
      hint: "rename one of them: on many systems they would be the same file",
    });
  });
}

/** Finds the sources of a folder that is itself the source root. */
export function discoverBare(root: string, skipped: readonly string[], hasTestsInside = true): Sources {
  const paths = listFiles(root, skipped, true);
  const files = mapAll(
    paths.filter((path) => SOURCE.test(path)),
    (path) => classify(root, path, hasTestsInside),
  );
  checkLetterCase(files);
  return { files, headers: headersAmong(root, paths) };
}

/** Finds the sources of a project with a manifest: those in `src/`, and the tests. */
export function discover(root: string): Sources {
  const { files, headers } = discoverBare(join(root, "src"), [], false);
  const inTests = listFiles(join(root, "tests")).map((path) => `tests/${path}`);
  const tests = inTests
    .filter((path) => SOURCE.test(path) && entryOf(path, true))
    .map((path) => classify(root, path, true));
  return { files: [...files, ...tests], headers: [...headers, ...headersAmong(root, inTests)] };
}
