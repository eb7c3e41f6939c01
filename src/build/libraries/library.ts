// Turns an ordinary C or C++ library into a package for the build. It has headers alone, or sources that its entry
// describes and that lev compiles like any other, or a CMake project.
import { join, relative, resolve } from "node:path";
import type { UnitName } from "../../language/unit-name.ts";
import { isHeaderFile, listFiles, type SourceFile } from "../../project/discover.ts";
import { exclusionTest, pathTest } from "../../project/file-patterns.ts";
import type { Package } from "../../project/package.ts";
import { fail } from "../../support/diagnostic.ts";
import { displayPath, isFile, isFolder, readIfExists } from "../../support/files.ts";
import { isCFile } from "../../toolchain/c.ts";
import { isCompiledSource } from "./layout.ts";
import { flagsForLanguage, type LibrarySettings, type OrdinaryLibrary, ownFlags } from "./ordinary-library.ts";
import { recordTimeline } from "./timeline.ts";

function checkEntry({ name, folder, entry, at }: OrdinaryLibrary): void {
  if (!isFolder(folder)) fail(`the folder ${displayPath(folder)} of the library \`${name}\` does not exist`, { at });
  if (entry.cmake && (entry.sources || entry.exclude))
    fail(`the library \`${name}\` is built by CMake, so it cannot have \`sources\` or \`exclude\``, { at });
  const unused = ["flags", "exclude"].find((key) => key in entry);
  if (!entry.cmake && !entry.sources && unused)
    fail(`the library \`${name}\` has no \`sources\` that \`${unused}\` could apply to`, {
      at,
      hint: `add \`sources\`, or remove \`${unused}\``,
    });
}

/** `source` is the library's folder, or a copy of it. */
function listedIncludeDirs({ name, entry, at }: OrdinaryLibrary, source: string): string[] {
  return (entry["include-dirs"] ?? []).map((path) => {
    if (isFolder(resolve(source, path))) return resolve(source, path);
    return fail(`the library \`${name}\` has no folder \`${path}\``, {
      at,
      hint: "`include-dirs` start from the library's own folder",
    });
  });
}

function defaultIncludeDir(folder: string): string {
  return isFolder(join(folder, "include")) ? join(folder, "include") : folder;
}

function sourcesOf({ name, folder, entry, at }: OrdinaryLibrary): SourceFile[] {
  if (!entry.sources) return [];
  const all = listFiles(folder).filter(isCompiledSource);
  const isExcluded = exclusionTest(entry.exclude ?? []);
  const matched = entry.sources.flatMap((pattern) => {
    const paths = all.filter(pathTest(pattern));
    if (paths.length > 0) return paths;
    return fail(`no C or C++ source of the library \`${name}\` matches \`${pattern}\``, {
      at,
      hint: "`sources` start from the library's own folder, and `**/` matches any subfolders",
    });
  });
  const flags = ownFlags({ folder, entry });
  return [...new Set(matched)]
    .filter((path) => !isExcluded(path))
    .map((path) => ({
      name: `${name}/${path}` as UnitName,
      role: "legacy",
      path: join(folder, path),
      flags: flagsForLanguage(flags, isCFile(path)),
    }));
}

/** A header's text without its comments and literals. */
function codeIn(path: string): string {
  const text = readIfExists(path)?.toString("latin1") ?? "";
  return text.replace(/\/\/.*|\/\*[\s\S]*?\*\/|"(?:[^"\\\n]|\\.)*"|(?<!\w)'(?:[^'\\\n]|\\.)+'/g, " ");
}

/**
 * A header must mean the same to the library and to its users. But a macro that only the sources use stays with them,
 * since a name such as `N` or `DEBUG` could break the user's own code.
 */
function sharedDefines({ folder, entry }: OrdinaryLibrary, includeDirs: readonly string[]): string[] {
  const { defines = [] } = entry;
  if (defines.length === 0 || !(entry.sources || entry.cmake)) return defines.map((define) => `-D${define}`);
  const isHeader = (path: string): boolean => isHeaderFile(path) || !/\.[^/]*$/.test(path);
  const paths = [folder, ...includeDirs].flatMap((root) =>
    listFiles(root).flatMap((path) => (isHeader(path) ? join(root, path) : [])),
  );
  const texts = [...new Set(paths)].map(codeIn);
  const isMentioned = (define: string): boolean => {
    const name = new RegExp(`\\b${/^\w+/.exec(define)?.[0]}\\b`);
    return texts.some((text) => name.test(text));
  };
  return defines.filter(isMentioned).map((define) => `-D${define}`);
}

async function cmakeParts(library: OrdinaryLibrary, settings: LibrarySettings): Promise<Partial<Package>> {
  const { name, folder, at, mayRunCode } = library;
  if (!mayRunCode)
    fail(`the library \`${name}\` has a CMake build, which may run any code, and it has not been allowed to`, {
      at,
      hint: `if you trust it, add \`run = ["${name}"]\` under [trust] in levitation.toml`,
    });
  if (!isFile(join(folder, "CMakeLists.txt")))
    fail(`the library \`${name}\` has no CMakeLists.txt`, {
      at,
      hint: "describe it with `sources` and `include-dirs` instead of `cmake`",
    });
  const listed = listedIncludeDirs(library, folder);
  const { buildWithCMake } = await import("./cmake-library.ts");
  const { usage, version, standard, source, timeline } = await buildWithCMake(library, settings);
  if (standard !== undefined && standard > 23) fail(`the library \`${name}\` needs C++${standard}`, { at });
  const found = [...listed.map((path) => resolve(source, relative(folder, path))), ...usage.includeDirs];
  const includeDirs = found.length > 0 ? [...new Set(found)] : [defaultIncludeDir(source)];
  const compileFlags = [...usage.compileFlags, ...sharedDefines(library, includeDirs)];
  const std = standard === 23 ? "c++23" : standard === 20 ? "c++20" : "c++17";
  const forUsers = { ...usage, includeDirs, compileFlags };
  recordTimeline(forUsers, timeline);
  return { root: source, version, std, library: forUsers };
}

function describedParts(library: OrdinaryLibrary): Partial<Package> {
  const { folder, entry } = library;
  const includeDirs = entry["include-dirs"] ? listedIncludeDirs(library, folder) : [defaultIncludeDir(folder)];
  const compileFlags = sharedDefines(library, includeDirs);
  return { files: sourcesOf(library), library: { includeDirs, compileFlags, linkFlags: [] } };
}

/** Builds the library first, if it is a CMake project that is not up to date. */
export async function libraryPackage(library: OrdinaryLibrary, settings: LibrarySettings): Promise<Package> {
  checkEntry(library);
  return {
    ...{ name: library.name, root: library.folder, isLocal: false, std: "c++17", files: [], headers: [] },
    ...{ dependencies: [], devDependencies: [], system: {}, includeDirs: [], defines: [] },
    ...{ lto: false, flags: [], linkFlags: [] },
    ...(library.entry.cmake ? await cmakeParts(library, settings) : describedParts(library)),
  };
}
