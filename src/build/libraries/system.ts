// The flags that a build needs for the libraries that it does not compile itself.
import { describePackage, type Package } from "../../project/package.ts";
import { type SystemFlags, type SystemLibrary, systemFlags, systemLibrary } from "../../toolchain/pkg-config.ts";
import type { BuildRequest } from "../request.ts";

/** The entries of a package's `[system]` table. */
export function systemLibrariesOf(owner: Package): SystemLibrary[] {
  return Object.entries(owner.system).map(([name, entry]) => systemLibrary(name, entry, describePackage(owner)));
}

/** The flags for all the system libraries and ordinary libraries of a build. */
export async function libraryFlags({ packages, toolchain }: BuildRequest): Promise<SystemFlags> {
  const { compiler, flags, linkFlags } = toolchain;
  const system = await systemFlags(packages.flatMap(systemLibrariesOf), compiler, [...flags, ...linkFlags]);
  // Each package comes after its dependencies, and an archive must come before those that it uses.
  const usages = packages.flatMap(({ library }) => library ?? []).reverse();
  const includes = usages.flatMap(({ includeDirs }) => includeDirs.flatMap((folder) => ["-isystem", folder]));
  const archives = usages.flatMap((usage) => usage.linkFlags);
  return {
    compile: [...includes, ...usages.flatMap((usage) => usage.compileFlags), ...system.compile],
    link: [...archives, ...system.link],
    libraries: [...archives, ...system.libraries],
  };
}
