import type { Configuration } from "../project/configuration.ts";
import type { Profile } from "../project/manifest.ts";
import type { Package } from "../project/package.ts";
import {
  allowsAnyPatching,
  allowsInterposition,
  flagsForNamedFunctions,
  INTERPOSITION_FLAGS,
} from "../toolchain/assumptions.ts";
import { type Compiler, findCompiler } from "../toolchain/compiler.ts";
import { flagsFromEnvironment, languageFlags, ltoFlags } from "../toolchain/flags.ts";
import { findLauncher, type Launcher } from "../toolchain/launcher.ts";
import { platformOf } from "../toolchain/platform.ts";
import { findCompilerFor } from "../toolchain/target.ts";
import { readUserFlags } from "../toolchain/user-flags.ts";

/** The compiler and the flags that the whole program is built with, dependencies included. */
export interface Toolchain {
  compiler: Compiler;
  launcher?: Launcher;
  profile: Profile;
  /** A profile of the project's own, which inherits from `profile`. */
  customProfile?: string;
  flags: string[];
  linkFlags: string[];
  /**
   * Which batches can be patched: any, if the compiler leaves every call between units to the linker, or else only those
   * whose members are independent of each other.
   */
  patching?: "any" | "independent";
  /** Further flags for C++ compiles, which rebuilding by name relies on. Absent if no flags can make that safe. */
  byNameFlags?: string[];
}

export interface ToolchainOptions {
  wantsPatching?: boolean;
  /** The triple of the machine to build for. */
  target?: string;
  /** The result of `compilerFor`, if the caller has it already. */
  compiler?: Compiler;
  customProfile?: string;
}

/** The compiler for a project's folder, and for the triple of `--target` if there is one. */
export function compilerFor(root: string, target: string | undefined): Promise<Compiler> {
  return target === undefined ? findCompiler(root) : findCompilerFor(target, root);
}

/** What selects among the tables of a package that is built with this toolchain, and has these active features. */
export function configurationOf(
  { compiler, profile, customProfile }: Toolchain,
  features?: readonly string[],
): Configuration {
  return { profile, customProfile, triple: compiler.target, features };
}

/** A patched batch keeps its dead code, whose symbols must not end up in a dynamic symbol table. */
function exportsSymbols(root: Package, linkFlags: readonly string[]): boolean {
  const isExporting = (flag: string): boolean => /^-(rdynamic|shared|Wl,-E)$|-export[-_]dynamic/.test(flag);
  return root.lib !== undefined || root.exportsSymbols === true || linkFlags.some(isExporting);
}

export async function toolchainFor(
  root: Package,
  profile: Profile,
  { wantsPatching = false, target, compiler: found, customProfile }: ToolchainOptions = {},
): Promise<Toolchain> {
  const compiler = found ?? (await compilerFor(root.root, target));
  const userFlags = (own: readonly string[], variable: "CXXFLAGS" | "LDFLAGS"): string[] => [
    ...readUserFlags(own, root.root),
    ...flagsFromEnvironment(variable, root.root),
  ];
  const settings = {
    std: root.std,
    isRelease: profile === "release",
    defines: root.defines,
    extra: [
      ...(root.lib ? platformOf(compiler.target).positionIndependentFlags : []),
      ...(root.lto ? ltoFlags(compiler) : []),
      ...userFlags(root.flags, "CXXFLAGS"),
    ],
  };
  const linkFlags = userFlags(root.linkFlags, "LDFLAGS");
  const given = [...compiler.driverFlags, ...languageFlags(compiler, settings)];
  const byNameFlags = wantsPatching ? flagsForNamedFunctions(compiler, given) : undefined;
  const canPatch = byNameFlags && !exportsSymbols(root, linkFlags) && allowsAnyPatching(compiler, given);
  const patching = !canPatch ? undefined : allowsInterposition(compiler, given) ? "any" : "independent";
  const flags = languageFlags(
    compiler,
    patching === "any" ? { ...settings, extra: [...INTERPOSITION_FLAGS, ...settings.extra] } : settings,
  );
  return {
    compiler,
    launcher: findLauncher(compiler),
    profile,
    customProfile,
    flags,
    linkFlags,
    patching,
    byNameFlags,
  };
}
