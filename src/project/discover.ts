import { accessSync, constants, type Dirent, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { Role } from "../language/analysis.ts";
import { nameProblem, type UnitName } from "../language/unit-name.ts";
import { fail, mapAll } from "../support/diagnostic.ts";
import { displayPath, isFile, isFolder, isInside } from "../support/files.ts";
import { observe } from "../support/observed.ts";
import { compareText } from "../support/text.ts";
import type { PathTest } from "./file-patterns.ts";
import { withoutForeignSources } from "./foreign-sources.ts";
import { MANIFEST_FILE } from "./manifest.ts";

/** Identifies one of the project's programs. The main program has no name of its own. */
export interface Entry {
  kind: "main" | "bin" | "test" | ExtraKind;
  name?: string;
}

/** The programs in `examples/` and `benches/`. lev looks at those folders only for a command that asks for them. */
export type ExtraKind = "example" | "bench";

/** The folder that holds the sources of a kind of program, and the same name for the folder of its executables. */
export const FOLDERS_OF_KINDS = { test: "tests", example: "examples", bench: "benches" } as const;

/** Tests, examples and benchmarks. They may import dev-dependencies, and are not built or installed by default. */
export function isForDevelopment(kind: string | undefined): kind is keyof typeof FOLDERS_OF_KINDS {
  return kind !== undefined && Object.hasOwn(FOLDERS_OF_KINDS, kind);
}

/** For choosing which programs a build lowers, besides the importable units. */
export const ALL_PROGRAMS = (): boolean => true;
export const NO_PROGRAMS = (): boolean => false;

export interface SourceFile {
  /** The unit's name. A file that cannot be imported has its relative path here, which no unit's name can equal. */
  name: UnitName;
  role: Role;
  path: string;
  entry?: Entry;
  /** Set if the file is linked into only one program, or into only those of one kind, in which case it has no `name`. */
  only?: Entry;
  /** Compiler flags for this file alone, with its defines as `-D`. Such a file is compiled standalone. */
  flags?: string[];
}

export interface Sources {
  files: SourceFile[];
  /** Files that an `#include` might find. */
  headers: string[];
}

const SOURCE = /\.(cppl|cpp|cc|cxx|c|cppm|ccm|ixx)$/;
const HEADER = /\.(h|hh|hpp|hxx|h\+\+|inc|inl|ipp|tcc|tpp|def)$/i;

export function isSourceFile(path: string): boolean {
  return SOURCE.test(path);
}

export function isHeaderFile(path: string): boolean {
  return HEADER.test(path);
}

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
 * With `isStrict`, a source or a folder that cannot be read is an error, unless `isExempt` accepts its relative path.
 */
export function listFiles(
  root: string,
  skipped: readonly string[] = [],
  isStrict = false,
  isExempt?: PathTest,
): string[] {
  const found: string[] = [];
  function visit(folder: string, prefix: string, ancestors: string[]): void {
    const real = realpathSync(folder);
    // Following a link to an enclosing folder would recurse forever.
    if (ancestors.some((ancestor) => isInside(real, ancestor))) return;
    observe(folder);
    if ((!isStrict || isExempt?.(prefix)) && !isReadable(folder)) return;
    const entries: Dirent[] = readdirSync(folder, { withFileTypes: true });
    if (prefix !== "" && entries.some((entry) => entry.name === MANIFEST_FILE)) return;
    for (const entry of entries) {
      const path = `${folder}/${entry.name}`;
      if (entry.name.startsWith(".")) continue;
      if (entry.isDirectory() || (entry.isSymbolicLink() && isFolder(path))) {
        if (!skipped.includes(path)) visit(path, `${prefix}${entry.name}/`, [...ancestors, real]);
      } else if (entry.isFile() || isFile(path)) {
        found.push(prefix + entry.name);
      } else if (isStrict && SOURCE.test(entry.name) && !isExempt?.(prefix + entry.name)) {
        fail(`${displayPath(path)} is a link that leads to no file`, { hint: "fix the link, or remove it" });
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

/** Folders such as `bin`, in which each source file is a program, and so is each subfolder that has a `main` file. */
type ProgramFolders = Partial<Record<string, Entry["kind"]>>;

/** Which program a source is the entry of, or belongs to. `stems` are all the sources' paths without extensions. */
function programOf(
  path: string,
  folders: ProgramFolders,
  stems: ReadonlySet<string>,
): Pick<SourceFile, "entry" | "only"> {
  const stem = path.replace(SOURCE, "");
  const [first = "", name, ...deeper] = stem.split("/");
  const kind = Object.hasOwn(folders, first) ? folders[first] : undefined;
  const mayBeEntry = !/\.(cppm|ccm|ixx)$/.test(path);
  if (stem === "main" && mayBeEntry) return { entry: { kind: "main" } };
  if (!kind || name === undefined) return {};
  if (mayBeEntry && (deeper.length === 0 || deeper.join("/") === "main")) return { entry: { kind, name } };
  if (deeper.length > 0 && stems.has(`${first}/${name}/main`)) return { only: { kind, name } };
  return isForDevelopment(kind) && name === "support" ? { only: { kind } } : {};
}

function classify(root: string, relativePath: string, place: Pick<SourceFile, "entry" | "only">): SourceFile {
  const path = `${root}/${relativePath}`;
  const stem = relativePath.replace(SOURCE, "");
  const isUnit = relativePath.endsWith(".cppl");
  if (place.entry || !isUnit)
    return { name: relativePath as UnitName, role: isUnit ? "entry" : "legacy", path, ...place };
  const name = stem.replaceAll("/", "::") as UnitName;
  const problem = stem.includes(":") ? "a `:` cannot be part of a name" : nameProblem(name);
  if (problem) {
    fail(`${displayPath(path)} cannot be a unit: ${problem}`, {
      hint: "a unit's path is its namespace, so name its folders and its file with letters, digits and `_`",
    });
  }
  return { name, role: "unit", path, ...place };
}

function checkLetterCase(files: readonly SourceFile[]): void {
  mapAll(Map.groupBy(files, (file) => file.path.toLowerCase()).values(), ([first, second]) => {
    if (!first || !second) return;
    fail(`${displayPath(first.path)} and ${displayPath(second.path)} differ only in letter case`, {
      hint: "rename one of them: on many systems they would be the same file",
    });
  });
}

/** With `skipsUnowned`, a source that is part of no program is left out, since it may be a test's data. */
function sourcesAmong(root: string, paths: string[], folders: ProgramFolders, skipsUnowned = false): Sources {
  const sources = paths.filter(isSourceFile);
  const stems = new Set(sources.map((path) => path.replace(SOURCE, "")));
  const placed = sources.map((path) => ({ path, place: programOf(path, folders, stems) }));
  const files = mapAll(
    placed.filter(({ place }) => !skipsUnowned || place.entry || place.only),
    ({ path, place }) => classify(root, path, place),
  );
  checkLetterCase(files);
  return { files, headers: headersAmong(root, paths) };
}

/** Finds the sources of a folder that is itself the source root. */
export function discoverBare(root: string, skipped: readonly string[]): Sources {
  return sourcesAmong(root, listFiles(root, skipped, true), { bin: "bin", tests: "test" });
}

/** Which of `examples/` and `benches/` to look at. "recognized" is both, without the files that are not meant for lev. */
export type Extras = readonly ExtraKind[] | "recognized";

/**
 * Finds the sources of a project with a manifest: those in `src/`, the tests, and the `extras`. Excluded headers are
 * still listed, since an `#include` can find them. Nothing is listed in the `skipped` subfolders.
 */
export function discover(
  root: string,
  isExcluded?: PathTest,
  extras: Extras = [],
  skipped: readonly string[] = [],
): Sources {
  const kept = (paths: string[], test = isExcluded): string[] =>
    test ? paths.filter((path) => !isSourceFile(path) || !test(path)) : paths;
  const isExcludedInSrc = isExcluded && ((path: string): boolean => isExcluded(`src/${path}`));
  const inSrc = kept(listFiles(join(root, "src"), skipped, true, isExcludedInSrc), isExcludedInSrc);
  const found = [sourcesAmong(join(root, "src"), inSrc, { bin: "bin" })];
  for (const kind of ["test", ...(extras === "recognized" ? (["example", "bench"] as const) : extras)] as const) {
    const folder = FOLDERS_OF_KINDS[kind];
    const paths = kept(listFiles(join(root, folder), skipped).map((path) => `${folder}/${path}`));
    const own = kind !== "test" && extras === "recognized" ? withoutForeignSources(root, paths) : paths;
    found.push(sourcesAmong(root, own, { [folder]: kind }, true));
  }
  return { files: found.flatMap(({ files }) => files), headers: found.flatMap(({ headers }) => headers) };
}

/** Whether a source with this `only` restriction is part of `program`. A kind without a name stands for all of that kind. */
export function belongsToProgram(only: Entry | undefined, program: Entry | undefined): boolean {
  return !only || (only.kind === program?.kind && (only.name === undefined || only.name === program.name));
}
