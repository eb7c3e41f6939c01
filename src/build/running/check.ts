// `lev check`: each unit alone, as under `--strict`, and with no code made.

import { writeFile } from "../../support/files.ts";
import { compilerOptionsFor } from "../compiler-runs.ts";
import type { Surveyed } from "../planning/survey.ts";
import type { Task } from "../schedule.ts";
import { recordAction, storedWarnings, whyStale } from "./actions.ts";
import { type CompileContext, failureOf, sourceArguments } from "./compile.ts";

async function checkOne(workshop: CompileContext, member: Surveyed): Promise<void> {
  const { session, graph, declarations } = workshop;
  const { unit, id, title } = member;
  const [output, key] = [session.workPath("obj", `${id}.checked`), member.keyOf(false)];
  if (whyStale(session, output, key) !== undefined) {
    session.reporter.status("Checking", title);
    const args = [
      ...declarations.flagsFor(unit),
      "-fsyntax-only",
      ...sourceArguments(declarations.definitionPath(unit)),
    ];
    const result = await session.runCompiler(args, compilerOptionsFor(unit));
    if (!result.ok) throw failureOf(workshop, unit, result);
    writeFile(session.hashes.absolute(output), key);
    recordAction(session, output, key, result);
  }
  for (const warning of storedWarnings(session, output, [graph.sourceOf(unit).path])) session.reporter.report(warning);
}

/** Only what the user can edit is checked. */
export async function checkUnits(workshop: CompileContext): Promise<void> {
  const own = workshop.survey.all.filter(({ unit }) => unit.package.isLocal && !unit.object);
  const taskFor = (member: Surveyed): Task => ({
    title: member.title,
    kind: "compile",
    cost: member.bytes,
    after: [],
    run: () => checkOne(workshop, member),
  });
  await workshop.session.runTasks(own.map(taskFor));
}
