// Merges the old build's flags into one manifest. A macro that only some sources had becomes a `#define` in those.

import { basename } from "node:path";
import { parseDefine } from "../../language/lex/directives.ts";
import { STANDARDS, type Standard } from "../../project/manifest.ts";
import { tomlLines } from "../../project/toml.ts";
import { isCFile } from "../../toolchain/c.ts";
import type { Command } from "./compile-commands.ts";
import type { OldFile } from "./old-file.ts";
import type { OldProject } from "./old-project.ts";
import type { Grouping } from "./programs.ts";
import { systemLibraries } from "./system-libraries.ts";
import type { TrialBuild } from "./trial-build.ts";

export interface Settings {
  defines: string[];
  /** A source's macros that are not in the manifest. */
  definesOf(source: OldFile): string[];
  flags: string[];
  /** Include folders outside the project. */
  includeDirs: string[];
  system: string[];
  /** For the report. */
  remarks: string[];
}

const nameOf = (define: string): string => parseDefine(define).name;

export function standardOf({ database }: OldProject): Standard {
  const year = (std = ""): number => (/\+\+2[0a]$/.test(std) ? 1 : /\+\+2[1-9b-z]$/.test(std) ? 2 : 0);
  return STANDARDS[Math.max(0, ...(database?.commands ?? []).map(({ std }) => year(std)))] ?? "c++17";
}

export async function settingsOf(
  project: OldProject,
  trial: TrialBuild,
  grouping: Grouping,
  std: Standard,
): Promise<Settings> {
  const commandOf = (file: OldFile): Command => project.commands.get(file)?.[0] as Command;
  const sources = [...trial.built.keys()];
  const headers = [...new Set([...trial.built.values()].flatMap(({ reads }) => [...reads.keys()]))];
  const remarks: string[] = [];
  const isGlobal = (define: string): boolean => {
    const name = nameOf(define);
    const [having, lacking] = [true, false].map((has) =>
      sources.filter((file) => commandOf(file).defines.includes(define) === has),
    );
    if (lacking?.length === 0) return true;
    if (lacking?.some((file) => commandOf(file).defines.some((other) => nameOf(other) === name))) return false;
    // A header that becomes a unit is compiled only once, so it gets the macros that the shared sources had.
    const isInHeader =
      headers.some(({ identifiers }) => identifiers.has(name)) ||
      !sources.some(({ identifiers }) => identifiers.has(name));
    if (!isInHeader || !having?.some((file) => grouping.shared.has(file))) return false;
    const affected =
      lacking?.filter((file) =>
        [file, ...(trial.built.get(file)?.reads.keys() ?? [])].some(({ identifiers }) => identifiers.has(name)),
      ) ?? [];
    if (affected.length > 0)
      remarks.push(
        `\`${define}\` is now defined everywhere. ${affected.length} of the sources that can see it had it not, such as ${affected[0]?.name}.`,
      );
    return true;
  };
  const defines = [...new Set(sources.flatMap((file) => commandOf(file).defines))].filter(isGlobal);
  const cxx = sources.filter(({ path }) => !isCFile(path)).map(commandOf);
  const all = [...new Set(cxx.flatMap((command) => command.flags))];
  const flags = all.filter(
    (flag) =>
      !flag.startsWith("-fno-") ||
      /strict-aliasing|access-control|operator-names/.test(flag) ||
      cxx.every((command) => command.flags.includes(flag)),
  );
  for (const flag of all)
    if (!cxx.every((command) => command.flags.includes(flag)))
      remarks.push(`Only some sources had \`${flag}\`; now ${flags.includes(flag) ? "all have" : "none has"}.`);
  const includeDirs = [...new Set(sources.flatMap((file) => commandOf(file).includeDirs))].filter(
    (folder) => !project.isOwn(folder) && !/^\/usr(\/local)?\/include$/.test(folder),
  );
  for (const folder of includeDirs)
    remarks.push(
      `The include folder ${folder} lies outside the project; name ${basename(folder)} under [system] if pkg-config knows it.`,
    );
  return {
    ...{ defines, includeDirs, remarks },
    definesOf: (file) => commandOf(file).defines.filter((define) => !defines.includes(define)),
    flags: [...(trial.usesExtensions ? [`-std=${std.replace("c", "gnu")}`] : []), ...flags],
    system: await systemLibraries(trial, grouping),
  };
}

export function manifestText(
  name: string,
  std: Standard,
  { defines, flags, includeDirs, system }: Settings,
  forced: readonly string[],
): string {
  const some = (items: string[]): string[] | undefined => (items.length > 0 ? items : undefined);
  const tables = {
    package: tomlLines({ name, version: "0.1.0", std }),
    system: tomlLines(Object.fromEntries(system.map((library) => [library, "*"]))),
    build: tomlLines({
      "include-dirs": some(includeDirs),
      defines: some(defines),
      flags: some([...flags, ...forced.flatMap((path) => ["-include", path])]),
    }),
    "profile.release": [
      "# A body in a class is no longer inline, so this is what inlines it into other units.",
      "lto = true",
    ],
  };
  return Object.entries(tables)
    .flatMap(([table, lines]) => (lines.length > 0 ? `[${table}]\n${lines.join("\n")}\n` : []))
    .join("\n");
}
