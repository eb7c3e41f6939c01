import { resolve } from "node:path";
import { fail, ignoreFailure } from "../support/diagnostic.ts";
import { runTool } from "../support/process.ts";
import { fromBytes } from "../support/text.ts";
import { splitWords } from "../support/words.ts";
import type { FindPackageTable, FoundPackage } from "./cmake/find-package.ts";
import { type Compiler, findProgram } from "./compiler.ts";
import { valuesOf } from "./flags.ts";
import { observePkgConfig } from "./pkg-config-inputs.ts";
import { platformOf } from "./platform.ts";
import { findLibrary, withRunPath } from "./run-path.ts";
import { debianTriple, isCrossTarget } from "./target.ts";

type SystemTable = FindPackageTable | { libs: string[] };

export interface SystemLibrary {
  name: string;
  /** `*`, or a version with an optional comparison before it. A bare version is a minimum. */
  bound: string;
  /** Set if it does not come from pkg-config, but from CMake's `find_package` or from the linker's own search. */
  table?: SystemTable;
  wantedBy: string;
}

export interface SystemFlags {
  compile: string[];
  /** `libraries`, with the run path that a program on this machine needs to find them. */
  link: string[];
  libraries: string[];
}

/** `entry` is its value under `[system]`. */
export function systemLibrary(name: string, entry: string | SystemTable, wantedBy: string): SystemLibrary {
  return typeof entry === "string" ? { name, bound: entry, wantedBy } : { name, bound: "*", table: entry, wantedBy };
}

/** Such as `zlib >= 1.2`. Two libraries have the same text only if they ask for the same. */
export function pkgConfigQuery({ name, bound, table }: SystemLibrary): string {
  if (table) return `${name} ${JSON.stringify(table)}`;
  return bound === "*" ? name : `${name} ${bound.replace(/^([<>=]*) */, (_, operator) => `${operator || ">="} `)}`;
}

/** With a relative search path, the flags would be relative to lev's folder, but the compiler runs in the project's. */
function absoluteSearchPaths(): Record<string, string | undefined> {
  const absolute = (name: string): string | undefined => process.env[name]?.replace(/[^:]+/g, (path) => resolve(path));
  return { PKG_CONFIG_PATH: absolute("PKG_CONFIG_PATH"), PKG_CONFIG_LIBDIR: absolute("PKG_CONFIG_LIBDIR") };
}

async function query(command: string[], library: SystemLibrary, env: Record<string, string> = {}): Promise<string[]> {
  const [wanted, { name, wantedBy }] = [pkgConfigQuery(library), library];
  const result = await runTool([...command, "--print-errors", "--short-errors", wanted], {
    env: { ...absoluteSearchPaths(), ...env },
  });
  if (!result.ok) {
    fail(`the system library \`${wanted}\`, which ${wantedBy} needs, was not found`, {
      notes: [{ message: `pkg-config says: ${result.stderr.trim()}` }],
      hint: `install the development package that has ${name}.pc, or add that file's folder to PKG_CONFIG_PATH`,
    });
  }
  // It puts a backslash before each byte of a character that is not ASCII, so the text is decoded last.
  return splitWords(result.stdout.toString("latin1"), "pkg-config's answer").map(fromBytes);
}

/** `PKG_CONFIG` is a program, which may have arguments after it. */
export function pkgConfigWords(setting: string): string[] {
  return findProgram(setting) ? [setting] : splitWords(setting, "PKG_CONFIG");
}

/** A cross target has its own pkg-config, since this machine's would name libraries that cannot be linked. */
async function findPkgConfig(library: SystemLibrary, compiler: Compiler): Promise<string[]> {
  const isCross = isCrossTarget(compiler.target) && !process.env.PKG_CONFIG_LIBDIR;
  const setting = process.env.PKG_CONFIG || (isCross ? `${debianTriple(compiler.target)}-pkg-config` : "pkg-config");
  const [name = "", ...args] = pkgConfigWords(setting);
  const program =
    findProgram(name) ??
    fail(`${library.wantedBy} needs the system library \`${library.name}\`, and ${name} was not found`, {
      hint: "install it, or set PKG_CONFIG to its path",
    });
  await observePkgConfig(program, args, library.name);
  return [program, ...args];
}

function foldersIn(flags: readonly string[]): string[] {
  return valuesOf(flags, /^-L/).map((folder) => resolve(folder));
}

async function linkerFolders({ command }: Compiler): Promise<string[]> {
  const { stdout } = await runTool([...command, "-print-search-dirs"]);
  return /^libraries: =?(.*)$/m.exec(stdout.toString())?.[1]?.split(":") ?? [];
}

/** The compile flags, link flags and version of a library that does not come from pkg-config. */
async function findWithoutPkgConfig(
  { name, wantedBy }: SystemLibrary,
  table: SystemTable,
  compiler: Compiler,
  buildFlags: readonly string[],
): Promise<Pick<FoundPackage, "compileFlags" | "linkFlags" | "version">> {
  if ("libs" in table) return { compileFlags: [], linkFlags: table.libs.map((each) => `-l${each}`), version: "" };
  const { findPackage } = await import("./cmake/find-package.ts");
  const found = await findPackage({ name, table, wantedBy }, compiler, buildFlags);
  const folders = found.includeDirs.flatMap((folder) => ["-isystem", folder]);
  return { ...found, compileFlags: [...folders, ...found.compileFlags] };
}

/** The flags for one library, and the folders that hold it and its own dependencies. */
async function flagsOf(
  library: SystemLibrary,
  compiler: Compiler,
  buildFlags: readonly string[],
): Promise<Omit<SystemFlags, "link"> & { folders: string[] }> {
  if (library.table) {
    const { compileFlags, linkFlags } = await findWithoutPkgConfig(library, library.table, compiler, buildFlags);
    return { compile: compileFlags, libraries: linkFlags, folders: [] };
  }
  const isStatic = linksStatically(compiler, buildFlags);
  const command = [...(await findPkgConfig(library, compiler)), ...(isStatic ? ["--static"] : [])];
  const [compile, libraries, all = libraries] = await Promise.all([
    query([...command, "--cflags"], library),
    query([...command, "--libs"], library),
    // pkg-config otherwise leaves out the folders that the linker knows, such as those in LIBRARY_PATH.
    query([...command, "--static", "--libs"], library, { PKG_CONFIG_ALLOW_SYSTEM_LIBS: "1" }).catch(ignoreFailure),
  ]);
  const folders = foldersIn([...libraries, ...all]);
  const files = valuesOf(libraries, /^-l/).map((name) => findLibrary(name, folders));
  if (isStatic || ![...files, ...libraries].some((path) => path?.endsWith(".a")))
    return { compile, libraries, folders };
  // A library that is installed only as a static archive needs its `Libs.private` too. But `--static` also lists those
  // of the shared libraries that it depends on, which are not needed and may not be installed.
  const searched = [...folders, ...(await linkerFolders(compiler))];
  const isMissing = (flag: string): boolean =>
    /^-l./.test(flag) && !libraries.includes(flag) && !findLibrary(flag.slice(2), searched);
  const wanted = await query([...command, "--static", "--libs"], library).catch(ignoreFailure);
  return { compile, libraries: wanted?.filter((flag) => !isMissing(flag)) ?? libraries, folders };
}

function linksStatically({ command }: Compiler, linkFlags: readonly string[]): boolean {
  return [...command, ...linkFlags].some((flag) => /^--?static(-pie)?$/.test(flag));
}

/** One library's part of the compile flags that `systemFlags` gives. */
export async function systemCompileFlags(
  library: SystemLibrary,
  compiler: Compiler,
  linkFlags: readonly string[],
): Promise<string[]> {
  if (library.table) return (await flagsOf(library, compiler, linkFlags)).compile;
  const mode = linksStatically(compiler, linkFlags) ? ["--static"] : [];
  return await query([...(await findPkgConfig(library, compiler)), ...mode, "--cflags"], library);
}

/** `linkFlags` are the user's own, which say whether the program is linked statically. */
export async function systemFlags(
  wanted: readonly SystemLibrary[],
  compiler: Compiler,
  linkFlags: readonly string[] = [],
): Promise<SystemFlags> {
  const isStatic = linksStatically(compiler, linkFlags);
  const answers = [];
  for (const library of wanted) answers.push(await flagsOf(library, compiler, linkFlags));
  const libraries = answers.flatMap((each) => each.libraries);
  // The linker looks in the folders on its command line before its own.
  const folders = [...foldersIn(libraries), ...answers.flatMap((each) => each.folders)];
  // A path inside a sysroot does not exist on the machine that runs the program.
  const hasRunPath =
    !isStatic && !process.env.PKG_CONFIG_SYSROOT_DIR && platformOf(compiler.target).objectFormat === "elf";
  const link = hasRunPath ? withRunPath(libraries, folders) : libraries;
  return { compile: answers.flatMap((each) => each.compile), libraries, link };
}

/** Empty for a library that has no version to report. */
export async function systemVersion(library: SystemLibrary, compiler: Compiler): Promise<string> {
  if (library.table) return (await findWithoutPkgConfig(library, library.table, compiler, [])).version;
  return (await query([...(await findPkgConfig(library, compiler)), "--modversion"], library)).join(" ");
}
