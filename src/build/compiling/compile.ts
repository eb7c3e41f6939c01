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
import { type UnitPch, unitPchsOf } from "./unit-pch/unit-pchs.ts";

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
  unitPch?: UnitPch;
  isLaunched: boolean;
}

/** The flags that a job has besides the build's. */
function flagsOf({ session, declarations }: CompileContext, { members }: Job): string[] {
  const { unit } = present(members[0], "unit");
  // Link-time optimization would run dynamic initializers in an order of its own.
  const hasDynamicInit = members.some(({ split }) => split?.summary.traits.hasDynamicInit ?? true);
  return [
    ...(unit.package.isLocal ? [] : ["-w"]),
    ...declarations.flagsFor(unit),
    ...(hasDynamicInit ? withoutLtoFlags(session.flags) : []),
  ];
}

async function runOnce(context: CompileContext, job: Job, { pch, unitPch, isLaunched }: Mode): Promise<CompilerRun> {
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
  const args = [
    ...(pch?.flags ?? []),
    // With `-pipe` the assembler runs in parallel. It can add spurious errors, but the user sees only those of a
    // standalone compile with no precompiled header.
    ...((!job.isStandalone || unitPch) && !isLaunched && !session.hasAuxiliaryFiles ? ["-pipe"] : []),
    ...flagsOf(context, job),
    ...["-c", ...sourceArguments(source), "-o", temporary],
  ];
  const options = { ...compilerOptionsFor(unit), isLaunched, hasPch: pch !== undefined, preloaded: unitPch };
  const run = await compileObject(session, args, options, pch);
  if (run.ok && isFile(hashes.absolute(temporary), false))
    renameSync(hashes.absolute(temporary), hashes.absolute(output));
  return run;
}

/** Undefined if the compile has to be repeated without the unit PCH. */
async function runWithUnitPch(context: CompileContext, job: Job, unitPch: UnitPch): Promise<CompilerRun | undefined> {
  const run = await runOnce(context, job, { unitPch, isLaunched: false });
  return unitPchsOf(context).isDoubtful(job, run, objectPath(context.session, job.name)) ? undefined : run;
}

function outcomeOf(context: CompileContext, job: Job, run: CompilerRun, pch?: Pch): Outcome<Compiled> {
  if (!run.ok) throw new Failure(run.diagnostics);
  return {
    value: { held: recordHeldPositions(context, job) },
    inputs: run.inputs.filter((path) => dirname(path) !== pch?.folder),
    inheritedInputs: [pch?.wasReplaced() ? RACY_INPUTS : pch?.inputs],
    warnings: run.diagnostics,
    isUncacheable: run.readsClock || job.members.some(readsClock),
  };
}

async function compile(context: CompileContext, job: Job, pch?: Pch): Promise<Outcome<Compiled>> {
  const { toolchain, hashes } = context.session;
  const [unitPchs, flags, startedAt] = [unitPchsOf(context), flagsOf(context, job), Date.now()];
  const unitPch = unitPchs.find(job, flags);
  const quick = unitPch && (await runWithUnitPch(context, job, unitPch));
  // No launcher knows that a compile reads the interfaces of modules.
  const isLaunched = !!toolchain.launcher && !job.members.some((each) => each.modulesKey || each.cCompilerKey);
  let run = quick ?? (await runOnce(context, job, { pch, isLaunched }));
  // Retry without the launcher: it may be the cause, and distcc compiles preprocessed text, so its columns are wrong.
  if (!run.ok && isLaunched) run = await runOnce(context, job, { pch, isLaunched: false });
  const outcome = outcomeOf(context, job, run, quick ? undefined : pch);
  if (unitPch && !quick) unitPchs.decline(unitPch);
  const precompiled = (quick && unitPch?.read) ?? hashes.pathsOf(pch?.inputs);
  unitPchs.noteCompile({ job, flags, run, precompiled, startedAt });
  return outcome;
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
    run: () => compile(context, job, pchNow?.()),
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
    run: async () => outcomeOf(context, job, await runOnce(context, job, { isLaunched: false })),
  };
}
