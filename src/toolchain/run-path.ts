// Link flags that let a program find shared libraries that are outside the dynamic loader's default folders.
import { basename, dirname, isAbsolute, join, normalize } from "node:path";
import { isFile, withOpenFile } from "../support/files.ts";
import { observe } from "../support/observed.ts";
import { readContent, readSections } from "./elf.ts";
import { valuesOf } from "./flags.ts";

const LOADER_FOLDER = /^(\/usr)?\/lib(32|64|x32)?(\/\w+-linux-\w+)?\/?$/;
const SHARED_LIBRARY = /\.so(\.\d+)*$/;
const DYNAMIC_SECTION = 6;
const DYNAMIC_ENTRY_BYTES = 16;
const [DT_NEEDED, DT_SONAME] = [1n, 14n];

/** The file that the linker uses for `-lNAME`: the `.so`, or else the `.a`, in the first folder that has either. */
export function findLibrary(name: string, folders: readonly string[]): string | undefined {
  const files = name.startsWith(":") ? [name.slice(1)] : [`lib${name}.so`, `lib${name}.a`];
  return folders.flatMap((folder) => files.map((file) => join(folder, file))).find((path) => isFile(path));
}

/** The names that a shared library's dynamic section lists with this tag. */
function dynamicNames(descriptor: number, tag: bigint): string[] {
  const sections = readSections(descriptor);
  const dynamic = sections.find(({ type }) => type === DYNAMIC_SECTION);
  const strings = dynamic && sections[dynamic.link];
  if (!dynamic || !strings) return [];
  const [entries, text] = [readContent(descriptor, dynamic), readContent(descriptor, strings)];
  const names: string[] = [];
  for (let at = 0; at + DYNAMIC_ENTRY_BYTES <= entries.length; at += DYNAMIC_ENTRY_BYTES) {
    const start = entries.readUInt32LE(at + 8);
    if (entries.readBigUInt64LE(at) === tag) names.push(text.toString("utf8", start, text.indexOf(0, start)));
  }
  return names;
}

/** The path by which programs load a shared library: for `libz.so`, that is `libz.so.1` in the same folder. */
export function loadedPathOf(path: string): string {
  if (!SHARED_LIBRARY.test(path)) return path;
  const [name] = withOpenFile(path, "r", (descriptor) => dynamicNames(descriptor, DT_SONAME));
  return name === undefined ? path : join(dirname(path), name);
}

/**
 * Adds a run path to the link `flags` of some libraries. `folders` hold those libraries and their dependencies.
 *
 * The program gets a RUNPATH and not an RPATH, so that `LD_LIBRARY_PATH` can override it. But the loader uses a RUNPATH
 * only for direct dependencies. So if `liba.so` needs `libb.so.1` from such a folder, the program links both.
 */
export function withRunPath(flags: readonly string[], folders: readonly string[]): string[] {
  const direct = [
    ...valuesOf(flags, /^-l/).flatMap((name) => findLibrary(name, folders) ?? []),
    ...flags.filter((word) => isAbsolute(word) && isFile(word)),
  ];
  // A colon separates the folders of a run path, and cannot be escaped.
  const isPrivate = (folder: string): boolean => !LOADER_FOLDER.test(normalize(folder)) && !folder.includes(":");
  const libraries = new Set(direct.filter((path) => SHARED_LIBRARY.test(path) && isPrivate(dirname(path))));
  const indirect = new Set<string>();
  for (const path of libraries) {
    observe(path);
    for (const name of withOpenFile(path, "r", (descriptor) => dynamicNames(descriptor, DT_NEEDED))) {
      const found = findLibrary(`:${name}`, [dirname(path), ...folders].filter(isPrivate));
      if (found) for (const set of [libraries, indirect]) set.add(found);
    }
  }
  const needs = [...indirect].flatMap((path) => [`-L${dirname(path)}`, `-l:${basename(path)}`]);
  return [
    // `flags` may name one of the indirect libraries too, and mold applies `--as-needed` by the first mention.
    ...(needs.length > 0 ? ["-Wl,--push-state,--no-as-needed", ...flags, ...needs, "-Wl,--pop-state"] : flags),
    // `-Wl,` would split a folder's name at its commas.
    ...[...new Set([...libraries].map(dirname))].flatMap((folder) => ["-Xlinker", `-rpath=${folder}`]),
  ];
}
