import { closeSync, openSync, readSync } from "node:fs";
import { isAbsolute, join, resolve } from "node:path";
import { fail } from "../support/diagnostic.ts";
import { isFile, readCachedJson, writeIfPossible } from "../support/files.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { cacheFolder } from "../support/home.ts";
import { observe, observeKind } from "../support/observed.ts";
import { runTool } from "../support/process.ts";
import { LEV_IDENTITY } from "../support/version.ts";
import { splitWords } from "../support/words.ts";

export interface Compiler {
  command: string[];
  family: "gcc" | "clang";
  version: string;
  target: string;
  /** Changes whenever the compiler, or the environment that it reads, does. */
  identity: ActionKey;
  /** The flag that picks the fastest linker that is installed and works with this compiler. */
  fastLinker?: string;
  /** Whether the linkers take `--dependency-file`. */
  listsLinkerInputs: boolean;
  /** Where it looks for the system's headers. */
  includeFolders: string[];
  /** The program behind the driver, with its signature. */
  backEnd: [path: string, signature: string];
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
];
const INSTALL_HINT =
  "install g++ or clang++ (on Debian and Ubuntu: `apt install g++`), or set CXX to a compiler's path";

export function findProgram(name: string): string | undefined {
  const folders = name.includes("/") ? ["."] : (process.env.PATH ?? "").split(":");
  return folders.map((folder) => resolve(folder, name)).find((path) => observeKind(path) === "file" && Bun.which(path));
}

/** A program by its plain name, or else the newest of those with a version after it, as Debian names LLVM's. */
export function findVersioned(name: string): string | undefined {
  const versions = Array.from(
    { length: NEWEST_LLVM - OLDEST_LLVM + 1 },
    (_, index) => `${name}-${NEWEST_LLVM - index}`,
  );
  return [name, ...versions].values().map(findProgram).find(Boolean);
}

function signatureOf(path: string | undefined): string {
  return (path && observe(path)?.signature) || "";
}

/** By content, so that the same compiler on another machine shares the remote cache. SHA-256 would take 0.2 s. */
function contentOf(path: string | undefined): string {
  if (!path || !isFile(path)) return "";
  // In pieces, since fresh memory for all of it costs several times more than hashing it.
  const [descriptor, piece] = [openSync(path, "r"), Buffer.allocUnsafe(2 ** 18)];
  try {
    let hash = 0n;
    for (let length = readSync(descriptor, piece); length > 0; length = readSync(descriptor, piece))
      hash = Bun.hash.wyhash(piece.subarray(0, length), hash);
    return hash.toString();
  } finally {
    closeSync(descriptor);
  }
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
export function commandFrom(variable: "CXX" | "CC"): string[] | undefined {
  const setting = process.env[variable]?.trim();
  if (!setting) return undefined;
  const [name = "", ...rest] = isFile(setting) ? [setting] : splitWords(setting, variable);
  const hint = variable === "CXX" ? INSTALL_HINT : "install it, or unset CC";
  return [
    findProgram(name) ?? fail(`the compiler \`${name}\`, which ${variable} names, was not found`, { hint }),
    ...rest,
  ];
}

function defaultCommand(): string[] {
  const found = DEFAULT_COMPILERS.values().map(findProgram).find(Boolean) ?? findVersioned("clang++");
  return [
    found ??
      fail(`no C++ compiler was found: PATH has none of ${DEFAULT_COMPILERS.join(", ")}`, { hint: INSTALL_HINT }),
  ];
}

async function examine(command: string[]): Promise<Compiler> {
  const ask = async (...args: string[]): Promise<string> =>
    (await runTool([...command, ...args])).stdout.toString().trim();
  const tryLinker = async (name: string): Promise<string | undefined> =>
    (await runTool([...command, `-fuse-ld=${name}`, "-Wl,--version"])).ok ? `-fuse-ld=${name}` : undefined;
  const [probe, target, backEnd, linkerHelp, ...linkers] = await Promise.all([
    runTool([...command, "-x", "c++", "-std=c++17", "-dM", "-E", "-v", "-"]),
    ask("-dumpmachine"),
    ask("-print-prog-name=cc1plus"),
    ask("-Wl,--help"),
    ...FAST_LINKERS.map(([name, program]) => (findProgram(program) ? tryLinker(name) : undefined)),
  ]);
  const macros = probe.stdout.toString();
  const numbers = (...names: string[]): string =>
    names.map((name) => new RegExp(`#define ${name} (\\d+)`).exec(macros)?.[1]).join(".");
  if (!probe.ok || !macros.includes("#define __GNUC__")) {
    fail(`\`${command.join(" ")}\` does not work as a C++17 compiler`, {
      notes: probe.stderr.trim() ? [{ message: `it says: ${probe.stderr.trim().split("\n").at(-1)}` }] : [],
      hint: INSTALL_HINT,
    });
  }
  const family = macros.includes("#define __clang__") ? "clang" : "gcc";
  const version =
    family === "clang"
      ? numbers("__clang_major__", "__clang_minor__", "__clang_patchlevel__")
      : numbers("__GNUC__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__");
  // Clang also finds the lld of its own release, which need not be on PATH.
  const fastLinker = linkers.find(Boolean) ?? (family === "clang" ? await tryLinker("lld") : undefined);
  const listsLinkerInputs = linkerHelp.includes("--dependency-file");
  const searched = (/search starts here:\n((?: .*\n)*)End of search/.exec(probe.stderr)?.[1]?.match(/\S.*/g) ?? []).map(
    (folder) => resolve(folder),
  );
  const fromEnvironment = includeFoldersFromEnvironment().map((folder) => resolve(folder));
  const signature = signatureOf(isAbsolute(backEnd) ? backEnd : undefined);
  return {
    command,
    family,
    version,
    target,
    fastLinker,
    listsLinkerInputs,
    includeFolders: searched.filter((folder) => !fromEnvironment.includes(folder)),
    identity: actionKey(
      command.slice(1),
      programsOf(command).map(contentOf),
      contentOf(signature && backEnd),
      environment(),
      macros,
      probe.stderr.match(/^.* version .*$/gm),
    ),
    backEnd: [signature ? backEnd : "", signature],
  };
}

/** What a compiler is like is remembered for as long as its files stay the same. */
export async function compilerAt(command: string[]): Promise<Compiler> {
  const key = actionKey(command, programsOf(command).map(signatureOf), environment());
  const linkers = FAST_LINKERS.map(([, program]) => signatureOf(findProgram(program)));
  const path = join(cacheFolder(), "compilers", `${actionKey(LEV_IDENTITY, key, linkers)}.json`);
  const known = readCachedJson<Compiler>(path);
  if (known?.backEnd && signatureOf(known.backEnd[0]) === known.backEnd[1]) return known;
  const compiler = await examine(command);
  writeIfPossible(path, JSON.stringify(compiler));
  return compiler;
}

/** The user's compiler. */
export function findCompiler(): Promise<Compiler> {
  return compilerAt(commandFrom("CXX") ?? defaultCommand());
}
