// Runs one planned compile, and again plainly if it was sped up and fails.

import { renameSync } from "node:fs";
import { isInDeclaration } from "../../language/lower.ts";
import type { Unit } from "../../project/graph.ts";
import { Failure, present } from "../../support/diagnostic.ts";
import { isFile, remove, writeFile } from "../../support/files.ts";
import { isCFile } from "../../toolchain/c.ts";
import { withoutLtoFlags } from "../../toolchain/flags.ts";
import type { ObjectCache } from "../cache/objects.ts";
import type { Preamble } from "../cache/preamble.ts";
import { type CompilerRun, compilerOptionsFor } from "../compiler-runs.ts";
import { compileObject } from "../inputs/assembler.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import { type Job, jobFor } from "../planning/plan.ts";
import type { Survey, Surveyed } from "../planning/survey.ts";
import type { Session } from "../session.ts";
import { recordAction } from "./actions.ts";
import { dropCascadingErrors } from "./echoes.ts";
import { heldPositions } from "./held-positions.ts";
import { withHints } from "./hints.ts";
import { prunedSource } from "./job-source.ts";

/** What the steps that make objects share. */
export interface CompileContext {
  session: Session;
  graph: UnitGraph;
  declarations: Declarations;
  survey: Survey;
  cache: ObjectCache;
}

export function objectPath(session: Session, { name, members }: Pick<Job, "name" | "members">): string {
  return members[0]?.unit.object ?? session.workPath("obj", `${name}.o`);
}

export function isCacheable({ session, declarations }: CompileContext, { members }: Job): boolean {
  const readsClock = ({ unit }: Surveyed): boolean =>
    /\b__(DATE|TIME|TIMESTAMP)__\b/.test(declarations.of(unit)?.summary.traits.whole.words ?? "");
  return !session.hasAuxiliaryFiles && !members.some(readsClock);
}

function sourceOf({ session, declarations, survey }: CompileContext, job: Job): string {
  if (!job.isPruned) return declarations.definitionPath(present(job.members[0], "unit").unit);
  const path = `${session.generated}/${job.name}.job.cpp`;
  writeFile(session.hashes.absolute(path), prunedSource(job, survey.pruning, declarations));
  return path;
}

/** Not every compiler knows the extensions of modules. */
export function sourceArguments(path: string): string[] {
  return /\.(cppm|ccm|ixx)$/.test(path) ? ["-x", "c++", path] : [path];
}

/** The errors of a unit that was compiled alone, as its user should see them. */
export function failureOf({ session, graph, declarations }: CompileContext, unit: Unit, result: CompilerRun): Failure {
  const [source, summary] = [graph.sourceOf(unit), declarations.of(unit)?.summary];
  const diagnostics = dropCascadingErrors(result.diagnostics, source.path, (line) => isInDeclaration(summary, line));
  session.request.onError?.(source.file.path, diagnostics);
  const fallback = graph.modules?.keyFor(unit) && graph.modules.hint;
  return new Failure(
    withHints(diagnostics, unit, session, graph, declarations).map((each) => ({
      ...each,
      hint: each.hint ?? fallback,
    })),
  );
}

async function run(
  workshop: CompileContext,
  job: Job,
  preamble: Preamble | undefined,
  isLaunched: boolean,
): Promise<CompilerRun> {
  const { session, declarations, cache } = workshop;
  const { hashes } = session;
  const output = objectPath(session, job);
  // A compiler that outlives a killed lev must not write into a later build. But side files are named after the object.
  const draft = session.hasAuxiliaryFiles ? output : session.scratchPath("o");
  remove(hashes.absolute(output));
  const { unit } = present(job.members[0], "unit");
  const hasDynamicInit = job.members.some(({ unit }) => declarations.of(unit)?.summary.traits.hasDynamicInit ?? true);
  const args = [
    ...(preamble?.flags ?? []),
    // The assembler then works alongside. It can add errors of its own, but a pruned job that fails is run again.
    ...(job.isPruned && !isLaunched && !session.hasAuxiliaryFiles ? ["-pipe"] : []),
    ...(unit.package.isLocal ? [] : ["-w"]),
    ...declarations.flagsFor(unit),
    ...(hasDynamicInit ? withoutLtoFlags(session.flags) : []),
    ...["-c", ...sourceArguments(sourceOf(workshop, job)), "-o", draft],
  ];
  const options = { ...compilerOptionsFor(unit), isLaunched, hasPreamble: preamble !== undefined };
  const result = await compileObject(session, args, options, preamble);
  if (!result.ok) return result;
  if (isFile(hashes.absolute(draft), false)) renameSync(hashes.absolute(draft), hashes.absolute(output));
  const inputs = [
    ...new Set([...result.inputs.filter((path) => !preamble?.owns(path)), ...(preamble?.inputs ?? [])]),
  ].sort();
  recordAction(session, output, job.key, { ...result, inputs, held: heldPositions(workshop, job, output) });
  if (isCacheable(workshop, job) && !result.readsClock) cache.store(output, inputs);
  return result;
}

/** The member of a failed batch that most likely has the error, or imports it. */
function suspectOf({ graph }: CompileContext, { members }: Job, failed: CompilerRun): Surveyed {
  const errors = failed.diagnostics.filter((each) => each.severity === "error");
  const files = new Set(
    errors
      .flatMap(({ spans, notes }) => [...spans, ...notes.flatMap((note) => note.span ?? [])])
      .map((span) => span.file),
  );
  const named = graph.order.filter((unit) => unit.file && files.has(graph.sourceOf(unit).path));
  return (
    members.find(({ unit }) => named.includes(unit)) ??
    members.find(({ unit }) => named.some((other) => graph.visibility.definitionSees(unit, other))) ??
    present(members[0], "unit")
  );
}

/**
 * Returns nothing if the job's object was made. Otherwise the way in which it was sped up is at fault, and the result is
 * the member that was then compiled plainly. `onError` hears of a member with a real error.
 */
export async function compile(
  workshop: CompileContext,
  job: Job,
  preamble: Preamble | undefined,
  onError: (member: Surveyed) => void,
): Promise<Surveyed | undefined> {
  const { session, graph } = workshop;
  const usesModules = job.members.some(({ unit }) => graph.modules?.keyFor(unit));
  // No launcher knows that a compile reads the interfaces of modules.
  const isLaunched =
    session.toolchain.launcher !== undefined && !usesModules && !isCFile(job.members[0]?.unit.name ?? "");
  let result = await run(workshop, job, preamble, isLaunched);
  // A launcher has faults of its own, and text that it has preprocessed gives other columns.
  if (!result.ok && isLaunched) result = await run(workshop, job, undefined, false);
  if (result.ok) return undefined;
  const suspect = suspectOf(workshop, job, result);
  if (job.isPruned) result = await run(workshop, jobFor([suspect], false), undefined, false);
  if (result.ok) return suspect;
  onError(suspect);
  throw failureOf(workshop, suspect.unit, result);
}
