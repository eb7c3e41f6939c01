// Precompiled headers live in the user's cache, where all projects with the same flags and includes share them.
import { renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { getOrCreate } from "../../support/concurrency.ts";
import { Failure } from "../../support/diagnostic.ts";
import { displayPath, errorCode, writeAtomically } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { statusOf } from "../../support/observed.ts";
import { precompiledSuffix, precompileFlags, usePrecompiledFlags } from "../../toolchain/flags.ts";
import type { Action, ActionKind, ActionRecord } from "../actions/action.ts";
import { RACY_INPUTS } from "../actions/file-hashes.ts";
import type { Task } from "../actions/schedule.ts";
import { noteGrowth } from "../cache/eviction.ts";
import { markUsed } from "../cache/local.ts";
import { runCompiler } from "../compiler/run.ts";
import { choosePchs, type PchChoice } from "../planning/pch.ts";
import type { Job } from "../planning/plan.ts";
import type { Session } from "../session.ts";
import type { CompileContext } from "./context.ts";

export interface Pch {
  flags: string[];
  folder: string;
  /** The headers in it, which compilers leave out of a compile's own depfile. */
  inputs: ActionKey | undefined;
  mentionsAssemblerInput: boolean;
  /** Whether another lev has made it again since it was found, perhaps from other headers. */
  wasReplaced(): boolean;
}

/** A precompiled header that is there, or that `task` is about to make. */
export interface PendingPch {
  pch?: Pch;
  task?: Task;
}

interface Precompiled extends Pick<Pch, "mentionsAssemblerInput"> {
  timestamps: ActionKey;
}

const PRECOMPILE: ActionKind = { name: "precompiled header", verb: "Precompiling" };

/** Clang refuses a precompiled header whose inputs have other times, whatever their content. */
function timestampsOf({ toolchain, hashes }: Session, inputs: readonly string[]): ActionKey {
  const checked = toolchain.compiler.family === "clang" ? inputs.toSorted() : [];
  return actionKey([...new Set(checked)].map((path) => statusOf(hashes.absolute(path))?.signature));
}

async function pendingPch(session: Session, { title, lines, owner, isWorthMaking }: PchChoice): Promise<PendingPch> {
  const { compiler } = session.toolchain;
  const hasRelativeFolder = session.flags.some(
    (flag) => /^-(I|i[a-z]+)([^/]|$)/.test(flag) && !/^-i[a-z]+\//.test(flag),
  );
  const key = {
    // GCC silently ignores a precompiled header if flags differ, so the flags are part of its key.
    ...session.flagsPart,
    ...((hasRelativeFolder || lines.some((line) => /[./]/.test(line))) && session.headersPart),
    "the list of its include folders": [session.copies.includeFlagsOf(owner), hasRelativeFolder && session.root],
    "the list of its headers": lines,
  };
  const id = actionKey(key);
  const folder = join(cacheFolder(), "preambles", id);
  const header = join(folder, "preamble.h");
  const compiled = header + precompiledSuffix(compiler);
  const action: Action<Precompiled> = {
    ...{ kind: PRECOMPILE, id, title, key },
    outputs: [header, compiled],
    hasLargeOutputs: true,
    scope: "user",
    subjects: () => [{ id: title, title, key }],
    verify: ({ value, inputs }) =>
      value.timestamps === timestampsOf(session, session.hashes.pathsOf(inputs))
        ? undefined
        : "a header has been touched",
    async run() {
      writeAtomically(header, `${lines.join("\n")}\n`);
      const temporary = `${compiled}.${process.pid}`;
      const run = await runCompiler(session, [...precompileFlags(compiler), "-c", header, "-o", temporary], {
        owner,
        hasPch: true,
      });
      if (!run.ok) throw new Failure(run.diagnostics);
      renameSync(temporary, compiled);
      // If the cache is too small for it, this removes it again, and the action fails.
      noteGrowth(statSync(compiled).size);
      const inputs = run.inputs.filter((path) => !path.startsWith(`${folder}/`));
      return {
        value: { timestamps: timestampsOf(session, inputs), mentionsAssemblerInput: run.mentionsAssemblerInput },
        inputs,
      };
    },
  };
  const use = ({ inputs, outputs, value: { mentionsAssemblerInput } }: ActionRecord<Precompiled>): Pch | undefined => {
    markUsed(folder);
    if (inputs === RACY_INPUTS) return undefined;
    const wasReplaced = (): boolean => statusOf(compiled)?.signature !== outputs[1];
    return { flags: usePrecompiledFlags(compiler, header), folder, inputs, mentionsAssemblerInput, wasReplaced };
  };
  const found = await session.actions.find(action);
  if (found.status !== "stale") return { pch: use(await session.actions.ensure(action, found)) };
  const pending: PendingPch = {};
  const run = async (): Promise<void> => {
    try {
      pending.pch = use(await withLock(join(folder, "lock"), () => session.actions.ensure(action)));
    } catch (thrown) {
      // The units are compiled without it, and their own errors then say what is wrong, at the right place.
      if (!(thrown instanceof Failure) && errorCode(thrown) === undefined) throw thrown;
    }
  };
  // It starts first, and nothing waits for it: the other cores meanwhile do the largest jobs without one.
  if (isWorthMaking) pending.task = { title, cost: Number.MAX_SAFE_INTEGER, run };
  return pending;
}

function choicesFor(
  { session, graph }: CompileContext,
  all: readonly Job[],
  stale: readonly Job[],
): Map<Job, PchChoice> {
  const { state, request, project, copies } = session;
  // distcc sends preprocessed text, and compiler caches refuse precompiled headers.
  if (session.toolchain.launcher) return new Map();
  if (request.preamble) {
    const choice = {
      title: displayPath(request.preamble),
      lines: [`#include "${request.preamble}"`],
      owner: project,
      isWorthMaking: true,
    };
    // Compilers cannot combine a precompiled header with modules, and C files cannot use a C++ one.
    return new Map(stale.flatMap((job) => (graph.modules || job.members[0]?.cCompilerKey ? [] : [[job, choice]])));
  }
  const earlier = state.get<string[]>("plan", "standard headers") ?? [];
  const { standardHeaders, choices } = choosePchs(all, stale, {
    earlier,
    sharedOwner: session.hidesSystemHeaders ? undefined : project,
    includeFlagsOf: (owner) => copies.includeFlagsOf(owner),
  });
  if (standardHeaders !== earlier) state.set("plan", "standard headers", standardHeaders);
  return choices;
}

/** Finds the precompiled header for each job that must be compiled, or prepares the task that makes it. */
export async function pchsFor(
  context: CompileContext,
  all: readonly Job[],
  stale: readonly Job[],
): Promise<Map<Job, PendingPch>> {
  const [byChoice, byJob] = [new Map<PchChoice, Promise<PendingPch>>(), new Map<Job, PendingPch>()];
  for (const [job, choice] of choicesFor(context, all, stale))
    byJob.set(job, await getOrCreate(byChoice, choice, () => pendingPch(context.session, choice)));
  return byJob;
}
