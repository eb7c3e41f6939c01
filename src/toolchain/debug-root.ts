// Debug info names the folder that the compiler ran in, which would tie every object to one checkout. So objects get
// a placeholder, and the linked program gets the real folder written over it.
import { readdirSync } from "node:fs";
import { basename, dirname, normalize } from "node:path";
import { ignoringErrors, withOpenFile } from "../support/files.ts";
import { memoized } from "../support/memoized.ts";
import type { Compiler } from "./compiler.ts";
import { readContent, readSections, writeContent } from "./elf.ts";

/** As a path this means the current folder, so a program that still has it can be debugged from the project's root. */
const PLACEHOLDER = `${"./".repeat(127)}.`;
/** The linker may merge short strings into the placeholder's tail, which must stay as it is. */
const MAX_ROOT_BYTES = PLACEHOLDER.length - 8;
const STRING_SECTIONS = [".debug_str", ".debug_line_str"];
const PREFIX_MAP = /^(-f(?:file|debug|macro|coverage|profile)-prefix-map=)([^=]*)=(.*)$/s;
/** These flags set the folder themselves, may hide a flag that does, or compress debug info in GNU's old format. */
const NEEDS_REAL_ROOT = /^(-f(debug|file)-compilation-dir|@)|zlib-gnu$/;

/** The user's prefix maps that apply to debug info. */
function debugPrefixMaps(flags: readonly string[]): { from: string; to: string }[] {
  return flags.flatMap((flag) => {
    const [, option = "", from = "", to = ""] = PREFIX_MAP.exec(flag) ?? [];
    return /^-f(file|debug)/.test(option) ? { from, to } : [];
  });
}

/** Maps each path that debug info may contain to its source file. A path that could mean several is left out. */
export function sourcesByDebugPath(sources: readonly string[], flags: readonly string[]): Map<string, string> {
  const maps = debugPrefixMaps(flags);
  const pairs = sources.flatMap((source) => {
    // Compilers differ in which of several maps they apply.
    const mapped = maps.flatMap(({ from, to }) => (source.startsWith(from) ? to + source.slice(from.length) : []));
    return [...new Set(mapped.length > 0 ? mapped : [source])].map((path) => ({ path: normalize(path), source }));
  });
  const groups = [...Map.groupBy(pairs, ({ path }) => path)];
  return new Map(groups.flatMap(([path, [only, other]]) => (only && !other ? [[path, only.source]] : [])));
}

/** Whether objects can use the placeholder. They cannot if the user's flags may rename the root folder. */
export function canUseRootPlaceholder(flags: readonly string[], root: string): boolean {
  // A prefix map has no way to quote an equals sign.
  if (root.includes("=") || Buffer.byteLength(root) > MAX_ROOT_BYTES) return false;
  // Any absolute path could lead to the root through a symbolic link.
  const mayMapRoot = debugPrefixMaps(flags).some(({ from }) => /^(\/|$)/.test(from));
  return !mayMapRoot && !flags.some((flag) => NEEDS_REAL_ROOT.test(flag));
}

/** For `/code/app` beside `/code/app-libs` and `/code/apple`, these are `/code/app-` and `/code/appl`. */
const siblingPrefixes = memoized((root): string[] => {
  const own = basename(root);
  const siblings = ignoringErrors("all", () => readdirSync(dirname(root))) ?? [];
  const longer = siblings.filter((name) => name !== own && name.startsWith(own));
  return [...new Set(longer.map((name) => root + [...name.slice(own.length)][0]))].sort();
});

export function rootPlaceholderFlags({ family }: Compiler, root: string): string[] {
  if (family === "clang") return [`-fdebug-compilation-dir=${PLACEHOLDER}`];
  // GCC matches prefixes by characters, not by folders. The last match wins, so siblings are mapped to themselves.
  const maps = [`${root}=${PLACEHOLDER}`, ...siblingPrefixes(root).map((prefix) => `${prefix}=${prefix}`)];
  return maps.map((map) => `-fdebug-prefix-map=${map}`);
}

/**
 * Removes `prefix`, the relative path from the generated files to the root, from the paths of headers. A compiler
 * applies only one map to a path, so the user's maps of relative paths are repeated with `prefix` before them.
 */
export function stripPrefixFlags(flags: readonly string[], prefix: string): string[] {
  const repeated = flags.flatMap((flag) => {
    const [, option, from = "", to] = PREFIX_MAP.exec(flag) ?? [];
    return option === undefined || from.startsWith("/") ? [] : `${option}${prefix}${from}=${to}`;
  });
  // In GCC, `-ffile-prefix-map` wins over `-fmacro-prefix-map` in any order.
  const kinds = repeated.some((flag) => flag.startsWith("-fmacro")) ? ["macro", "debug"] : ["file"];
  return [...kinds.map((kind) => `-f${kind}-prefix-map=${prefix}=`), ...repeated];
}

export function replaceRootPlaceholder(program: string, root: string): void {
  withOpenFile(program, "r+", (descriptor) => {
    for (const section of readSections(descriptor).filter(({ name }) => STRING_SECTIONS.includes(name))) {
      const strings = readContent(descriptor, section);
      const first = strings.indexOf(PLACEHOLDER);
      for (let at = first; at >= 0; at = strings.indexOf(PLACEHOLDER, at + PLACEHOLDER.length))
        strings.write(root + (strings[at + PLACEHOLDER.length] === 0 ? "\0" : "/"), at);
      if (first >= 0) writeContent(descriptor, section, strings);
    }
  });
}
