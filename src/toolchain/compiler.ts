import { readSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { CachedJson } from "../support/cached-json.ts";
import { fail } from "../support/diagnostic.ts";
import { isFile, withOpenFile } from "../support/files.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { observe, observeKind, observeOutput } from "../support/observed.ts";
import { runTool, type ToolResult } from "../support/process.ts";
import { LEV_IDENTITY } from "../support/version.ts";
import { splitWords } from "../support/words.ts";
import { isDriverItself, readDriverReport } from "./driver-report.ts";
import { platformOf } from "./platform.ts";
import { readUserFlags } from "./user-flags.ts";

export interface Compiler {
  command: string[];
  family: "gcc" | "clang";
  version: string;
  /** Whether it is Apple's Clang, whose version numbers are not LLVM's. */
  isApple?: boolean;
  target: string;
  /** Changes whenever the compiler, or the environment that it reads, does. */
  identity: ActionKey;
  /** The flag that picks the fastest linker that is installed and works with this compiler. */
  fastLinker?: string;
  /** Whether the linker accepts `--dependency-file`. */
  listsLinkerInputs: boolean;
  /** Where it looks for the system's headers. */
  includeFolders: string[];
  /** For GCC, the flags that its driver gets from the command, a wrapper script or its own defaults. */
  driverFlags: string[];
  /** Whether the command may be a script, a ccache link or a shim, which could run a different compiler next time. */
  isWrapped: boolean;
  /** The programs and configuration files that it reports using, each with its `FileStatus` signature. */
  parts: [path: string, signature: string][];
}

const DEFAULT_COMPILERS = ["g++", "clang++", "c++"];
const [OLDEST_LLVM, NEWEST_LLVM] = [11, 40];
const FAST_LINKERS = [
  ["mold", "ld.mold"],
  ["lld", "ld.lld"],
] as const;
const COMPILER_VARIABLES = [
  "CPATH",
  "CPLUS_INCLUDE_PATH",
  "C_INCLUDE_PATH",
  "LIBRARY_PATH",
  "COMPILER_PATH",
  "GCC_EXEC_PREFIX",
  "SOURCE_DATE_EPOCH",
  "SDKROOT",
  "DEVELOPER_DIR",
  "MACOSX_DEPLOYMENT_TARGET",
  "CCC_OVERRIDE_OPTIONS",
];
/** Has the compiler list its macros, and the programs, arguments and folders that it uses. */
const IDENTIFY_FLAGS = ["-x", "c++", "-std=c++17", "-dM", "-E", "-v", "-"];
const INSTALL_HINT =
  "install g++ or clang++ (on Debian and Ubuntu: `apt install g++`), or set CXX to a compiler's path";

export function findProgram(name: string): string | undefined {
  const folders = name.includes("/") ? ["."] : (process.env.PATH ?? "").split(":");
  return folders.map((folder) => resolve(folder, name)).find((path) => observeKind(path) === "file" && Bun.which(path));
}

/** Finds `name`, or else the newest `name-VERSION`, which is how Debian names LLVM's programs. */
export function findVersioned(name: string): string | undefined {
  const versions = Array.from(
    { length: NEWEST_LLVM - OLDEST_LLVM + 1 },
    (_, index) => `${name}-${NEWEST_LLVM - index}`,
  );
  return [name, ...versions].values().map(findProgram).find(Boolean);
}

/**
 * Finds a tool of the compiler's own release. It tries the compiler's path with `driverName` replaced, so that
 * `/opt/bin/arm-g++-12` gives `/opt/bin/arm-gcov-12`, and then a name such as `gcov-12` on PATH.
 */
export function findToolOf(
  { command: [program = ""], version }: Compiler,
  tool: string,
  driverName: RegExp,
): string | undefined {
  const beside = join(dirname(program), basename(program).replace(driverName, tool));
  return beside !== program && isFile(beside) ? beside : findProgram(`${tool}-${Number.parseInt(version, 10)}`);
}

function signatureOf(path: string | undefined): string {
  return (path && observe(path)?.signature) || "";
}

/** Hashed by content, so that the same compiler on another machine shares the remote cache. SHA-256 takes 0.2 s. */
function contentHashOf(path: string | undefined): string {
  if (!path || !isFile(path)) return "";
  // The file is read in pieces, since allocating memory for all of it costs several times more than hashing it.
  const piece = Buffer.allocUnsafe(2 ** 18);
  return withOpenFile(path, "r", (descriptor) => {
    let hash = 0n;
    for (let length = readSync(descriptor, piece); length > 0; length = readSync(descriptor, piece))
      hash = Bun.hash.wyhash(piece.subarray(0, length), hash);
    return hash.toString();
  });
}

function programsOf(command: readonly string[]): (string | undefined)[] {
  return [...command.map((word) => (word.startsWith("-") ? undefined : findProgram(word))), findProgram("as")];
}

function environment(): (string | undefined)[] {
  return COMPILER_VARIABLES.map((name) => process.env[name]);
}

export function includeFoldersFromEnvironment(): string[] {
  return ["CPATH", "CPLUS_INCLUDE_PATH"].flatMap((name) => (process.env[name] ? process.env[name].split(":") : []));
}

/** The compiler that a variable names, with its arguments. */
export function commandFrom(variable: "CXX" | "CC", cwd: string): string[] | undefined {
  const setting = process.env[variable]?.trim();
  if (!setting) return undefined;
  const [name = "", ...rest] = isFile(setting) ? [setting] : splitWords(setting, variable);
  const hint = variable === "CXX" ? INSTALL_HINT : "install it, or unset CC";
  return [
    findProgram(name) ?? fail(`the compiler \`${name}\`, which ${variable} names, was not found`, { hint }),
    ...readUserFlags(rest, cwd),
  ];
}

function defaultCommand(): string[] {
  const found = DEFAULT_COMPILERS.values().map(findProgram).find(Boolean) ?? findVersioned("clang++");
  if (!found)
    fail(`no C++ compiler was found: PATH has none of ${DEFAULT_COMPILERS.join(", ")}`, { hint: INSTALL_HINT });
  return [found];
}

async function examine(command: string[], cwd: string, output: ToolResult): Promise<Compiler> {
  const ask = async (...args: string[]): Promise<string> =>
    (await runTool([...command, ...args], { cwd })).stdout.toString().trim();
  const tryLinker = async (name: string): Promise<string | undefined> =>
    (await runTool([...command, `-fuse-ld=${name}`, "-Wl,--version"], { cwd })).ok ? `-fuse-ld=${name}` : undefined;
  const [target, linkerHelp, ...linkers] = await Promise.all([
    ask("-dumpmachine"),
    ask("-Wl,--help"),
    ...FAST_LINKERS.map(([name, program]) => (findProgram(program) ? tryLinker(name) : undefined)),
  ]);
  const macros = output.stdout.toString();
  const numbers = (...names: string[]): string =>
    names.map((name) => new RegExp(`#define ${name} (\\d+)`).exec(macros)?.[1]).join(".");
  if (macros.includes("#define _MSC_VER "))
    fail(`lev cannot build for ${target}`, { hint: "for Windows, use `--target x86_64-w64-mingw32`" });
  if (!output.ok || !macros.includes("#define __GNUC__")) {
    fail(`\`${command.join(" ")}\` does not work as a C++17 compiler`, {
      notes: output.stderr.trim() ? [{ message: `it says: ${output.stderr.trim().split("\n").at(-1)}` }] : [],
      hint: INSTALL_HINT,
    });
  }
  const family = macros.includes("#define __clang__") ? "clang" : "gcc";
  const version =
    family === "clang"
      ? numbers("__clang_major__", "__clang_minor__", "__clang_patchlevel__")
      : numbers("__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__");
  // mold links only ELF. Clang also finds the lld of its own release, which need not be on PATH.
  const isElf = platformOf(target).objectFormat === "elf";
  const fastLinker = (isElf && linkers.find(Boolean)) || (family === "clang" ? await tryLinker("lld") : undefined);
  // Only lld for ELF has that option, and GNU ld.
  const listsLinkerInputs = linkerHelp.includes("--dependency-file") && (isElf || family === "gcc");
  const searchList = /search starts here:\n((?: .*\n)*)End of search/.exec(output.stderr)?.[1] ?? "";
  const searched = (searchList.match(/\S.*/g) ?? []).map((folder) =>
    resolve(folder.replace(/ \(framework directory\)$/, "")),
  );
  const fromEnvironment = includeFoldersFromEnvironment().map((folder) => resolve(folder));
  const report = readDriverReport(output.stderr);
  const parts = report.files.flatMap((name) => (name.includes("/") ? resolve(cwd, name) : (findProgram(name) ?? [])));
  const isWrapped = !isDriverItself(command[0] ?? "", report);
  return {
    command,
    family,
    version,
    isApple: macros.includes("#define __apple_build_version__ "),
    target,
    fastLinker,
    listsLinkerInputs,
    includeFolders: searched.filter((folder) => !fromEnvironment.includes(folder)),
    identity: actionKey(
      command.slice(1),
      programsOf(command).map(contentHashOf),
      parts.map(contentHashOf),
      // A wrapper can add flags that change no macro.
      isWrapped && report.arguments,
      environment(),
      macros,
      output.stderr.match(/^.* version .*$/gm),
    ),
    driverFlags: report.driverFlags,
    isWrapped,
    parts: parts.map((path) => [path, signatureOf(path)]),
  };
}

/**
 * Describes a compiler. For a real driver, the description is cached for as long as its files are unchanged. A wrapper
 * can choose another compiler without changing itself, so it is run in every build, and its output is part of the key:
 *
 *   #!/bin/sh
 *   exec "$(cat .chosen-compiler)" "$@"
 *
 * `cwd` is the folder that the compiler will run in, since a version manager's shim chooses the compiler by folder.
 */
export async function compilerAt(command: string[], cwd = process.cwd()): Promise<Compiler> {
  const programs = [...programsOf(command), ...FAST_LINKERS.map(([, program]) => findProgram(program))];
  const key = actionKey(LEV_IDENTITY, command, programs.map(signatureOf), environment());
  const cached = (name: ActionKey): CachedJson<Compiler> =>
    new CachedJson("compilers", name, ({ parts }) =>
      parts?.every(([path, signature]) => signatureOf(path) === signature),
    );
  const driver = cached(key).read();
  if (driver) return driver;
  const output = await runTool([...command, ...IDENTIFY_FLAGS], { cwd });
  const wrappedKey = actionKey(key, output.stdout.toString(), output.stderr);
  let compiler = cached(wrappedKey).read();
  if (!compiler) {
    compiler = await examine(command, cwd, output);
    cached(compiler.isWrapped ? wrappedKey : key).write(compiler);
  }
  if (compiler.isWrapped) observeOutput([...command, ...IDENTIFY_FLAGS], cwd, output);
  return compiler;
}

/** The user's compiler. */
export function findCompiler(cwd = process.cwd()): Promise<Compiler> {
  return compilerAt(commandFrom("CXX", cwd) ?? defaultCommand(), cwd);
}

/** Extra environment variables for a compile. ccache would otherwise identify a wrapper by its size and time alone. */
export function compileEnvironment({ isWrapped, identity }: Compiler): Record<string, string> {
  return isWrapped ? { CCACHE_COMPILERCHECK: `string:${identity}` } : {};
}
