// Guesses a library's headers and sources from the layout of its folder.
import { basename, dirname, extname, join } from "node:path";
import { listFiles } from "../../project/discover.ts";
import { readIfExists } from "../../support/files.ts";
import { memoized } from "../../support/memoized.ts";

export interface Layout {
  /** Empty if it has no headers. */
  includeDirs: string[];
  /** Patterns and paths. Empty if it has headers alone. */
  sources: string[];
  exclude: string[];
}

/** A folder or a file with such a word in its name is not part of the library itself. */
const EXTRA_WORDS = "(unit|self)?test(s|ing|suite)?|examples?|samples?|demos?|bench(marks?|es)?|fuzz(ers?|ing)?";
const EXTRA_NAME = new RegExp(`(^|[-_.])(${EXTRA_WORDS})\\d*($|[-_.])`, "i");
const EXTRA_FOLDER = /^(docs?|tools?|scripts?|contrib|deprecated|old|build|cmake|packaging|bindings|extras?|misc)$/i;
const INCLUDE_FOLDERS = ["include", "inc", "single_include"];
const SOURCE_FOLDERS = ["src", "source", "lib"];
const MAIN = /^\s*(int\s+)?main\s*\(/m;

export function isCompiledSource(path: string): boolean {
  return /\.(c|cc|cpp|cxx)$/.test(path);
}

/** Whether a folder, given relative to the library's own, holds tests, examples or the like. */
export function isExtraFolder(path: string): boolean {
  return path.split("/").some((name) => EXTRA_NAME.test(name) || EXTRA_FOLDER.test(name));
}

function includeDirsFor(headers: readonly string[]): string[] {
  const has = (folder: string): boolean => headers.some((path) => path.startsWith(`${folder}/`));
  const named = INCLUDE_FOLDERS.find(has);
  if (named) return [named];
  if (headers.length === 0) return [];
  return [(!headers.some((path) => !path.includes("/")) && SOURCE_FOLDERS.find(has)) || "."];
}

function stemOf(path: string): string {
  return basename(path, extname(path));
}

/** Whether the text defines `main` outside any `#if`. A library may have one for a self-test under a macro. */
function definesMain(text: string): boolean {
  const before = text.slice(0, Math.max(0, text.search(MAIN)));
  const count = (pattern: RegExp): number => before.match(pattern)?.length ?? 0;
  return MAIN.test(text) && count(/^\s*#\s*if/gm) === count(/^\s*#\s*endif/gm);
}

function includedNames(text: string): string[] {
  return [...text.matchAll(/^\s*#\s*include\s*["<]([^">\n]+)/gm)].map(([, path = ""]) => basename(path));
}

/** One pattern for each folder and extension, so that a source that is added later is found. */
function patternsFor(sources: readonly string[], all: readonly string[]): Pick<Layout, "sources" | "exclude"> {
  const patternOf = (path: string): string => join(dirname(path), `*${extname(path)}`);
  const patterns = new Set(sources.map(patternOf));
  return {
    sources: [...patterns],
    exclude: all.filter((path) => patterns.has(patternOf(path)) && !sources.includes(path)),
  };
}

/**
 * The sources in the library's own folder and in `src`, if there are any, and those whose headers they include. Other
 * folders tend to hold programs or optional parts, such as `cli` and `backends`.
 */
function coreSources(sources: readonly string[], includesOf: (path: string) => string[]): string[] {
  const usual = SOURCE_FOLDERS.find((folder) => sources.some((path) => path.startsWith(`${folder}/`)));
  const core = new Set(sources.filter((path) => !path.includes("/") || path.split("/")[0] === usual));
  const byStem = Map.groupBy(sources, stemOf);
  for (const path of core) {
    for (const name of includesOf(path)) {
      const implementing = byStem.get(stemOf(name)) ?? [];
      if (!implementing.some((each) => core.has(each))) for (const each of implementing) core.add(each);
    }
  }
  return core.size > 0 ? sources.filter((path) => core.has(path)) : [...sources];
}

export function layoutOf(folder: string): Layout {
  const all = listFiles(folder).filter((path) => !isExtraFolder(dirname(path)));
  const headers = all.filter((path) => /\.(h|hh|hpp|hxx|h\+\+)$/i.test(path));
  const textOf = memoized((path) => readIfExists(join(folder, path))?.toString("latin1") ?? "");
  const includesOf = (path: string): string[] => includedNames(textOf(path));
  const stems = new Set(headers.map(stemOf));
  const isLibrarySource = (path: string): boolean =>
    isCompiledSource(path) && !EXTRA_NAME.test(basename(path)) && !definesMain(textOf(path));
  // An amalgamation includes the other sources, although they have headers of their own and can be compiled alone.
  const isAmalgamation = (path: string): boolean =>
    includesOf(path).filter((name) => isCompiledSource(name) && stems.has(stemOf(name))).length > 2;
  const candidates = coreSources(all.filter(isLibrarySource), includesOf).filter((path) => !isAmalgamation(path));
  // A source that is only there to be included would otherwise be compiled twice. A C file with a header of its own is
  // included only under some macro, but a C++ file may hold that header's templates.
  const included = new Set([...headers, ...candidates].flatMap(includesOf));
  const sources = candidates.filter(
    (path) => !included.has(basename(path)) || (path.endsWith(".c") && stems.has(stemOf(path))),
  );
  const usesHeader = (path: string): boolean => [path, ...includesOf(path)].some((name) => stems.has(stemOf(name)));
  // A few sources that have nothing to do with the headers are separate libraries, as stb_vorbis.c is in stb.
  const isCompiled = sources.some(usesHeader) || sources.length >= headers.length;
  return { includeDirs: includeDirsFor(headers), ...patternsFor(isCompiled ? sources : [], all) };
}
