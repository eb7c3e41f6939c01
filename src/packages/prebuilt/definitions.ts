// A package's source is compiled with the program's flags, and its objects were not. This finds the flags with which the
// two could behave differently, although the objects are safe to link:
//
//   int mode() {
//   #ifdef WITH_SSL   // the declaration is `int mode();` either way
import { resolve } from "node:path";
import { includeFoldersIn } from "../../build/include-path.ts";
import { parseDefine } from "../../language/lex/directives.ts";
import type { Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { isFile, readIfExists } from "../../support/files.ts";
import { hashContent } from "../../support/hash.ts";
import { macroValue } from "../../toolchain/abi.ts";
import { allFlags, effectOf, flagsWith, readsFile } from "../../toolchain/flag-effects.ts";
import { valuesOf } from "../../toolchain/flags.ts";
import { definedMacros } from "../../toolchain/predefined.ts";
import { groupOptions, type Option } from "../../toolchain/user-flags.ts";
import type { Stored } from "../fetching/store.ts";
import type { Conditions, PublishedBuild } from "../registries/format.ts";
import type { Machine } from "./identity.ts";
import { macrosSeenBy } from "./interface.ts";
import { mentionsInSource } from "./references.ts";

export type DefinitionFacts = Conditions["definitions"];

/** A reason to prefer the source to objects that can be linked. */
export interface Doubt {
  text: string;
  /** Whether the user must hear of it where the objects are linked all the same. */
  isWarning: boolean;
}

/** Whether a package's definitions have this name anywhere. */
type Spells = (name: string) => boolean;

export interface Place {
  /** Where the compiler runs. */
  cwd: string;
  /** From pkg-config, for the libraries that the package itself needs. */
  ownSystemFlags: readonly string[];
}

/** A collision can only make lev more careful than it need be. */
export function shortHash(content: string | Buffer): string {
  return hashContent(content).slice(0, 10);
}

/** Whether `##` could make this name of two pieces. `namesIn` marks a piece that stands right beside the operator. */
function canBePasted(name: string, spells: Spells): boolean {
  return [...name].some((_, index) => {
    const [start, end] = [name.slice(0, index), name.slice(index)];
    return index > 0 && (spells(`${start}##`) || spells(`##${end}`) || (spells(start) && spells(end)));
  });
}

/** The values of the outside macros that some code spells. */
function macrosAmong(spells: Spells, own: Package, machine: Machine): Record<string, string> {
  const names = [...own.defines.map((define) => parseDefine(define).name), ...Object.keys(machine.library)];
  const isChosen = (name: string): boolean =>
    !name.startsWith("_") && (name in machine.predefined || !(name in machine.library));
  const spelled = names.filter((name) => spells(name) || (isChosen(name) && canBePasted(name, spells)));
  return macrosSeenBy(spelled, own.defines, machine);
}

/** The flags that may change what code with these names does. Of one that is repeated, the last counts. */
function meaningfulOptions(spells: Spells, { toolchain, predefined }: Machine): Option[] {
  const options = groupOptions(allFlags(toolchain.compiler, toolchain.flags)).filter((option) => {
    const text = option.join("");
    // A debug build takes objects without their assertions, unless it asks for those in so many words.
    if (text === "-UNDEBUG") return spells("assert") && !("NDEBUG" in predefined);
    return text.startsWith("-fopenmp") ? spells("omp") : effectOf(option) === "unknown";
  });
  return options.filter((option, index) => !options.slice(index + 1).some((later) => Bun.deepEquals(later, option)));
}

/** With no path of this machine in it. */
function publicSpelling(option: Option): string {
  return option.join(" ").replace(/\/.*/s, shortHash);
}

/** Every package is asked about the same thousand macros. */
const NAME_HASHES = new Map<string, string>();

function spellsAnyOf(hashes: readonly string[]): Spells {
  const known = new Set(hashes);
  return (name) => known.has(getOrCreate(NAME_HASHES, name, () => shortHash(name)));
}

/** `headers` has the hash of each one that was found. */
export function definitionFacts(
  names: ReadonlySet<string>,
  headers: Record<string, string>,
  own: Package,
  machine: Machine,
): DefinitionFacts {
  const hashes = [...names].map(shortHash).sort();
  const spells = spellsAnyOf(hashes);
  const macros = Object.entries(macrosAmong(spells, own, machine));
  return {
    names: hashes,
    macros: Object.fromEntries(macros.map(([name, value]) => [name, shortHash(value)])),
    flags: meaningfulOptions(spells, machine).map(publicSpelling),
    headers,
  };
}

/** The macros that the user's flags define, change or remove, as opposed to the compiler and the profile. */
async function macrosFromFlags({ toolchain, predefined }: Machine, { cwd }: Place): Promise<string[]> {
  const { compiler, flags, profile } = toolchain;
  const plain = flagsWith(flags, "abi", "none");
  const usual = await definedMacros(compiler, profile === "release" ? [...plain, "-DNDEBUG"] : plain, cwd);
  const names = Object.keys({ ...usual, ...predefined });
  const changed = names.filter((name) => macroValue(usual, name) !== macroValue(predefined, name));
  // The publisher's flags may have defined one of these.
  return [...new Set([...changed, ...valuesOf(flags, /^-U/)])];
}

async function macroDoubts(
  built: Record<string, string>,
  now: Record<string, string>,
  machine: Machine,
  place: Place,
): Promise<Doubt[]> {
  const [there, here] = [new Map(Object.entries(built)), new Map(Object.entries(now))];
  const differing = Object.keys({ ...built, ...now }).filter(
    (name) => !here.has(name) || there.get(name) !== shortHash(here.get(name) ?? ""),
  );
  const fromFlags = differing.length > 0 ? await macrosFromFlags(machine, place) : [];
  return differing.map((name) => {
    const before = !there.has(name) ? "not set" : here.has(name) ? "something else" : "set";
    const after = here.has(name) ? `\`${here.get(name)}\`` : "not set";
    return {
      text: `its definitions use the macro ${name}, which is ${before} there and ${after} here`,
      isWarning: fromFlags.includes(name),
    };
  });
}

function flagDoubts(built: readonly string[], options: readonly Option[]): Doubt[] {
  const here = options.map(publicSpelling);
  const added = options.filter((option) => readsFile(option) || !built.includes(publicSpelling(option)));
  const doubts = [
    ...added.map((option) => ({ text: `\`${option.join(" ")}\` may change what its definitions do`, isWarning: true })),
    ...built
      .filter((flag) => !here.includes(flag))
      .map((flag) => ({ text: `it was compiled with \`${flag}\``, isWarning: false })),
  ];
  const isReordered = doubts.length === 0 && !Bun.deepEquals(built, here);
  return isReordered
    ? [{ text: `it was compiled with \`${built.join(" ")}\`, in that order`, isWarning: true }]
    : doubts;
}

/** A folder in the flags can give the definitions a header that they did not have, or another one by the same name. */
function headerDoubts(
  headers: Record<string, string>,
  { toolchain }: Machine,
  { cwd, ownSystemFlags }: Place,
): Doubt[] {
  const expected = [...includeFoldersIn(ownSystemFlags), ...toolchain.compiler.includeFolders];
  const folders = includeFoldersIn(toolchain.flags).filter((folder) => !expected.includes(folder));
  return Object.entries(headers).flatMap(([name, hash]) => {
    const folder = folders.find((each) => isFile(resolve(cwd, each, name)));
    if (folder === undefined || shortHash(readIfExists(resolve(cwd, folder, name)) ?? "") === hash) return [];
    return {
      text: `its definitions ask for ${name}, and were not compiled with the one in ${folder}`,
      isWarning: true,
    };
  });
}

/** Why the definitions could behave differently if they were compiled here. */
export async function definitionDoubts(
  built: DefinitionFacts,
  own: Package,
  machine: Machine,
  place: Place,
): Promise<Doubt[]> {
  const spells = spellsAnyOf(built.names);
  return [
    ...flagDoubts(built.flags, meaningfulOptions(spells, machine)),
    ...(await macroDoubts(built.macros, macrosAmong(spells, own, machine), machine, place)),
    ...headerDoubts(built.headers, machine, place),
  ];
}

/**
 * The same for a build whose archive has no conditions. It is taken to have had no flags but those that its index line
 * shows, and only its source can tell which macros count.
 */
export async function unrecordedDoubts(
  build: PublishedBuild,
  source: (() => Promise<Stored>) | undefined,
  own: Package,
  machine: Machine,
  place: Place,
): Promise<Doubt[]> {
  const isExpected = (option: Option): boolean => option.every((word) => place.ownSystemFlags.includes(word));
  const options = meaningfulOptions(() => source !== undefined, machine).filter((option) => !isExpected(option));
  const hasMore = flagsWith(machine.toolchain.flags, "macros", "cpu", "folder").some(
    (flag) => flag !== "-DNDEBUG" && !isExpected([flag]),
  );
  if (!source || options.length > 0 || !hasMore) return flagDoubts([], options);
  const { names, headers, isOpen } = mentionsInSource(await source());
  const known = new Set(names);
  const spelled = macrosAmong((name) => known.has(name), own, machine);
  const macros = (await macrosFromFlags(machine, place)).filter(
    (name) =>
      !Object.hasOwn(build.macros, name) && (name in spelled || known.has(name) || (isOpen && !name.startsWith("_"))),
  );
  return [
    ...macros.map((name) => ({
      text: `its definitions may use the macro ${name}, which the flags here change`,
      isWarning: true,
    })),
    ...headerDoubts(Object.fromEntries(headers.map((name) => [name, ""])), machine, place),
  ];
}
