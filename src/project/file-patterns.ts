// The manifest's patterns for source files: `exclude`, and `match` in `[[build.files]]`.
import { normalize, resolve } from "node:path";
import { isFile } from "../support/files.ts";

/** Takes a path that is relative to the package's folder. */
export type PathTest = (path: string) => boolean;

/** A pattern is a glob or a plain path. If it matches a folder, it matches all that is in the folder. */
export function pathTest(pattern: string): PathTest {
  const text = normalize(pattern).replace(/\/$/, "");
  if (text === ".") return () => true;
  // A leading `!` would negate the glob.
  const globs = [text, `${text}/**`].map((each) => new Bun.Glob(each.replace(/^!/, "\\!")));
  return (path) => path === text || path.startsWith(`${text}/`) || globs.some((glob) => glob.match(path));
}

/** As in `.gitignore`, the last pattern that matches decides, and one that starts with `!` brings a file back. */
export function exclusionTest(patterns: readonly string[]): PathTest {
  const rules = patterns.map((pattern) => ({
    excludes: !pattern.startsWith("!"),
    matches: pathTest(pattern.replace(/^!/, "")),
  }));
  return (path) => rules.findLast(({ matches }) => matches(path))?.excludes ?? false;
}

/** One `[[build.files]]` table, with its defines among the flags. */
export interface FileRule {
  match: string;
  flags: string[];
  /** Set for the rule that gives all of the project's files the defines of its features. */
  isOfFeatures?: boolean;
}

/** Gives the flags of all rules that match a path, in the rules' order, or undefined if there are none. */
export function fileFlagsBy(rules: readonly FileRule[]): (path: string) => string[] | undefined {
  const tests = rules.map(({ match, flags }) => ({ matches: pathTest(match), flags }));
  return (path) => {
    const found = tests.flatMap(({ matches, flags }) => (matches(path) ? flags : []));
    return found.length > 0 ? found : undefined;
  };
}

const PATH_OPTION = /^(-[ILFT]|-i(?:system|quote|dirafter|nclude|macros)|@)(?!-)(.*)$/s;
const LIBRARY_FILE = /^[^-@].*\.(a|o|so(\.\d+)*|dylib|lib|dll|res)$/s;

/**
 * The compiler runs in the folder of the project that is being built. So the relative paths in a dependency's flags are
 * made absolute, as far as they can be told from other words.
 */
export function withPathsFrom(root: string, flags: readonly string[]): string[] {
  const absolute = (option: string, path: string): string => {
    // The header of `-include` may also be one from the search path.
    const isSearched = /^-i(nclude|macros)/.test(option) && !isFile(resolve(root, path));
    return isSearched || /^[=$]/.test(path) ? path : resolve(root, path);
  };
  return flags.map((flag, index) => {
    const previous = flags[index - 1] ?? "";
    if (PATH_OPTION.exec(previous)?.[2] === "") return absolute(previous, flag);
    if (LIBRARY_FILE.test(flag) && !/^-(X|l$)/.test(previous)) return absolute("", flag);
    const [, option, path] = PATH_OPTION.exec(flag) ?? [];
    return option && path ? option + absolute(option, path) : flag;
  });
}
