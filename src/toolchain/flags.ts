import { splitWords } from "../support/words.ts";
import type { Compiler } from "./compiler.ts";

export interface FlagSettings {
  std: string;
  isRelease: boolean;
  defines: readonly string[];
  /** From `[system]` libraries and the command line. */
  extra: readonly string[];
}

export function flagsFromEnvironment(variable: "CXXFLAGS" | "LDFLAGS"): string[] {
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
