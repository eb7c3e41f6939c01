// Checks that an interface's types have the same layout and calling convention here as in a build's objects.
import { join, resolve } from "node:path";
import { includeFoldersIn, namesIn } from "../../../build/inputs/include-path.ts";
import { CachedJson } from "../../../support/cached-json.ts";
import { type ActionKey, actionKey } from "../../../support/hash.ts";
import { observe } from "../../../support/observed.ts";
import { count } from "../../../support/text.ts";
import { LEV_IDENTITY } from "../../../support/version.ts";
import { valueDifferences } from "../../../toolchain/abi.ts";
import { allFlags, effectOf, readsFile } from "../../../toolchain/flag-effects.ts";
import { filesNamedBy } from "../../../toolchain/flags.ts";
import { groupOptions } from "../../../toolchain/user-flags.ts";
import type { CompilerSetup } from "../identity.ts";
import { fingerprintOf } from "../interface.ts";
import { type LayoutInput, layoutFlags, measure } from "./measure.ts";
import type { LayoutAnswer } from "./queries.ts";
import { describeType, namesLibraryType } from "./used-types.ts";

export interface LayoutResult {
  differences: string[];
  /** Why the check is not complete. */
  caveat?: string;
}

interface CachedResult extends LayoutResult {
  inputs: string[];
  state: ActionKey;
}

/** The layout in a build's objects, or why it is unknown. */
export interface BuiltLayout {
  answers?: readonly LayoutAnswer[];
  headers?: readonly string[];
  caveat?: string;
  /** The files that a compile read to measure it. */
  inputs?: string[];
}

const MAX_SHOWN_DIFFERENCES = 2;

/**
 * A hash of the compiler and the flags that can affect layout. If the publisher's and the user's are equal, so is the
 * layout of every type from packages and the standard library. Of macros only reserved ones count, as the others are
 * compared by name. Undefined if the flags do not tell the whole story, as when one of them names a file.
 */
export function layoutSettings({ toolchain: { compiler, flags }, abi }: CompilerSetup): string | undefined {
  const options = groupOptions(allFlags(compiler, flags));
  // Clang does not say which of its flags come from a wrapper.
  if (options.some(readsFile) || (compiler.isWrapped && compiler.family === "clang")) return undefined;
  const relevant = options.filter((option) => {
    const effect = effectOf(option);
    return effect === "macros" ? /[DU ]_/.test(option.join(" ")) : effect !== "none" && effect !== "folder";
  });
  return actionKey(compiler.family, compiler.version, abi, relevant);
}

/** Like `layoutSettings`, for an interface whose layout may also depend on NDEBUG. */
export function layoutSettingsWithNdebug(setup: CompilerSetup): string | undefined {
  const settings = layoutSettings(setup);
  return settings && actionKey(settings, "NDEBUG" in setup.predefined);
}

function compare(built: readonly LayoutAnswer[], here: readonly LayoutAnswer[]): LayoutResult {
  const factsHere = new Map(here.map(({ type, topic, facts }) => [`${topic} ${type}`, facts]));
  const differences: string[] = [];
  let caveat: string | undefined;
  for (const { type, topic, facts } of built) {
    const found = factsHere.get(`${topic} ${type}`);
    const name = type.startsWith("lev_vector") ? describeType(type) : `\`${describeType(type)}\``;
    // Another release of the standard library may not have the type, or not in these headers.
    if (!found && !namesLibraryType(type)) caveat ??= `this compiler cannot measure ${name}`;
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
  return { differences, caveat };
}

/** The key changes when an input does, or when an include folder gains a file or folder that could shadow an input. */
function stateOf(inputs: readonly string[], folders: readonly string[]): { key: ActionKey; changedAt: number } {
  const firstParts = new Set(
    folders.flatMap((folder) =>
      inputs.flatMap((path) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1).split("/", 1) : [])),
    ),
  );
  const shadowing = folders.flatMap((folder) =>
    namesIn(folder).flatMap((name) => (firstParts.has(name) ? join(folder, name) : [])),
  );
  const statuses = [...inputs, ...shadowing].map((path) => observe(path));
  const signatures = statuses.map((status) => status?.signature);
  return {
    key: actionKey(shadowing, signatures),
    changedAt: statuses.reduce((latest, status) => Math.max(latest, status?.changedAt ?? 0), 0),
  };
}

/** `inputs` is absent if a compile failed. Such a result is not cached. */
async function decide(subject: LayoutInput, built: BuiltLayout): Promise<LayoutResult & { inputs?: string[] }> {
  const { answers = [], headers, caveat, inputs } = built;
  if (answers.length === 0) return { differences: [], caveat, inputs };
  const here = await measure({ ...subject, headers }, answers);
  if (!here) return { differences: [], caveat: "its types cannot be measured with this compiler and these flags" };
  return { ...compare(answers, here.answers), inputs: here.inputs };
}

/** The result is cached under `key` for as long as the compiler, the flags and the headers stay the same. */
export async function checkLayout(
  subject: LayoutInput,
  setup: CompilerSetup,
  key: unknown,
  built: () => BuiltLayout | Promise<BuiltLayout>,
): Promise<LayoutResult> {
  const { toolchain, program, packages, files } = subject;
  const { compiler, flags } = toolchain;
  const absolute = (paths: string[]): string[] => paths.map((path) => resolve(program.root, path));
  const folders = absolute([...program.includeDirs, ...includeFoldersIn(flags), ...compiler.includeFolders]);
  const settings = [compiler.identity, layoutFlags(flags), setup.abi, packages.map(({ defines }) => defines)];
  const place = groupOptions(flags).some(readsFile) ? program.root : "";
  const name = actionKey(LEV_IDENTITY, key, settings, folders, place, fingerprintOf(files));
  const isValid = ({ inputs, state }: CachedResult): boolean => state === stateOf(inputs, folders).key;
  const cached = new CachedJson("interfaces", `${name}.layout`, isValid);
  const known = cached.read();
  if (known) return known;
  const startedAt = Date.now();
  const result = await decide(subject, await built());
  if (!result.inputs) return result;
  const inputs = [...result.inputs, ...absolute(filesNamedBy(flags))];
  const state = stateOf(inputs, folders);
  if (state.changedAt < startedAt) cached.write({ ...result, inputs, state: state.key });
  return result;
}
