import type { Profile } from "../project/manifest.ts";
import type { Package } from "../project/package.ts";
import { type Compiler, findCompiler } from "../toolchain/compiler.ts";
import {
  allowsInterposition,
  flagsFromEnvironment,
  INTERPOSITION_FLAGS,
  languageFlags,
  ltoFlags,
} from "../toolchain/flags.ts";
import { findLauncher, type Launcher } from "../toolchain/launcher.ts";
import { findCompilerFor } from "../toolchain/target.ts";
import { readUserFlags } from "../toolchain/user-flags.ts";

/** The compiler and the flags that the whole program is built with, dependencies included. */
export interface Toolchain {
  compiler: Compiler;
  launcher?: Launcher;
  profile: Profile;
  flags: string[];
  linkFlags: string[];
  /** Whether the compiler leaves every call between units to the linker, which patching a batch relies on. */
  allowsPatching: boolean;
}

export interface ToolchainOptions {
  wantsPatching?: boolean;
  /** The triple of the machine to build for. */
  target?: string;
}

export async function toolchainFor(
  root: Package,
  profile: Profile,
  { wantsPatching = false, target }: ToolchainOptions = {},
): Promise<Toolchain> {
  const compiler = await (target === undefined ? findCompiler(root.root) : findCompilerFor(target, root.root));
  const userFlags = (own: readonly string[], variable: "CXXFLAGS" | "LDFLAGS"): string[] => [
    ...readUserFlags(own, root.root),
    ...flagsFromEnvironment(variable, root.root),
  ];
  const settings = {
    std: root.std,
    isRelease: profile === "release",
    defines: root.defines,
    extra: [...(root.lto ? ltoFlags(compiler) : []), ...userFlags(root.flags, "CXXFLAGS")],
  };
  const allowsPatching =
    wantsPatching &&
    compiler.family === "gcc" &&
    /^(x86_64|aarch64)-.*linux/.test(compiler.target) &&
    allowsInterposition([...compiler.driverFlags, ...languageFlags(compiler, settings)]);
  const flags = languageFlags(
    compiler,
    allowsPatching ? { ...settings, extra: [...INTERPOSITION_FLAGS, ...settings.extra] } : settings,
  );
  return {
    compiler,
    launcher: findLauncher(compiler),
    profile,
    flags,
    linkFlags: userFlags(root.linkFlags, "LDFLAGS"),
    allowsPatching,
  };
}
