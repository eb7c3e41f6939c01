import type { Compiler } from "./compiler.ts";

/**
 * Asks for a depfile that lists every header. A wrapper script may add `-MMD` where lev cannot remove it, so the
 * request also goes directly to the compiler proper. With GCC that is done only if `bypassesDriver` is set, since
 * ccache does not cache such a command.
 */
export function depfileFlags({ family }: Compiler, path: string, bypassesDriver: boolean): string[] {
  const forGcc = bypassesDriver ? ["-Xpreprocessor", "-MD", "-Xpreprocessor", path] : [];
  return ["-MD", "-MF", path, "-MT", "x", ...(family === "clang" ? ["-Xclang", "-sys-header-deps"] : forGcc)];
}

/** The inputs that a compiler's depfile lists in its first rule. As in Make, only ASCII spaces separate the names. */
export function parseDepfile(text: string): string[] {
  const rule = text.replaceAll("\\\n", " ").split("\n")[0] ?? "";
  const words = rule.slice(rule.indexOf(": ") + 2).match(/(?:\\[ \t]|[^ \t\r])+/g) ?? [];
  // Most depfiles have no escapes, and a large project's list thousands of files.
  return [...new Set(/[\\$]/.test(rule) ? words.map((word) => word.replace(/\\([ \t#:])|\$(\$)/g, "$1$2")) : words)];
}

/** The files in a linker's `--dependency-file`. Each is the target of an empty rule. Only some linkers escape them. */
export function parseLinkerDepfile(text: string, exists: (path: string) => boolean): string[] {
  const rules = text
    .split("\n")
    .slice(1)
    .filter((line) => line.endsWith(":"));
  const paths = rules
    .map((line) => line.slice(0, -1))
    .map((path) => (exists(path) ? path : (parseDepfile(`x: ${path}`)[0] ?? "")));
  return [...new Set(paths.filter(exists))];
}
