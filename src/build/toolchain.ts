import type { Profile } from "../project/manifest.ts";
import type { Package } from "../project/package.ts";
import { type Compiler, findCompiler } from "../toolchain/compiler.ts";
import { flagsFromEnvironment, languageFlags } from "../toolchain/flags.ts";

/** The compiler and the flags that the whole program is built with, dependencies included. */
export interface Toolchain {
  compiler: Compiler;
  profile: Profile;
  flags: string[];
  linkFlags: string[];
}

export async function toolchainFor(root: Package, profile: Profile, extra: readonly string[] = []): Promise<Toolchain> {
  const flags = languageFlags({ std: root.std, isRelease: profile === "release", defines: root.defines, extra });
  return { compiler: await findCompiler(), profile, flags, linkFlags: flagsFromEnvironment("LDFLAGS") };
}
