import { splitWords } from "../support/words.ts";
import type { Compiler } from "./compiler.ts";

export interface FlagSettings {
  std: string;
  isRelease: boolean;
  defines: readonly string[];
  /** The manifest's, and lev's own for link-time optimization and the like. */
  extra: readonly string[];
}

export function flagsFromEnvironment(variable: "CXXFLAGS" | "CFLAGS" | "LDFLAGS"): string[] {
  return splitWords(process.env[variable] ?? "", variable);
}

/** The flags that decide what a program means, but for its include folders. The user's come last, and so win. */
export function languageFlags({ std, isRelease, defines, extra }: FlagSettings): string[] {
  const profile = isRelease ? ["-O2", "-DNDEBUG"] : ["-O0", "-g"];
  return [
    `-std=${std}`,
    ...profile,
    ...defines.map((define) => `-D${define}`),
    ...extra,
    ...flagsFromEnvironment("CXXFLAGS"),
  ];
}

/** Makes messages one line each, with columns in bytes, for lev to read and show with the source line. */
export function messageFlags({ family, version }: Compiler): string[] {
  if (family === "clang")
    return ["-fno-color-diagnostics", "-fno-caret-diagnostics", "-fno-diagnostics-fixit-info", "-Qunused-arguments"];
  const columns = Number.parseInt(version, 10) >= 11 ? ["-fdiagnostics-column-unit=byte"] : [];
  return ["-fdiagnostics-color=never", "-fno-diagnostics-show-caret", "-fmessage-length=0", ...columns];
}

/** Has the compiler report every error and no warning. */
export function allErrorsFlags({ family }: Compiler): string[] {
  return ["-w", "-Wno-fatal-errors", family === "clang" ? "-ferror-limit=0" : "-fmax-errors=0"];
}

export function precompiledSuffix({ family }: Compiler): string {
  return family === "clang" ? ".pch" : ".gch";
}

export function precompileFlags({ family }: Compiler): string[] {
  return ["-x", "c++-header", ...(family === "clang" ? ["-fpch-instantiate-templates"] : [])];
}

export function usePrecompiledFlags(compiler: Compiler, header: string): string[] {
  return compiler.family === "clang" ? ["-include-pch", header + precompiledSuffix(compiler)] : ["-include", header];
}

/** Whether the flags put a file's text before every unit. */
export function forcesInclude(flags: readonly string[]): boolean {
  return flags.some((flag) => /^--?(include|imacros)/.test(flag));
}

export function ltoFlags({ family }: Compiler): string[] {
  return [family === "clang" ? "-flto=thin" : "-flto=auto"];
}

/** Link-time optimization starts variables in an order of its own, so objects that start any are left out of it. */
export function withoutLtoFlags(flags: readonly string[]): string[] {
  return flags.some((flag) => flag.startsWith("-flto")) ? ["-fno-lto"] : [];
}

/**
 * Has GCC assume nothing about another function of the same run, which the linker may replace. Even at `-O0` it would
 * otherwise note that a callee cannot throw, and leave out the caller's clean-up. Clang does so whatever its flags.
 */
export const REPLACEABLE_FLAGS = ["-fPIC"];

/** Whether the user's flags leave `REPLACEABLE_FLAGS` in force, with no optimization across functions. */
export function keepsReplaceable(flags: readonly string[]): boolean {
  return !flags.some((flag) =>
    /^(-O(?!0)|-flto|-fvisibility|-f(no-)?pi[ce]$|-fno-PI[CE]|-fPIE|-fno-semantic|-fipa|-finline|-fwhole|-static|-m(32|x32)|@|-fsanitize|--coverage)/.test(
      flag,
    ),
  );
}

/** The flag for the fastest linker that suits the others. GCC's link-time optimization needs a plugin that lld lacks. */
export function fastLinkerFlags({ family, fastLinker }: Compiler, flags: readonly string[]): string[] {
  const needsPlugin = family === "gcc" && flags.some((flag) => flag.startsWith("-flto"));
  const isUnfit =
    flags.some((flag) => /^(-fuse-ld=|--ld-path=)/.test(flag)) || (needsPlugin && fastLinker?.endsWith("lld"));
  return fastLinker === undefined || isUnfit ? [] : [fastLinker];
}

export function hasDebugInfo(flags: readonly string[]): boolean {
  return (flags.findLast((flag) => flag.startsWith("-g")) ?? "-g0") !== "-g0";
}

/** Whether a compile writes or reads files that are named after its object, which no cache knows of. */
export function makesSideFiles(flags: readonly string[]): boolean {
  return flags.some((flag) =>
    /^(--?coverage|-f(test-coverage|profile|auto-profile|dump|time-trace|stack-usage)|-gsplit-dwarf|--?save-temps)/.test(
      flag,
    ),
  );
}

/** What may be files that the compiler reads without reporting them: response files, specs, plugins, ignore lists. */
export function filesNamedBy(flags: readonly string[]): string[] {
  return flags.flatMap((flag) => /^(?:@|--?(?:specs|config|fplugin|f[\w-]*list)=)(.+)$/s.exec(flag)?.[1] ?? []);
}

/** The values of one kind of flag, each of which may be attached to it or be the next word. */
export function valuesOf(flags: readonly string[], flag: RegExp): string[] {
  return flags.flatMap((word, index) => {
    const name = flag.exec(word)?.[0];
    return name === undefined ? [] : word.slice(name.length) || (flags[index + 1] ?? []);
  });
}

/** Whether the flags ask for this very machine's processor, so that no answer about them holds on another. */
export function dependsOnMachine(flags: readonly string[]): boolean {
  return flags.some((flag) => flag.endsWith("=native") || flag.startsWith("@"));
}
