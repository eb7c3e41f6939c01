// Whether the types of an interface are laid out and passed here as they are in a build's objects.
import { join, resolve } from "node:path";
import { includeFoldersIn, namesIn } from "../../../build/include-path.ts";
import { CachedJson } from "../../../support/cached-json.ts";
import { type ActionKey, actionKey } from "../../../support/hash.ts";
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
import type { Answer } from "./queries.ts";
import { describeType, namesLibraryType } from "./used-types.ts";

export interface LayoutVerdict {
  differences: string[];
  /** Why the check is not complete. */
  gap?: string;
}

interface StoredVerdict extends LayoutVerdict {
  inputs: string[];
  state: ActionKey;
}

/** The layout in a build's objects, or why it is unknown. */
export interface BuiltLayout {
  answers?: readonly Answer[];
  gap?: string;
  /** What a compile read to find that out. */
  inputs?: string[];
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

/** Changes with these files, and when one of the include folders gains a file or folder that could hide one of them. */
function stateOf(inputs: readonly string[], folders: readonly string[]): { key: ActionKey; changedAt: number } {
  const firstParts = new Set(
    folders.flatMap((folder) =>
      inputs.flatMap((path) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1).split("/", 1) : [])),
    ),
  );
  const rivals = folders.flatMap((folder) =>
    namesIn(folder).flatMap((name) => (firstParts.has(name) ? join(folder, name) : [])),
  );
  const statuses = [...inputs, ...rivals].map((path) => observe(path));
  const signatures = statuses.map((status) => status?.signature);
  return {
    key: actionKey(rivals, signatures),
    changedAt: statuses.reduce((latest, status) => Math.max(latest, status?.changedAt ?? 0), 0),
  };
}

/** The inputs are absent if a compile failed, and the verdict is then not worth keeping. */
async function decide(subject: Subject, built: BuiltLayout): Promise<LayoutVerdict & { inputs?: string[] }> {
  const { answers = [], gap, inputs } = built;
  if (answers.length === 0) return { differences: [], gap, inputs };
  const here = await measure(subject, answers);
  if (!here) return { differences: [], gap: "its types cannot be measured with this compiler and these flags" };
  return { ...compare(answers, here.answers), inputs: here.inputs };
}

/** The verdict is remembered under `key`, for as long as the compiler, the flags and the headers stay the same. */
export async function checkLayout(
  subject: Subject,
  machine: Machine,
  key: unknown,
  built: () => BuiltLayout | Promise<BuiltLayout>,
): Promise<LayoutVerdict> {
  const { toolchain, program, packages, files } = subject;
  const { compiler, flags } = toolchain;
  const absolute = (paths: string[]): string[] => paths.map((path) => resolve(program.root, path));
  const folders = absolute([...program.includeDirs, ...includeFoldersIn(flags), ...compiler.includeFolders]);
  const settings = [compiler.identity, layoutFlags(flags), machine.abi, packages.map(({ defines }) => defines)];
  const place = groupOptions(flags).some(readsFile) ? program.root : "";
  const name = actionKey(LEV_IDENTITY, key, settings, folders, place, fingerprintOf(files));
  const isValid = ({ inputs, state }: StoredVerdict): boolean => state === stateOf(inputs, folders).key;
  const cached = new CachedJson("interfaces", `${name}.layout`, isValid);
  const known = cached.read();
  if (known) return known;
  const startedAt = Date.now();
  const verdict = await decide(subject, await built());
  if (!verdict.inputs) return verdict;
  const inputs = [...verdict.inputs, ...absolute(filesNamedBy(flags))];
  const state = stateOf(inputs, folders);
  if (state.changedAt < startedAt) cached.write({ ...verdict, inputs, state: state.key });
  return verdict;
}
