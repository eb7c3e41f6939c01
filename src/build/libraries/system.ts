// The flags that a build needs for the libraries that it does not compile itself.
import { describePackage, type Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { fail } from "../../support/diagnostic.ts";
import { valuesOf } from "../../toolchain/flags.ts";
import { type SystemFlags, type SystemLibrary, systemFlags, systemLibrary } from "../../toolchain/pkg-config.ts";
import type { BuildRequest } from "../request.ts";

/** The entries of a package's `[system]` table. */
export function systemLibrariesOf(owner: Package): SystemLibrary[] {
  return Object.entries(owner.system).map(([name, entry]) => systemLibrary(name, entry, describePackage(owner)));
}

/** A library's macros reach every compile, so a header would otherwise get another library's value. */
function checkMacros(packages: readonly Package[]): void {
  const first = new Map<string, { owner: Package; value: string }>();
  for (const owner of packages) {
    for (const define of valuesOf(owner.library?.compileFlags ?? [], /^-D/)) {
      const [, name = "", value = "1"] = /^([^=]*)(?:=(.*))?$/s.exec(define) ?? [];
      const earlier = getOrCreate(first, name, () => ({ owner, value }));
      if (earlier.owner !== owner && earlier.value !== value)
        fail(
          `the libraries \`${earlier.owner.name}\` and \`${owner.name}\` need different values for the macro ${name}`,
          {
            notes: [earlier, { owner, value }].map((each) => ({
              message: `${each.owner.name} has ${name}=${each.value}`,
            })),
            hint: "your code gets the macros of all libraries' headers, so make the two entries agree",
          },
        );
    }
  }
}

/** The flags for all the system libraries and ordinary libraries of a build. */
export async function libraryFlags({ packages, toolchain }: BuildRequest): Promise<SystemFlags> {
  const { compiler, flags, linkFlags } = toolchain;
  checkMacros(packages);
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
