// What `lev build`, `run`, `test` and `emit` do to a project with its dependencies.
import { resolve } from "node:path";
import { withBuild } from "../../build/build.ts";
import type { Program } from "../../build/linking/programs.ts";
import { generateDefinition, generateHeader } from "../../language/emit/generate.ts";
import { truncate } from "../../language/emit/truncate.ts";
import { ALL_PROGRAMS, type Entry } from "../../project/discover.ts";
import { isImportable } from "../../project/graph.ts";
import { rootPackage } from "../../project/package.ts";
import { type Project, programName } from "../../project/project.ts";
import { Failure, fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { bytesToBuffer } from "../../support/text.ts";
import { type BuildOptions, requestFor } from "../request.ts";

export type EmittedPart = "declaration" | "definition" | "truncated";

const isProgram = (entry: Entry): boolean => entry.kind !== "test";

function programNamesOf(project: Project): string[] {
  const { name, files } = rootPackage(project, "debug");
  return files.flatMap(({ entry }) => (entry && isProgram(entry) ? (entry.name ?? programName(name)) : []));
}

/** The members of a workspace put their programs into one folder. */
function checkProgramNames({ workspace }: Project): void {
  const programs = workspace?.members.flatMap((member) =>
    [...new Set(programNamesOf(member))].map((name) => ({ name, owner: member.manifest.package.name })),
  );
  for (const [first, second] of Map.groupBy(programs ?? [], ({ name }) => name).values())
    if (first && second)
      fail(`${first.owner} and ${second.owner} both have a program \`${first.name}\``, { hint: "rename one of them" });
}

/** Picks the workspace members that have the named program, or any program. If none does, returns them all. */
export function withPrograms(projects: readonly Project[], name: string | undefined): readonly Project[] {
  if (projects.length === 1) return projects;
  const found = projects.filter((project) =>
    programNamesOf(project).some((each) => name === undefined || each === name),
  );
  return found.length > 0 ? found : projects;
}

export async function buildPrograms(
  project: Project,
  options: BuildOptions & { tests?: boolean },
  reporter: Reporter,
): Promise<void> {
  checkProgramNames(project);
  const { tests = false } = options;
  const request = await requestFor(project, options, reporter, tests);
  const isWanted = tests ? ALL_PROGRAMS : isProgram;
  await withBuild(request, isWanted, (build) => build.link(build.programs, options.timings));
}

function chooseProgram(programs: readonly Program[], name: string | undefined): Program {
  const names = programs.map((program) => program.name);
  const only = programs.length === 1 ? programs[0] : undefined;
  const chosen =
    name === undefined
      ? (programs.find((each) => each.kind === "main") ?? only)
      : programs.find((each) => each.name === name);
  if (chosen) return chosen;
  if (programs.length === 0)
    fail("this project is a library, so there is no program to run", { hint: "add src/main.cppl, or run `lev test`" });
  const hint = (name && didYouMean(name, names)) ?? `pass \`--bin\` with one of: ${names.join(", ")}`;
  failUsage(name === undefined ? "this project has several programs" : `there is no program \`${name}\``, { hint });
}

export async function check(project: Project, options: BuildOptions, reporter: Reporter): Promise<void> {
  const request = await requestFor(project, { ...options, strict: true }, reporter, true);
  await withBuild({ ...request, keepsGoing: true }, ALL_PROGRAMS, (build) => build.check());
}

export async function buildOneProgram(
  project: Project,
  options: BuildOptions & { bin?: string; test?: string },
  reporter: Reporter,
): Promise<Program> {
  checkProgramNames(project);
  const { bin, test } = options;
  const request = await requestFor(project, options, reporter, test !== undefined);
  const isWanted = (entry: Entry): boolean => isProgram(entry) === (test === undefined);
  return await withBuild(request, isWanted, async (build) => {
    const program = chooseProgram(build.programs, test ?? bin);
    await build.link([program], options.timings);
    return program;
  });
}

/** The generated text of one part of a unit. `wanted` is the unit's name, or the path of its file. */
export async function emit(
  project: Project,
  wanted: string,
  part: EmittedPart,
  options: BuildOptions,
  reporter: Reporter,
): Promise<Buffer> {
  const request = await requestFor(project, options, reporter, true);
  return await withBuild(request, ALL_PROGRAMS, async ({ graph, declarations }) => {
    const lowered = graph.order.filter((unit) => declarations.of(unit));
    const unit = lowered.find(
      ({ name, file }) =>
        name === wanted || name === `${wanted.replaceAll("::", "/")}.cppl` || file?.path === resolve(wanted),
    );
    const names = lowered.map((each) => each.name);
    if (!unit)
      fail(`there is no unit \`${wanted}\``, { hint: didYouMean(wanted, names) ?? "name it as an `#import` would" });
    if (part === "definition" && unit.role === "interface")
      fail(`${unit.name} is prebuilt, so it has no definition to show`);
    if (part !== "definition" && !isImportable(unit))
      fail(`${unit.name} cannot be imported, so it has only a definition`, { hint: "pass `--definition`" });
    const splitErrors = declarations.of(unit)?.summary.splitErrors ?? [];
    if (splitErrors.length > 0) throw new Failure(splitErrors);
    const analysis = await declarations.analyze(unit);
    // Show `#include` lines as the unit wrote them, and not with paths from the build folder.
    const style = { emitContext: { ...declarations.emitContext(unit), locate: () => undefined }, isExact: false };
    if (part === "truncated") return bytesToBuffer(truncate(analysis).text);
    return bytesToBuffer(
      part === "declaration" ? generateHeader(analysis, style).text : generateDefinition(analysis, style),
    );
  });
}
