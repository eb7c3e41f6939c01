import { resolve } from "node:path";
import { fail, ignoreFailure } from "../support/diagnostic.ts";
import { observeUntracked } from "../support/observed.ts";
import { runTool } from "../support/process.ts";
import { fromBytes } from "../support/text.ts";
import { splitWords } from "../support/words.ts";
import { type Compiler, findProgram } from "./compiler.ts";
import { valuesOf } from "./flags.ts";
import { findLibrary, withRunPath } from "./run-path.ts";
import { debianTriple, needsEmulator } from "./target.ts";

export interface SystemLibrary {
  name: string;
  /** `*`, or a version with an optional comparison before it. A bare version is a minimum. */
  bound: string;
  wantedBy: string;
}

export interface SystemFlags {
  compile: string[];
  /** `libraries`, with the run path that a program on this machine needs to find them. */
  link: string[];
  libraries: string[];
}

/** Such as `zlib >= 1.2`. */
export function pkgConfigQuery({ name, bound }: SystemLibrary): string {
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
function findPkgConfig(library: SystemLibrary, compiler: Compiler): string[] {
  const isCross = needsEmulator(compiler.target) && !process.env.PKG_CONFIG_LIBDIR;
  const setting = process.env.PKG_CONFIG || (isCross ? `${debianTriple(compiler.target)}-pkg-config` : "pkg-config");
  observeUntracked();
  const [name = "", ...args] = pkgConfigWords(setting);
  const program =
    findProgram(name) ??
    fail(`${library.wantedBy} needs the system library \`${library.name}\`, and ${name} was not found`, {
      hint: "install it, or set PKG_CONFIG to its path",
    });
  return [program, ...args];
}

function foldersIn(flags: readonly string[]): string[] {
  return valuesOf(flags, /^-L/).map((folder) => resolve(folder));
}

async function linkerFolders({ command }: Compiler): Promise<string[]> {
  const { stdout } = await runTool([...command, "-print-search-dirs"]);
  return /^libraries: =?(.*)$/m.exec(stdout.toString())?.[1]?.split(":") ?? [];
}

/** The flags for one library, and the folders that hold it and its own dependencies. */
async function flagsOf(
  library: SystemLibrary,
  compiler: Compiler,
  isStatic: boolean,
): Promise<Omit<SystemFlags, "link"> & { folders: string[] }> {
  const command = [...findPkgConfig(library, compiler), ...(isStatic ? ["--static"] : [])];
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
export function systemCompileFlags(
  library: SystemLibrary,
  compiler: Compiler,
  linkFlags: readonly string[],
): Promise<string[]> {
  const mode = linksStatically(compiler, linkFlags) ? ["--static"] : [];
  return query([...findPkgConfig(library, compiler), ...mode, "--cflags"], library);
}

/** `linkFlags` are the user's own, which say whether the program is linked statically. */
export async function systemFlags(
  wanted: readonly SystemLibrary[],
  compiler: Compiler,
  linkFlags: readonly string[] = [],
): Promise<SystemFlags> {
  const isStatic = linksStatically(compiler, linkFlags);
  const answers = [];
  for (const library of wanted) answers.push(await flagsOf(library, compiler, isStatic));
  const libraries = answers.flatMap((each) => each.libraries);
  // The linker looks in the folders on its command line before its own.
  const folders = [...foldersIn(libraries), ...answers.flatMap((each) => each.folders)];
  // A path inside a sysroot does not exist on the machine that runs the program.
  const link = isStatic || process.env.PKG_CONFIG_SYSROOT_DIR ? libraries : withRunPath(libraries, folders);
  return { compile: answers.flatMap((each) => each.compile), libraries, link };
}

export async function systemVersion(library: SystemLibrary, compiler: Compiler): Promise<string> {
  return (await query([...findPkgConfig(library, compiler), "--modversion"], library)).join(" ");
}
