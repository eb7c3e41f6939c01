import { splitWords } from "../support/words.ts";
import type { Compiler } from "./compiler.ts";
import { groupOptions, readUserFlags } from "./user-flags.ts";

export interface FlagSettings {
  std: string;
  isRelease: boolean;
  defines: readonly string[];
  /** The user's flags, and lev's own such as `-flto`. They come last, and so take precedence. */
  extra: readonly string[];
}

/** The first release of each compiler that accepts `c++YEAR`, and the draft name that earlier releases need. */
const DRAFT_NAMES = [
  { year: "20", draft: "2a", gcc: 10, clang: 10 },
  { year: "23", draft: "2b", gcc: 11, clang: 17 },
];

/** The flags in an environment variable. The paths of response files are relative to `cwd`. */
export function flagsFromEnvironment(variable: "CXXFLAGS" | "CFLAGS" | "LDFLAGS", cwd = process.cwd()): string[] {
  return readUserFlags(splitWords(process.env[variable] ?? "", variable), cwd);
}

/** The first version of Apple's Clang that is based on each release of LLVM, newest first. */
const APPLE_RELEASES = [
  ["17.0.0", 19],
  ["16.0.0", 17],
  ["15.0.0", 16],
  ["14.0.3", 15],
  ["14.0.0", 14],
  ["13.1.6", 13],
  ["13.0.0", 12],
  ["12.0.5", 11],
  ["12.0.0", 10],
] as const;

/** The release of GCC or LLVM whose features the compiler has. */
export function majorVersion({ version, isApple }: Pick<Compiler, "version" | "isApple">): number {
  if (!isApple) return Number.parseInt(version, 10);
  return APPLE_RELEASES.find(([first]) => version.localeCompare(first, "en", { numeric: true }) >= 0)?.[1] ?? 9;
}

/** Rewrites a `-std=` flag to the name that this compiler accepts. Any other flag is returned unchanged. */
export function withStandardName(compiler: Pick<Compiler, "family" | "version" | "isApple">, flag: string): string {
  const [, start, year] = /^(--?std=(?:c|gnu)\+\+)(\d+)$/.exec(flag) ?? [];
  const names = DRAFT_NAMES.find((each) => each.year === year);
  return names && majorVersion(compiler) < names[compiler.family] ? start + names.draft : flag;
}

/** The flags that affect the meaning of the code, other than the include folders. */
export function languageFlags(compiler: Compiler, { std, isRelease, defines, extra }: FlagSettings): string[] {
  const profile = isRelease ? ["-O2", "-DNDEBUG"] : ["-O0", "-g"];
  return [`-std=${std}`, ...profile, ...defines.map((define) => `-D${define}`), ...extra].map((flag) =>
    withStandardName(compiler, flag),
  );
}

/** Makes messages one line each, with columns in bytes, for lev to read and show with the source line. */
export function messageFlags(compiler: Compiler): string[] {
  if (compiler.family === "clang")
    return [
      ...["-fdiagnostics-format=clang", "-fshow-source-location", "-fshow-column", "-fmessage-length=0"],
      ...["-fno-color-diagnostics", "-fno-caret-diagnostics", "-fno-diagnostics-fixit-info", "-Qunused-arguments"],
    ];
  // From GCC 11 on, one flag turns off every decoration, including later ones such as the nested notes of GCC 16.
  const plain =
    majorVersion(compiler) >= 11
      ? ["-fdiagnostics-plain-output", "-fdiagnostics-column-unit=byte", "-fdiagnostics-column-origin=1"]
      : ["-fdiagnostics-color=never", "-fno-diagnostics-show-caret"];
  return [...plain, "-fshow-column", "-fmessage-length=0"];
}

/** Has the compiler report every error and no warning. */
export function allErrorsFlags({ family }: Compiler): string[] {
  return ["-w", "-Wno-fatal-errors", family === "clang" ? "-ferror-limit=0" : "-fmax-errors=0"];
}

export function precompiledSuffix({ family }: Compiler): string {
  return family === "clang" ? ".pch" : ".gch";
}

export function precompileFlags(compiler: Compiler): string[] {
  const canInstantiate = compiler.family === "clang" && majorVersion(compiler) >= 11;
  return ["-x", "c++-header", ...(canInstantiate ? ["-fpch-instantiate-templates"] : [])];
}

export function usePrecompiledFlags(compiler: Compiler, header: string): string[] {
  return compiler.family === "clang" ? ["-include-pch", header + precompiledSuffix(compiler)] : ["-include", header];
}

/** Whether the flags have `-include` or `-imacros`, which the compiler reads before every unit. */
export function forcesInclude(flags: readonly string[]): boolean {
  return flags.some((flag) => /^--?(include|imacros)/.test(flag));
}

export function ltoFlags({ family }: Compiler): string[] {
  return [family === "clang" ? "-flto=thin" : "-flto=auto"];
}

/** Link-time optimization reorders dynamic initializers, so objects that have any are compiled without it. */
export function withoutLtoFlags(flags: readonly string[]): string[] {
  return flags.some((flag) => flag.startsWith("-flto")) ? ["-fno-lto"] : [];
}

/** Picks the fastest linker that works with these flags. GCC's link-time optimization needs a plugin that lld lacks. */
export function fastLinkerFlags({ family, fastLinker }: Compiler, flags: readonly string[]): string[] {
  const needsPlugin = family === "gcc" && flags.some((flag) => flag.startsWith("-flto"));
  const isUnfit =
    flags.some((flag) => /^(-fuse-ld=|--ld-path=)/.test(flag)) || (needsPlugin && fastLinker?.endsWith("lld"));
  return fastLinker === undefined || isUnfit ? [] : [fastLinker];
}

export function hasDebugInfo(flags: readonly string[]): boolean {
  return (flags.findLast((flag) => flag.startsWith("-g")) ?? "-g0") !== "-g0";
}

/** Whether a compile reads or writes files beside its object, such as `.dwo` or `.gcno`. No cache tracks those. */
export function usesAuxiliaryFiles(flags: readonly string[]): boolean {
  return flags.some((flag) =>
    /^(--?coverage|-f(test-coverage|profile|auto-profile|dump|time-trace|stack-usage)|-gsplit-dwarf|--?save-temps)/.test(
      flag,
    ),
  );
}

/** Files that the compiler may read without listing them in a depfile: response files, specs, plugins, ignore lists. */
export function filesNamedBy(flags: readonly string[]): string[] {
  return groupOptions(flags).flatMap(
    (option) =>
      /^(?:@|--?(?:specs|config|ivfsoverlay|f(?:pass-)?plugin|fmodule-map-file|f[\w-]*list)=)(.+)$/s.exec(
        option.join("="),
      )?.[1] ?? [],
  );
}

/** The values of one kind of flag, each of which may be attached to it or be the next word. */
export function valuesOf(flags: readonly string[], flag: RegExp): string[] {
  return flags.flatMap((word, index) => {
    const name = flag.exec(word)?.[0];
    return name === undefined ? [] : word.slice(name.length) || (flags[index + 1] ?? []);
  });
}

/** Whether the flags may select this machine's own CPU, so that a cached result could be wrong on another machine. */
export function dependsOnMachine(flags: readonly string[]): boolean {
  return flags.some((flag) => flag.endsWith("=native") || flag.startsWith("@"));
}
