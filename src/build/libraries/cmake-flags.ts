// Chooses which of the program's flags a CMake library is built with. It gets all that can change the generated code,
// and none that would only keep two projects from sharing the build.
import { isAbsolute, resolve } from "node:path";
import { isFile, readIfExists } from "../../support/files.ts";
import { actionKey, hashContent } from "../../support/hash.ts";
import { cCommand, cCompilerFor } from "../../toolchain/c.ts";
import { standardIn } from "../../toolchain/cmake/file-api.ts";
import { type CMakeToolchain, splitCommand } from "../../toolchain/cmake/variables.ts";
import { effectOf } from "../../toolchain/flag-effects.ts";
import { filesNamedBy, forcesInclude, usesAuxiliaryFiles, valuesOf } from "../../toolchain/flags.ts";
import { groupOptions, type Option } from "../../toolchain/user-flags.ts";
import { flagsForLanguage, type LibrarySettings } from "./ordinary-library.ts";

export interface LibraryToolchain extends CMakeToolchain {
  /** The year of the C++ standard. */
  standard: number;
  key: string;
}

/**
 * Warnings are off, and CMake itself sets the standard and `-fPIC`. Link-time optimization would need another archiver,
 * and hidden visibility would leave a shared library with no symbols.
 */
const OMITTED = /^(-W(?![ap],)|-w$|--?pedantic|--?std=(c|gnu)\+\+|-f(PI[CE]|pi[ce])$|-f(fat-)?lto|-fvisibility|-[lL])/;
const PATH_OPTION = /^(-(?:I|isystem|iquote|idirafter|include|imacros))(.*)$/s;

/** The library is compiled in another folder, and must not see the project's own headers. */
function relocated(option: Option, root: string): Option {
  const [, flag, attached] = PATH_OPTION.exec(option[0] ?? "") ?? [];
  const path = attached || option[1];
  if (flag !== undefined && path !== undefined && !isAbsolute(path)) {
    if (effectOf(option) === "folder") return [];
    return isFile(resolve(root, path)) ? [flag, resolve(root, path)] : option;
  }
  const [named] = filesNamedBy(option);
  return named === undefined ? option : option.map((word) => word.replace(named, () => resolve(root, named)));
}

/** `own` are the flags that the library's entry adds. */
export async function libraryToolchain(
  { toolchain, root }: Pick<LibrarySettings, "toolchain" | "root">,
  own: readonly string[],
): Promise<LibraryToolchain> {
  const { compiler } = toolchain;
  const shared = groupOptions(toolchain.flags)
    .filter((option) => !OMITTED.test(option[0] ?? "") && !usesAuxiliaryFiles(option))
    .flatMap((option) => relocated(option, root));
  const isStandard = (flag: string): boolean => /^--?std=/.test(flag);
  const flags = [...shared, ...own.filter((flag) => !isStandard(flag))];
  const c = await cCompilerFor(compiler, flags, root);
  const result = {
    compiler,
    cCompiler: c.compiler === compiler ? undefined : c.compiler,
    cxxFlags: [...splitCommand(compiler.command).flags, ...flags],
    // The command ends in `-x c`.
    cFlags: [...splitCommand(cCommand(c, flags)).flags.slice(0, -2), ...flagsForLanguage(own, true).filter(isStandard)],
    isRelease: toolchain.profile === "release",
    standard: standardIn([...toolchain.flags, ...own]) ?? 17,
  };
  const files = [...filesNamedBy(flags), ...(forcesInclude(flags) ? valuesOf(flags, /^-(include|imacros)/) : [])];
  const contents = files.map((path) => hashContent(readIfExists(resolve(root, path)) ?? ""));
  const { cxxFlags, cFlags, isRelease, standard } = result;
  return { ...result, key: actionKey(compiler.identity, c.key, cxxFlags, cFlags, isRelease, standard, contents) };
}
