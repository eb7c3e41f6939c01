// A package's source would be compiled with the user's flags, but its prebuilt objects were not. This file finds the
// flags that could make the two behave differently, even though the objects are safe to link:
//
//   int mode() {
//   #ifdef WITH_SSL   // the declaration is `int mode();` either way
import { resolve } from "node:path";
import { includeFoldersIn } from "../../build/inputs/include-path.ts";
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
import type { Unpacked } from "../fetching/store.ts";
import type { Conditions, PublishedBuild } from "../registries/format.ts";
import type { CompilerSetup } from "./identity.ts";
import { externalMacrosAmong } from "./interface.ts";
import { referencesInSource } from "./references.ts";

export type DefinitionSummary = Conditions["definitions"];

/** A reason to prefer the source, although the objects are safe to link. */
export interface Risk {
  text: string;
  /** Whether to warn of it if the objects are linked anyway, because there is no source. */
  isWarning: boolean;
}

/** Whether an identifier occurs anywhere in a package's definitions. */
type IsReferenced = (name: string) => boolean;

export interface CompileSite {
  /** Where the compiler runs. */
  cwd: string;
  /** From pkg-config, for the libraries that the package itself needs. */
  ownSystemFlags: readonly string[];
}

/** Ten digits are enough: a collision of names only makes lev more cautious than necessary. */
export function shortHash(content: string | Buffer): string {
  return hashContent(content).slice(0, 10);
}

/** Whether `##` could paste this name from two tokens. `namesIn` writes an operand of `##` as "a##" or "##b". */
function canBePasted(name: string, isReferenced: IsReferenced): boolean {
  return [...name].some((_, index) => {
    const [start, end] = [name.slice(0, index), name.slice(index)];
    return (
      index > 0 &&
      (isReferenced(`${start}##`) || isReferenced(`##${end}`) || (isReferenced(start) && isReferenced(end)))
    );
  });
}

/** The values of the macros from flags, the manifest or the compiler that the code references. */
function macrosAmong(isReferenced: IsReferenced, own: Package, setup: CompilerSetup): Record<string, string> {
  const names = [...own.defines.map((define) => parseDefine(define).name), ...Object.keys(setup.library)];
  const isChosen = (name: string): boolean =>
    !name.startsWith("_") && (name in setup.predefined || !(name in setup.library));
  const referenced = names.filter((name) => isReferenced(name) || (isChosen(name) && canBePasted(name, isReferenced)));
  return externalMacrosAmong(referenced, own.defines, setup);
}

/** The flags that may change what the code does. Of a repeated flag, only the last is kept. */
function semanticOptions(isReferenced: IsReferenced, { toolchain, predefined }: CompilerSetup): Option[] {
  const options = groupOptions(allFlags(toolchain.compiler, toolchain.flags)).filter((option) => {
    const text = option.join("");
    // A debug build accepts objects that were compiled with NDEBUG, unless the user passes -UNDEBUG explicitly.
    if (text === "-UNDEBUG") return isReferenced("assert") && !("NDEBUG" in predefined);
    return text.startsWith("-fopenmp") ? isReferenced("omp") : effectOf(option) === "unknown";
  });
  return options.filter((option, index) => !options.slice(index + 1).some((later) => Bun.deepEquals(later, option)));
}

/** A flag as it is published, with any path replaced by a hash. */
function portableText(option: Option): string {
  return option.join(" ").replace(/\/.*/s, shortHash);
}

/** Cached, since the same thousand macros are looked up for every package. */
const NAME_HASHES = new Map<string, string>();

function isReferencedByHash(hashes: readonly string[]): IsReferenced {
  const known = new Set(hashes);
  return (name) => known.has(getOrCreate(NAME_HASHES, name, () => shortHash(name)));
}

/** `headers` has the hash of each external header that the definitions include, or "" if it has none to compare. */
export function summarizeDefinitions(
  names: ReadonlySet<string>,
  headers: Record<string, string>,
  own: Package,
  setup: CompilerSetup,
): DefinitionSummary {
  const hashes = [...names].map(shortHash).sort();
  const isReferenced = isReferencedByHash(hashes);
  const macros = Object.entries(macrosAmong(isReferenced, own, setup));
  return {
    names: hashes,
    macros: Object.fromEntries(macros.map(([name, value]) => [name, shortHash(value)])),
    flags: semanticOptions(isReferenced, setup).map(portableText),
    headers,
  };
}

/** The macros that the user's flags define, change or remove, as opposed to the compiler and the profile. */
async function macrosFromFlags({ toolchain, predefined }: CompilerSetup, { cwd }: CompileSite): Promise<string[]> {
  const { compiler, flags, profile } = toolchain;
  const baseFlags = flagsWith(flags, "abi", "none");
  const usual = await definedMacros(compiler, profile === "release" ? [...baseFlags, "-DNDEBUG"] : baseFlags, cwd);
  const names = Object.keys({ ...usual, ...predefined });
  const changed = names.filter((name) => macroValue(usual, name) !== macroValue(predefined, name));
  // A `-U` flag counts even if it changes nothing here, since the publisher's flags may have defined that macro.
  return [...new Set([...changed, ...valuesOf(flags, /^-U/)])];
}

async function macroRisks(
  built: Record<string, string>,
  now: Record<string, string>,
  setup: CompilerSetup,
  site: CompileSite,
): Promise<Risk[]> {
  const [there, here] = [new Map(Object.entries(built)), new Map(Object.entries(now))];
  const differing = Object.keys({ ...built, ...now }).filter(
    (name) => !here.has(name) || there.get(name) !== shortHash(here.get(name) ?? ""),
  );
  const fromFlags = differing.length > 0 ? await macrosFromFlags(setup, site) : [];
  return differing.map((name) => {
    const before = !there.has(name) ? "not set" : here.has(name) ? "something else" : "set";
    const after = here.has(name) ? `\`${here.get(name)}\`` : "not set";
    return {
      text: `its definitions use the macro ${name}, which is ${before} there and ${after} here`,
      isWarning: fromFlags.includes(name),
    };
  });
}

function flagRisks(built: readonly string[], options: readonly Option[]): Risk[] {
  const here = options.map(portableText);
  const added = options.filter((option) => readsFile(option) || !built.includes(portableText(option)));
  const risks = [
    ...added.map((option) => ({ text: `\`${option.join(" ")}\` may change what its definitions do`, isWarning: true })),
    ...built
      .filter((flag) => !here.includes(flag))
      .map((flag) => ({ text: `it was compiled with \`${flag}\``, isWarning: false })),
  ];
  const isReordered = risks.length === 0 && !Bun.deepEquals(built, here);
  return isReordered
    ? [{ text: `it was compiled with \`${built.join(" ")}\`, in that order`, isWarning: true }]
    : risks;
}

/** A user's include folder may supply a header that the publisher lacked, or another one of the same name. */
function headerRisks(
  headers: Record<string, string>,
  { toolchain }: CompilerSetup,
  { cwd, ownSystemFlags }: CompileSite,
): Risk[] {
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
export async function definitionRisks(
  built: DefinitionSummary,
  own: Package,
  setup: CompilerSetup,
  site: CompileSite,
): Promise<Risk[]> {
  const isReferenced = isReferencedByHash(built.names);
  return [
    ...flagRisks(built.flags, semanticOptions(isReferenced, setup)),
    ...(await macroRisks(built.macros, macrosAmong(isReferenced, own, setup), setup, site)),
    ...headerRisks(built.headers, setup, site),
  ];
}

/**
 * Like `definitionRisks`, for a build with no conditions.json. It is assumed to have had no flags beyond those that its
 * index line shows. Only its source can tell which macros matter.
 */
export async function unrecordedRisks(
  build: PublishedBuild,
  source: (() => Promise<Unpacked>) | undefined,
  own: Package,
  setup: CompilerSetup,
  site: CompileSite,
): Promise<Risk[]> {
  const isExpected = (option: Option): boolean => option.every((word) => site.ownSystemFlags.includes(word));
  const options = semanticOptions(() => source !== undefined, setup).filter((option) => !isExpected(option));
  const hasMore = flagsWith(setup.toolchain.flags, "macros", "cpu", "folder").some(
    (flag) => flag !== "-DNDEBUG" && !isExpected([flag]),
  );
  if (!source || options.length > 0 || !hasMore) return flagRisks([], options);
  const { names, headers, hasInstalledHeaders } = referencesInSource(await source());
  const known = new Set(names);
  const referenced = macrosAmong((name) => known.has(name), own, setup);
  const macros = (await macrosFromFlags(setup, site)).filter(
    (name) =>
      !Object.hasOwn(build.macros, name) &&
      (name in referenced || known.has(name) || (hasInstalledHeaders && !name.startsWith("_"))),
  );
  return [
    ...macros.map((name) => ({
      text: `its definitions may use the macro ${name}, which the flags here change`,
      isWarning: true,
    })),
    ...headerRisks(Object.fromEntries(headers.map((name) => [name, ""])), setup, site),
  ];
}
