// One run of a generator, as an action. Its inputs are compared here, and not by the runner, for two reasons. The set
// of files changes with the matches of a glob. And the runner takes an input that is written during a run for one that
// the user has saved, so a generator that touches its own input would run in every build.
import { resolve } from "node:path";
import { fail } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import type { ContentHash } from "../../support/hash.ts";
import { observeUntracked, statusOf } from "../../support/observed.ts";
import type { Action, ActionKind } from "../actions/action.ts";
import type { FileHashes } from "../actions/file-hashes.ts";
import type { BuildRequest } from "../request.ts";
import { runCommand } from "./command.ts";
import { depfileInputs, listedInputs, namedFiles } from "./inputs.ts";
import { outputsIn } from "./places.ts";
import { type GeneratorRun, spanOf } from "./runs.ts";

/** By path. A missing file has null. */
type Contents = Map<string, ContentHash | null>;
type StoredContents = [path: string, hash: ContentHash | null][];

export interface Generated {
  /** The paths of the tool and of the files that the manifest names. */
  listed: string[];
  /** Those, and all other inputs. */
  inputs: StoredContents;
  /** Relative to `{out}`. */
  outputs: StoredContents;
  /** What it printed, if that mentions a warning. */
  warnings?: string;
  /** Identifies the process that ran it. */
  process?: string;
}

export interface GeneratorContext {
  request: BuildRequest;
  /** Hashes that are new since the last command ended, as that may have changed any file. */
  hashes: FileHashes;
  forgetHashes(): void;
}

export const GENERATE: ActionKind = { name: "generate", verb: "Generating" };
/** An input that changes during this many runs in a row is taken to be written by the generator. */
const MAX_RUNS = 3;
/** The language server lowers a project after every edit, and runs an `always` generator only once. */
const THIS_PROCESS = crypto.randomUUID();

function contentsOf({ hashes }: GeneratorContext, paths: readonly string[]): Contents {
  return new Map(paths.map((path) => [path, hashes.input(path) ?? null]));
}

function outputsOf({ hashes }: GeneratorContext, { out, depfile }: GeneratorRun): StoredContents {
  const paths = outputsIn(out).filter((path) => path !== depfile);
  return paths.map((path) => [path, hashes.output(`${out}/${path}`) ?? null]);
}

function objection(context: GeneratorContext, run: GeneratorRun, last: Generated): string | undefined {
  const [listed, before] = [new Set(listedInputs(run)), new Set(last.listed)];
  const [[added], [removed]] = [listed.difference(before), before.difference(listed)];
  if (added !== undefined) return `${added} is a new input`;
  if (removed !== undefined) return `${removed} is no longer an input`;
  const [changed] = last.inputs.find(([path, hash]) => (context.hashes.input(path) ?? null) !== hash) ?? [];
  if (changed !== undefined) return `${changed} has changed`;
  return Bun.deepEquals(outputsOf(context, run), last.outputs) ? undefined : "its output is missing or damaged";
}

/** Runs the command until its inputs are the same afterwards as before. */
async function runUntilStable(context: GeneratorContext, run: GeneratorRun): Promise<Generated> {
  let discovered: string[] = [];
  for (let attempt = 1; ; attempt++) {
    const [named, startedAt] = [namedFiles(run), Date.now()];
    const before = contentsOf(context, [...listedInputs(run), ...named, ...discovered]);
    const printed = await runCommand(run, context.request).finally(context.forgetHashes);
    const listed = listedInputs(run);
    discovered = depfileInputs(run);
    const after = contentsOf(context, [...listed, ...named, ...discovered]);
    const isUnchanged = (path: string): boolean =>
      before.has(path)
        ? before.get(path) === after.get(path)
        : !listed.includes(path) && (statusOf(resolve(run.owner.root, path))?.changedAt ?? 0) <= startedAt;
    const changed = [...listed, ...discovered].find((path) => !isUnchanged(path));
    if (changed === undefined) {
      // A file that is only named in the command, and has changed, is one that the command writes, such as a log.
      const inputs = [...after].filter(([path]) => isUnchanged(path));
      const warnings = /\bwarning\b/i.test(printed) ? printed : undefined;
      return { listed, inputs, outputs: outputsOf(context, run), warnings };
    }
    if (attempt === MAX_RUNS)
      fail(`the generator changes its own input \`${changed}\`, so it could never be up to date`, {
        at: spanOf(run),
        hint: "have it write only into {out}, or take that file out of its inputs",
      });
  }
}

export function generatorAction(context: GeneratorContext, run: GeneratorRun): Action<Generated> {
  const { id, title, command, depfile, stdout, generator } = run;
  const isEditor = context.request.unsaved !== undefined;
  if (generator.always) observeUntracked();
  return {
    ...{ kind: GENERATE, id, title },
    key: { "its command": command, "its depfile or stdout": [depfile, stdout] },
    verify: ({ value }) =>
      generator.always && !(isEditor && value.process === THIS_PROCESS)
        ? "it is marked `always`"
        : objection(context, run, value),
    async run() {
      const removeOutputs = (): void => remove(run.out);
      // A signal ends lev without unwinding.
      process.once("exit", removeOutputs);
      try {
        const value = { ...(await runUntilStable(context, run)), process: THIS_PROCESS };
        return { value };
      } catch (thrown) {
        removeOutputs();
        throw thrown;
      } finally {
        process.off("exit", removeOutputs);
      }
    },
  };
}
