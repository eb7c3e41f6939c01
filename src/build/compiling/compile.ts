// The action that compiles one job, and what is done when it fails.
import { renameSync } from "node:fs";
import { dirname } from "node:path";
import { Failure, present, spansOf } from "../../support/diagnostic.ts";
import { isFile, remove, writeFile } from "../../support/files.ts";
import { withoutLtoFlags } from "../../toolchain/flags.ts";
import type { Action, ActionIdentity, ActionKind, Outcome } from "../actions/action.ts";
import { listSome } from "../actions/explain.ts";
import { RACY_INPUTS } from "../actions/file-hashes.ts";
import { compileObject } from "../compiler/assembler-inputs.ts";
import { type CompilerRun, compilerOptionsFor, sourceArguments } from "../compiler/run.ts";
import { jobSource } from "../planning/job-source.ts";
import { type Job, jobFor } from "../planning/plan.ts";
import type { UnitInfo } from "../planning/plan-inputs.ts";
import { type CompileContext, objectPath } from "./context.ts";
import { COPIES_SUFFIX, type HeldPositions, headersKey, recordHeldPositions } from "./line-numbers/held-positions.ts";
import type { Pch } from "./pch.ts";

/** What a compile stores beside its object. */
export interface Compiled {
  held?: HeldPositions;
}

export const COMPILE: ActionKind = { name: "compile", verb: "Compiling" };

export function jobSourcePath({ session }: CompileContext, name: string): string {
  return `${session.generated}/${name}.job.cpp`;
}

/** Enough to look for the object of a job, or of a batch from an earlier build. */
export function compileIdentity(
  context: CompileContext,
  { name, key }: Pick<Job, "name" | "key">,
): ActionIdentity<Compiled> {
  const { session } = context;
  return {
    ...{ kind: COMPILE, id: name, title: name },
    key: { "a unit in it": key },
    outputs: [objectPath(session, name)],
    optionalOutputs: [objectPath(session, name, COPIES_SUFFIX)],
    scope: session.hasAuxiliaryFiles ? "project" : "remote",
    prefers: ({ held }) => !held || held.key === headersKey(context, held.units),
  };
}

/** How a compile is sped up, apart from its batch. */
interface Mode {
  pch?: Pch;
  isLaunched: boolean;
}

async function runOnce(context: CompileContext, job: Job, { pch, isLaunched }: Mode): Promise<CompilerRun> {
  const { session, declarations, inputs } = context;
  const { hashes } = session;
  const { unit } = present(job.members[0], "unit");
  const output = objectPath(session, job.name);
  const source = job.isStandalone ? declarations.definitionPath(unit) : jobSourcePath(context, job.name);
  if (!job.isStandalone) writeFile(hashes.absolute(source), jobSource(job, inputs));
  // Compile to a temporary name, so that a compiler left running by a killed lev cannot overwrite a later build's
  // object. Auxiliary files are named after the object, so then the real name is needed.
  const temporary = session.hasAuxiliaryFiles ? output : session.scratchPath("o");
  remove(hashes.absolute(output));
  // Link-time optimization would run dynamic initializers in an order of its own.
  const hasDynamicInit = job.members.some(({ split }) => split?.summary.traits.hasDynamicInit ?? true);
  const args = [
    ...(pch?.flags ?? []),
    // With `-pipe` the assembler runs in parallel. It can add spurious errors, but the user sees only those of a
    // standalone compile.
    ...(!job.isStandalone && !isLaunched && !session.hasAuxiliaryFiles ? ["-pipe"] : []),
    ...(unit.package.isLocal ? [] : ["-w"]),
    ...declarations.flagsFor(unit),
    ...(hasDynamicInit ? withoutLtoFlags(session.flags) : []),
    ...["-c", ...sourceArguments(source), "-o", temporary],
  ];
  const options = { ...compilerOptionsFor(unit), isLaunched, hasPch: pch !== undefined };
  const run = await compileObject(session, args, options, pch);
  if (run.ok && isFile(hashes.absolute(temporary), false))
    renameSync(hashes.absolute(temporary), hashes.absolute(output));
  return run;
}

async function compile(context: CompileContext, job: Job, pch?: Pch, mayLaunch = false): Promise<Outcome<Compiled>> {
  // No launcher knows that a compile reads the interfaces of modules.
  const isLaunched = mayLaunch && !job.members.some((each) => each.modulesKey || each.cCompilerKey);
  let run = await runOnce(context, job, { pch, isLaunched });
  // Retry without the launcher: it may be the cause, and distcc compiles preprocessed text, so its columns are wrong.
  if (!run.ok && isLaunched) run = await runOnce(context, job, { pch, isLaunched: false });
  if (!run.ok) throw new Failure(run.diagnostics);
  return {
    value: { held: recordHeldPositions(context, job) },
    inputs: run.inputs.filter((path) => dirname(path) !== pch?.folder),
    inheritedInputs: [pch?.wasReplaced() ? RACY_INPUTS : pch?.inputs],
    warnings: run.diagnostics,
    isUncacheable: run.readsClock || job.members.some(readsClock),
  };
}

function readsClock({ split }: UnitInfo): boolean {
  return /\b__(DATE|TIME|TIMESTAMP)__\b/.test(split?.summary.traits.whole.words ?? "");
}

/** `pchNow` gives the precompiled header, if it is ready by the time that the compile starts. */
export function compileAction(context: CompileContext, job: Job, pchNow?: () => Pch | undefined): Action<Compiled> {
  const { members, isStandalone } = job;
  return {
    ...compileIdentity(context, job),
    title: listSome(members.map((member) => member.title)),
    sources: members.map(({ unit }) => context.graph.sourceOf(unit).path),
    subjects: () => members.map(({ id, title, keyParts }) => ({ id, title, key: keyParts(isStandalone) })),
    run: () => compile(context, job, pchNow?.(), context.session.toolchain.launcher !== undefined),
  };
}

/** The member of a failed batch that most likely has the error, or imports it. */
export function suspectOf({ graph }: CompileContext, { members }: Job, failed: Failure): UnitInfo {
  const errors = failed.diagnostics.filter((each) => each.severity === "error");
  const files = new Set(errors.flatMap(spansOf).map((span) => span.file));
  const named = graph.order.filter((unit) => unit.file && files.has(graph.sourceOf(unit).path));
  return (
    members.find(({ unit }) => named.includes(unit)) ??
    members.find(({ unit }) => named.some((other) => graph.visibility.definitionSees(unit, other))) ??
    present(members[0], "unit")
  );
}

/** Only a standalone compile can tell whether the code or a speed-up is at fault when a job fails. */
export function retryAction(context: CompileContext, suspect: UnitInfo): Action<Compiled> {
  const job = jobFor([suspect], true);
  return {
    ...compileIdentity(context, job),
    ...{ kind: { ...COMPILE, isQuiet: true }, title: suspect.title },
    subjects: () => [],
    fallbackReason: "it is tried standalone after an error",
    onWarning: () => {},
    run: () => compile(context, job),
  };
}
