// Whether the types of an interface are laid out and passed here as they are in a build's objects.
import { join, resolve } from "node:path";
import { includeFoldersIn } from "../../../build/include-path.ts";
import { readCachedJson, writeIfPossible } from "../../../support/files.ts";
import { actionKey } from "../../../support/hash.ts";
import { cacheFolder } from "../../../support/home.ts";
import { observe } from "../../../support/observed.ts";
import { count } from "../../../support/text.ts";
import { LEV_IDENTITY } from "../../../support/version.ts";
import { valueDifferences } from "../../../toolchain/abi.ts";
import { allFlags, effectOf, readsFile } from "../../../toolchain/flag-effects.ts";
import { filesNamedBy } from "../../../toolchain/flags.ts";
import { groupOptions } from "../../../toolchain/user-flags.ts";
import type { Machine } from "../identity.ts";
import { fingerprintOf } from "../interface.ts";
import { layoutFlags, measure, type Subject } from "./measure.ts";
import type { Answer } from "./probe.ts";
import { describeType, namesLibraryType } from "./used-types.ts";

export interface LayoutVerdict {
  differences: string[];
  /** Why the check is not complete. */
  gap?: string;
}

interface StoredVerdict extends LayoutVerdict {
  inputs: [path: string, signature: string][];
}

const MAX_SHOWN_DIFFERENCES = 2;

/**
 * Where this is equal on both sides, so is the layout of all that packages and the standard library declare. Only
 * reserved macros count, as the others are compared by name. Nothing if it cannot be told from the flags.
 */
export function layoutSettings({ toolchain: { compiler, flags }, abi }: Machine): string | undefined {
  const options = groupOptions(allFlags(compiler, flags));
  // Clang does not say which of its flags come from a wrapper.
  if (options.some(readsFile) || (compiler.isWrapped && compiler.family === "clang")) return undefined;
  const relevant = options.filter((option) => {
    const effect = effectOf(option);
    return effect === "macros" ? /[DU ]_/.test(option.join(" ")) : effect !== "none" && effect !== "folder";
  });
  return actionKey(compiler.family, compiler.version, abi, relevant);
}

function compare(built: readonly Answer[], here: readonly Answer[]): LayoutVerdict {
  const factsHere = new Map(here.map(({ type, topic, facts }) => [`${topic} ${type}`, facts]));
  const differences: string[] = [];
  let gap: string | undefined;
  for (const { type, topic, facts } of built) {
    const found = factsHere.get(`${topic} ${type}`);
    const name = type.startsWith("lev_vector") ? describeType(type) : `\`${describeType(type)}\``;
    // Another release of the standard library may not have the type, or not in these headers.
    if (!found && !namesLibraryType(type)) gap ??= `this compiler cannot measure ${name}`;
    // A later release of an installed library may add enumerators, which does no harm.
    const comparable = Object.entries(found ?? facts).filter(
      ([key]) => key in facts || !key.startsWith("the enumerator"),
    );
    differences.push(
      ...valueDifferences(facts, Object.fromEntries(comparable), (key) => `for ${name}, ${key}`, String),
    );
  }
  const more = differences.splice(MAX_SHOWN_DIFFERENCES).length;
  if (more > 0) differences.push(`${count(more, "more difference")} in layout`);
  return { differences, gap };
}

/**
 * `built` gives the layout in the objects, or says why it is unknown. The verdict is remembered under `key`, for as long
 * as the compiler, the flags and the headers stay the same.
 */
export async function checkLayout(
  subject: Subject,
  machine: Machine,
  key: unknown,
  built: () => Promise<readonly Answer[] | string>,
): Promise<LayoutVerdict> {
  const { toolchain, program, packages, files } = subject;
  const { compiler, flags } = toolchain;
  // A header that appears in one of these can hide another.
  const folders = [...program.includeDirs, ...includeFoldersIn(flags), ...compiler.includeFolders];
  const watched = [...folders, ...filesNamedBy(flags)].map((path) => resolve(program.root, path));
  const settings = [compiler.identity, layoutFlags(flags), machine.abi, packages.map(({ defines }) => defines)];
  const name = actionKey(
    LEV_IDENTITY,
    key,
    settings,
    watched,
    fingerprintOf(files),
    flags.some((flag) => readsFile([flag])) && program.root,
  );
  const path = join(cacheFolder(), "interfaces", `${name}.layout.json`);
  const signatureOf = (input: string): string => observe(input)?.signature ?? "";
  const known = readCachedJson<StoredVerdict>(path);
  if (known?.inputs.every(([input, signature]) => signatureOf(input) === signature)) return known;
  const startedAt = Date.now();
  const answers = await built();
  if (typeof answers === "string") return { differences: [], gap: answers };
  if (answers.length === 0) return { differences: [] };
  const here = await measure(subject, answers);
  if (!here) return { differences: [], gap: "its types cannot be measured with this compiler and these flags" };
  const verdict = compare(answers, here.answers);
  const inputs = [...watched, ...here.inputs];
  if (inputs.every((input) => (observe(input)?.changedAt ?? 0) < startedAt))
    writeIfPossible(path, JSON.stringify({ ...verdict, inputs: inputs.map((input) => [input, signatureOf(input)]) }));
  return verdict;
}
