// The cache variables that make CMake use lev's compiler, flags and target.
import { basename, join } from "node:path";
import { writeFile } from "../../support/files.ts";
import { type Compiler, findToolOf } from "../compiler.ts";
import { platformOf } from "../platform.ts";
import { debianTriple, isCrossTarget } from "../target.ts";

export type Variables = Record<string, string>;

export interface CMakeToolchain {
  compiler: Compiler;
  /** The compiler that CC names. Without it, the C driver that goes with `compiler` is used. */
  cCompiler?: Compiler;
  /** These include the flags that are part of the compiler's command. */
  cxxFlags: string[];
  cFlags: string[];
  isRelease: boolean;
}

const SYSTEM_NAMES = { linux: "Linux", windows: "Windows", macos: "Darwin", other: "Generic" };

/** Splits `ccache g++ -m32` before its first flag. */
export function splitCommand(command: readonly string[]): { program: string[]; flags: string[] } {
  const start = command.findIndex((word) => word.startsWith("-"));
  const end = start < 0 ? command.length : start;
  return { program: command.slice(0, end), flags: command.slice(end) };
}

/** CMake links C programs with the C compiler, so the C++ driver with `-x c` would not do. */
function cProgramOf({ compiler, cCompiler }: CMakeToolchain): string[] | undefined {
  if (cCompiler) return splitCommand(cCompiler.command).program;
  const tool = compiler.family === "clang" ? "clang" : "gcc";
  const driver = splitCommand(compiler.command).program.findLast((word) => basename(word).includes("++"));
  const found = findToolOf({ ...compiler, command: [driver ?? ""] }, tool, /(clang|g|c)\+\+/);
  return found === undefined ? undefined : [found];
}

/** CMake pastes these variables into build files and shell commands. Any flag that is not plain goes into a file. */
function flagsVariable(flags: readonly string[], file: string): string {
  if (flags.every((flag) => /^[\w@+=:,./-]+$/.test(flag))) return flags.join(" ");
  writeFile(file, flags.map((flag) => flag.replace(/[\s"'\\]/g, "\\$&")).join("\n"));
  return `"@${file}"`;
}

function crossVariables(triple: string): Variables {
  if (!isCrossTarget(triple)) return {};
  const { name } = platformOf(triple);
  const system = { CMAKE_SYSTEM_NAME: SYSTEM_NAMES[name], CMAKE_SYSTEM_PROCESSOR: triple.split("-")[0] ?? "" };
  // Linux keeps each processor's libraries in folders of their own. For another system, none of this machine's will do.
  if (name === "linux") return system;
  const roots = [`/usr/${debianTriple(triple)}`, ...(process.env.CMAKE_PREFIX_PATH?.split(":") ?? [])];
  const modes = ["LIBRARY", "INCLUDE", "PACKAGE"].map((kind) => [`CMAKE_FIND_ROOT_PATH_MODE_${kind}`, "ONLY"]);
  return { ...system, CMAKE_FIND_ROOT_PATH: roots.join(";"), ...Object.fromEntries(modes) };
}

/** `work` is the folder of this CMake build. */
export function toolchainVariables(toolchain: CMakeToolchain, work: string): Variables {
  const { compiler, cxxFlags, cFlags, isRelease } = toolchain;
  const cProgram = cProgramOf(toolchain);
  const type = isRelease ? "Release" : "Debug";
  return {
    LEV_LANGUAGES: cProgram ? "C;CXX" : "CXX",
    CMAKE_CXX_COMPILER: splitCommand(compiler.command).program.join(";"),
    ...(cProgram && { CMAKE_C_COMPILER: cProgram.join(";") }),
    CMAKE_CXX_FLAGS: flagsVariable(cxxFlags, join(work, "cxx-flags")),
    CMAKE_C_FLAGS: flagsVariable(cFlags, join(work, "c-flags")),
    CMAKE_BUILD_TYPE: type,
    // The profile's flags are already among the others.
    [`CMAKE_CXX_FLAGS_${type.toUpperCase()}`]: "",
    [`CMAKE_C_FLAGS_${type.toUpperCase()}`]: "",
    // CMake 4 otherwise refuses a project that asks for an older version than this.
    CMAKE_POLICY_VERSION_MINIMUM: "3.5",
    ...crossVariables(compiler.target),
  };
}
