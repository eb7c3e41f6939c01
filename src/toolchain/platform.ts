// What lev assumes of the platform that it builds for. All of it follows from the compiler's target triple.
import { type OperatingSystem, operatingSystemOf } from "../support/triple.ts";

/** A shared library is linked by other programs. A plugin is loaded by a running program, which is its host. */
export type LibraryKind = "shared" | "plugin";

export interface Platform {
  name: OperatingSystem;
  objectFormat: "elf" | "coff" | "mach-o";
  programSuffix: string;
  sharedSuffix: string;
  pluginSuffix: string;
  /** Whether the dynamic initializers of the last object on the link line run first. */
  initializesInReverse: boolean;
  /** The compile flags for code that goes into a shared library or a plugin. */
  positionIndependentFlags: readonly string[];
  /** The operation and modifiers for `ar` to make an archive with an index. */
  archiverFlags: string;
  /** The link flags that make an undefined symbol in a shared library an error. */
  noUndefinedFlags: readonly string[];
  /** The link flags for a plugin, which leave its undefined symbols to the host where the platform can. */
  pluginFlags: readonly string[];
  /** The link flags with which a program lets its plugins use its symbols. */
  exportSymbolsFlags: readonly string[];
  /** The link flags that give a shared library the name that its users record, and look for when they start. */
  sharedNameFlags(file: string): string[];
}

const LINUX: Platform = {
  name: "linux",
  objectFormat: "elf",
  programSuffix: "",
  sharedSuffix: ".so",
  pluginSuffix: ".so",
  initializesInReverse: false,
  positionIndependentFlags: ["-fPIC"],
  archiverFlags: "rcsD",
  noUndefinedFlags: ["-Wl,-z,defs"],
  // Without `-Bsymbolic`, a variable that the host also defines would be the host's, and be initialized a second time.
  pluginFlags: ["-shared", "-Wl,-Bsymbolic"],
  exportSymbolsFlags: ["-rdynamic"],
  // `-Wl,` would split the name at its commas.
  sharedNameFlags: (file) => ["-Xlinker", `-soname=${file}`],
};

const WINDOWS: Platform = {
  name: "windows",
  objectFormat: "coff",
  programSuffix: ".exe",
  sharedSuffix: ".dll",
  pluginSuffix: ".dll",
  // MinGW's start-up code walks the `.ctors` section from its end.
  initializesInReverse: true,
  positionIndependentFlags: [],
  archiverFlags: "rcsD",
  // A DLL can never have undefined symbols. So a plugin links its host's import library.
  noUndefinedFlags: [],
  pluginFlags: ["-shared"],
  exportSymbolsFlags: ["-Wl,--export-all-symbols"],
  // The linker takes a DLL's name from its output file.
  sharedNameFlags: () => [],
};

const MACOS: Platform = {
  name: "macos",
  objectFormat: "mach-o",
  programSuffix: "",
  sharedSuffix: ".dylib",
  // This is what CMake and Python use for a bundle.
  pluginSuffix: ".so",
  initializesInReverse: false,
  positionIndependentFlags: ["-fPIC"],
  // Apple's `ar` has no `D`.
  archiverFlags: "rcs",
  // This is the linker's default.
  noUndefinedFlags: [],
  pluginFlags: ["-bundle", "-Wl,-undefined,dynamic_lookup"],
  exportSymbolsFlags: ["-Wl,-export_dynamic"],
  sharedNameFlags: (file) => ["-Xlinker", "-install_name", "-Xlinker", `@rpath/${file}`],
};

const PLATFORMS: Record<OperatingSystem, Platform> = {
  linux: LINUX,
  windows: WINDOWS,
  macos: MACOS,
  other: { ...LINUX, name: "other" },
};

export function platformOf(triple: string): Platform {
  return PLATFORMS[operatingSystemOf(triple)];
}

/** `app`, or `app.exe`. */
export function programFileName({ programSuffix }: Platform, name: string): string {
  return name + programSuffix;
}

/** `libgeo.so` for a shared library, and `geo.so` for a plugin. */
export function libraryFileName({ sharedSuffix, pluginSuffix }: Platform, name: string, kind: LibraryKind): string {
  return kind === "shared" ? `lib${name}${sharedSuffix}` : name + pluginSuffix;
}

/** `libgeo.so.1.2` or `libgeo.1.2.dylib`. A DLL has no version in its name, as Windows has no links to stand for it. */
export function versionedLibraryName({ objectFormat, sharedSuffix }: Platform, name: string, version: string): string {
  if (objectFormat === "elf") return `lib${name}${sharedSuffix}.${version}`;
  return `lib${name}${objectFormat === "coff" ? "" : `.${version}`}${sharedSuffix}`;
}

/** The file that others link to use a Windows DLL or program: `libgeo.dll.a` for `libgeo.dll`, `app.exe.a` for `app.exe`. */
export function importLibraryOf({ objectFormat }: Platform, path: string): string | undefined {
  return objectFormat === "coff" ? `${path}.a` : undefined;
}

/** Takes objects in the order in which their dynamic initializers must run, and returns them in link order. */
export function inLinkOrder<T>({ initializesInReverse }: Platform, objects: readonly T[]): readonly T[] {
  return initializesInReverse ? objects.toReversed() : objects;
}

/** The link flags for a library whose users know it as `file`. `compileFlags` are those of its objects. */
export function libraryLinkFlags(
  platform: Platform,
  kind: LibraryKind,
  file: string,
  compileFlags: readonly string[],
): string[] {
  if (kind === "plugin") return [...platform.pluginFlags];
  // A sanitizer's own functions come with the program.
  const isSanitized = compileFlags.some((flag) => flag.startsWith("-fsanitize"));
  return ["-shared", ...platform.sharedNameFlags(file), ...(isSanitized ? [] : platform.noUndefinedFlags)];
}
