/** The files that a compiler's `-MD` output names as inputs. Its first rule is in Make's syntax, where only ASCII spaces count. */
export function parseDepfile(text: string): string[] {
  const rule = text.replaceAll("\\\n", " ").split("\n")[0] ?? "";
  const words = rule.slice(rule.indexOf(": ") + 2).match(/(?:\\[ \t]|[^ \t\r])+/g) ?? [];
  // Most depfiles have no escapes, and a large project's list thousands of files.
  return [...new Set(/[\\$]/.test(rule) ? words.map((word) => word.replace(/\\([ \t#:])|\$(\$)/g, "$1$2")) : words)];
}

/** The files that a linker's `--dependency-file` names. Each has an empty rule, which only some linkers escape. */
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
