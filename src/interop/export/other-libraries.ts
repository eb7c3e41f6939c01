// What the users of an exported library need of the libraries that it uses, where pkg-config cannot tell them.
import { basename, isAbsolute } from "node:path";
import { systemLibrariesOf } from "../../build/libraries/system.ts";
import type { Session } from "../../build/session.ts";
import { fail } from "../../support/diagnostic.ts";
import { systemFlags } from "../../toolchain/pkg-config.ts";
import { groupOptions, type Option } from "../../toolchain/user-flags.ts";

/** An archive that is copied from an absolute path to one below the prefix. */
export interface CopiedArchive {
  from: string;
  to: string;
}

export interface OtherLibraries {
  compile: Option[];
  /** In link order. */
  link: (Option | CopiedArchive)[];
}

/** The archives of ordinary libraries lie in lev's cache, so they are copied to `lib/NAME/`. */
export async function otherLibrariesOf({ request, toolchain }: Session, name: string): Promise<OtherLibraries> {
  const { packages } = request;
  const shared = packages.find(({ library }) => library?.sharedLibraries?.length);
  if (shared)
    fail(`the dependency ${shared.name} is built as a shared library, which cannot be exported`, {
      hint: "set its CMake `options` so that it is built as a static library",
    });
  const copies: string[] = [];
  const copyOf = (from: string): CopiedArchive => {
    if (!copies.includes(from)) copies.push(from);
    const rank = copies.filter((each) => basename(each) === basename(from)).indexOf(from);
    return { from, to: `lib/${name}/${rank > 0 ? `${rank}-` : ""}${basename(from)}` };
  };
  const ordinary = groupOptions(packages.toReversed().flatMap(({ library }) => library?.linkFlags ?? []));
  const wanted = packages.flatMap(systemLibrariesOf).filter(({ table }) => table);
  const system = await systemFlags(wanted, toolchain.compiler, [...toolchain.flags, ...toolchain.linkFlags]);
  const ofPlatform = groupOptions(packages.flatMap((each) => each.linkFlagsForUsers ?? [])).filter(([flag = ""]) =>
    /^-(l|framework$)/.test(flag),
  );
  return {
    compile: groupOptions([...packages.flatMap(({ library }) => library?.compileFlags ?? []), ...system.compile]),
    link: [
      ...ordinary.map((option) => {
        const [word = ""] = option;
        return isAbsolute(word) && word.endsWith(".a") ? copyOf(word) : option;
      }),
      ...groupOptions(system.libraries),
      ...ofPlatform,
    ],
  };
}
