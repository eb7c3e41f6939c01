// What `lev build`, `run`, `test` and `emit` do to a project with its dependencies.
import { resolve } from "node:path";
import { type Build, withBuild } from "../../build/build.ts";
import { isLibrary, type Program } from "../../build/linking/programs.ts";
import { generateDefinition, generateHeader } from "../../language/emit/generate.ts";
import { truncate } from "../../language/emit/truncate.ts";
import {
  ALL_PROGRAMS,
  type Entry,
  type ExtraKind,
  FOLDERS_OF_KINDS,
  isForDevelopment,
  type SourceFile,
} from "../../project/discover.ts";
import { isImportable } from "../../project/graph.ts";
import { rootPackage } from "../../project/package.ts";
import { type Project, programName } from "../../project/project.ts";
import { Failure, fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { bytesToBuffer } from "../../support/text.ts";
import { type Platform, platformOf } from "../../toolchain/platform.ts";
import { runnerOf } from "../../toolchain/runner.ts";
import { type BuildOptions, requestFor } from "../request.ts";

export type EmittedPart = "declaration" | "definition" | "truncated";

const isProgram = (entry: Entry): boolean => !isForDevelopment(entry.kind);

/** Which program to build and start. Without any of these, the main program. */
export interface ProgramChoice {
  bin?: string;
  test?: string;
  example?: string;
}

function programNamesOf(project: Project, extra?: ExtraKind): string[] {
  const { name, files } = rootPackage(project, "debug", extra && [extra]);
  const isListed = (entry: Entry): boolean => (extra ? entry.kind === extra : isProgram(entry));
  return files.flatMap(({ entry }) => (entry && isListed(entry) ? (entry.name ?? programName(name)) : []));
}

/** The members of a workspace put their programs and libraries into one folder. */
export function checkProgramNames({ workspace }: Project): void {
  const outputs = workspace?.members.flatMap((member) => {
    const {
      lib,
      package: { name: owner },
    } = member.manifest;
    const library = lib && `${lib.kind === "shared" ? "library" : "plugin"} \`${lib.file ?? programName(owner)}\``;
    const programs = [...new Set(programNamesOf(member))].map((name) => `program \`${name}\``);
    return [...programs, ...(library ? [library] : [])].map((what) => ({ what, owner }));
  });
  for (const [first, second] of Map.groupBy(outputs ?? [], ({ what }) => what).values())
    if (first && second)
      fail(`${first.owner} and ${second.owner} both have a ${first.what}`, { hint: "rename one of them" });
}

/** Picks the workspace members that have the named program, or any program. If none does, returns them all. */
export function withPrograms(projects: readonly Project[], { bin, example }: ProgramChoice): readonly Project[] {
  if (projects.length === 1) return projects;
  const name = example ?? bin;
  const found = projects.filter((project) =>
    programNamesOf(project, example === undefined ? undefined : "example").some(
      (each) => name === undefined || each === name,
    ),
  );
  return found.length > 0 ? found : projects;
}

/** The words that go before the path of one of a build's programs to start it. */
export function runnerOfBuild({ session }: Build, { target }: BuildOptions): Promise<string[]> {
  const { compiler, linkFlags } = session.toolchain;
  const shared = session.request.packages.flatMap(({ library }) => library?.sharedLibraries ?? []);
  return runnerOf({
    compiler,
    target,
    linkFlags: [...session.system.link, ...linkFlags, ...shared],
    root: session.root,
  });
}

export async function buildPrograms(
  project: Project,
  options: BuildOptions & { tests?: boolean; examples?: boolean; benches?: boolean },
  reporter: Reporter,
): Promise<void> {
  checkProgramNames(project);
  const isWanted = ({ kind }: Entry): boolean => !isForDevelopment(kind) || options[FOLDERS_OF_KINDS[kind]] === true;
  const extras = (["example", "bench"] as const).filter((kind) => isWanted({ kind }));
  const request = await requestFor(project, { ...options, extras }, reporter, options.tests || extras.length > 0);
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

function checkExample(project: Project, files: readonly SourceFile[], name: string): void {
  const names = files.flatMap(({ entry }) => (entry?.kind === "example" && entry.name) || []);
  if (names.includes(name)) return;
  const otherwise = project.manifest
    ? "an example is examples/NAME.cppl, or examples/NAME/main.cppl"
    : "examples need a manifest; run `lev init`";
  failUsage(`there is no example \`${name}\``, {
    hint: didYouMean(name, names) ?? (names.length > 0 ? `the examples are ${names.join(", ")}` : otherwise),
  });
}

export async function check(project: Project, options: BuildOptions, reporter: Reporter): Promise<void> {
  const request = await requestFor(project, { ...options, strict: true, extras: "recognized" }, reporter, true);
  await withBuild({ ...request, keepsGoing: true }, ALL_PROGRAMS, (build) => build.check());
}

export interface BuiltProgram {
  path: string;
  platform: Platform;
  runner(): Promise<string[]>;
}

/** The project's library is linked too, since the program may load it. */
export async function buildOneProgram(
  project: Project,
  options: BuildOptions & ProgramChoice,
  reporter: Reporter,
): Promise<BuiltProgram> {
  checkProgramNames(project);
  const { bin, test, example } = options;
  const extras = example === undefined ? [] : (["example"] as const);
  const request = await requestFor(project, { ...options, extras }, reporter, (test ?? example) !== undefined);
  if (example !== undefined) checkExample(project, request.packages[0]?.files ?? [], example);
  const isWanted = (entry: Entry): boolean => {
    if (example !== undefined) return entry.kind === "example" && (entry.name ?? example) === example;
    return test === undefined ? isProgram(entry) : entry.kind === "test";
  };
  return await withBuild(request, isWanted, async (build) => {
    const program = chooseProgram(
      build.programs.filter((each) => !isLibrary(each)),
      example ?? test ?? bin,
    );
    await build.link([program, ...build.programs.filter(isLibrary)], options.timings);
    const platform = platformOf(request.toolchain.compiler.target);
    return { path: program.path, platform, runner: () => runnerOfBuild(build, options) };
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
  const extras = /(^|\/)(examples|benches)(\/|::)/.test(wanted) ? "recognized" : [];
  const request = await requestFor(project, { ...options, extras }, reporter, true);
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
