// `lev migrate`: converts a project of headers and sources into units. It never writes to the old project.
import { copyFileSync, existsSync, mkdirSync, readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { withBuild } from "../../build/build.ts";
import { type BuildOptions, jobsOf, requestFor } from "../../packages/request.ts";
import { ALL_PROGRAMS, isSourceFile } from "../../project/discover.ts";
import { isProjectName, MANIFEST_FILE } from "../../project/manifest.ts";
import { projectIn } from "../../project/project.ts";
import { error, Failure, fail, failUsage, present, warning } from "../../support/diagnostic.ts";
import { displayPath, isFolder, isInside, readIfExists, remove, writeFile } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { bytesToBuffer, count } from "../../support/text.ts";
import { findCompiler } from "../../toolchain/compiler.ts";
import { type Command, findDatabase, readDatabase } from "./compile-commands.ts";
import { Conversion } from "./conversion.ts";
import { NewPaths, rootNameFor } from "./new-paths.ts";
import type { OldFile } from "./old-file.ts";
import { OldProject } from "./old-project.ts";
import { findPairs } from "./pairs.ts";
import { type Grouping, groupSources } from "./programs.ts";
import { type BuildError, repair } from "./repair.ts";
import { REPORT_FILE, reportText, summaryOf } from "./report.ts";
import { type NewFile, Rewriter } from "./rewrite.ts";
import { manifestText, type Settings, settingsOf, standardOf } from "./settings.ts";
import { TrialBuild } from "./trial-build.ts";

export interface MigrateOptions extends BuildOptions {
  out: string;
  name?: string;
  compileCommands?: string;
}

/** The old build system's files and outputs. */
const NOT_COPIED =
  /(^|\/)(CMakeLists\.txt|CMakeCache\.txt|(GNU)?[Mm]akefile(\.\w+)?|meson\.build|meson_options\.txt|(BUILD|WORKSPACE|MODULE)(\.\w+)*|compile_commands\.json|levitation\.\w+|\.git\w*|[^/]*\.(cmake(\.in)?|o|a|so|obj))$/;
const MAX_REPAIRS = 25;

interface Plan {
  project: OldProject;
  trial: TrialBuild;
  grouping: Grouping;
  settings: Settings;
  conversion: Conversion;
}

function checkFolders(folder: string, out: string): void {
  if (!isFolder(folder)) failUsage(`${folder} is not a folder`, { hint: "name the folder of the project to migrate" });
  let existing = resolve(out);
  while (!existsSync(existing)) existing = dirname(existing);
  if (isInside(realpathSync(folder), realpathSync(existing)))
    failUsage(`${out} lies inside ${folder}, which is to stay as it is`, { hint: "name a folder beside it" });
  if (existsSync(out) && !(isFolder(out) && readdirSync(out).length === 0))
    fail(`${out} already exists`, { hint: "name a new or empty folder" });
}

async function examine(project: OldProject, trial: TrialBuild, reporter: Reporter): Promise<Plan> {
  reporter.status("Checking", `${count(project.commands.size, "source")} of the old project`);
  await trial.trySources();
  if (trial.built.size === 0 && (project.commands.size > 0 || project.files.size === 0)) {
    fail(
      project.files.size === 0
        ? `there is no C++ in ${displayPath(project.root)}`
        : "none of the project's sources compiles as it is",
      {
        notes: [...trial.failed.values()].slice(0, 3).map((message) => ({ message })),
        hint: "if it needs flags or generated headers, configure it so that there is a compile_commands.json",
      },
    );
  }
  if (trial.failed.size > 0) {
    const errors = [...trial.failed.values()].sort().slice(0, 3);
    reporter.report(
      warning(
        `${count(trial.failed.size, "source")} of the old project cannot be compiled here, and will be left out`,
        {
          notes: errors.map((message) => ({ message })),
          hint: "if the old build generates headers, run it once first",
        },
      ),
    );
  }
  const pairs = findPairs(trial);
  const grouping = groupSources(project, trial, pairs);
  const settings = await settingsOf(project, trial, grouping, standardOf(project));
  const conversion = new Conversion(project, trial, pairs, grouping, settings);
  const { forced } = project;
  const commandFor = (header: OldFile): Omit<Command, "source"> => ({
    includeDirs: project.includeDirs,
    defines: settings.defines,
    flags: settings.flags,
    forced: [...forced, ...(conversion.prerequisites.get(header) ?? []).map(({ path }) => path)],
  });
  reporter.status("Checking", count(conversion.units.length, "header"));
  for (const [header, problem] of await trial.tryHeaders(conversion.units, commandFor))
    conversion.keepAsHeader(header, `it does not compile by itself: ${problem}`);
  return { project, trial, grouping, settings, conversion };
}

function unbuiltOf({ project, trial, grouping, conversion }: Plan): Map<OldFile, string> {
  const rest = [...project.files.values()].filter(
    (file) => !conversion.headers.has(file) && !conversion.sources.includes(file),
  );
  const why = (file: OldFile): string => {
    if (trial.failed.has(file)) return `it does not compile here: ${trial.failed.get(file)}`;
    if (project.unitySources.has(file)) return "it only includes other sources, which are built by themselves";
    if (trial.built.has(file))
      return grouping.unlinkable.get(file) ?? "it is a `main` for tests, and another one is used";
    return isSourceFile(file.path) ? "the old build does not compile it" : "nothing that is built includes it";
  };
  return new Map(rest.map((file) => [file, why(file)]));
}

function rewrite({ grouping, settings, conversion }: Plan, paths: NewPaths, name: string): Map<string, NewFile> {
  conversion.breakCycles();
  const rewriter = new Rewriter(conversion, paths, settings);
  const bodies = new Set(conversion.units.map((header) => conversion.bodyOf(header)));
  for (const header of conversion.headers)
    conversion.isUnit(header) ? rewriter.addUnit(header) : rewriter.addHeader(header);
  const { weakMain } = grouping;
  for (const source of grouping.shared.difference(bodies))
    rewriter.addSource(source, paths.sourcePath(source), source === weakMain?.file ? weakMain.offset : undefined);
  for (const program of grouping.programs)
    for (const [source, path] of paths.programPaths(program, name)) rewriter.addSource(source, path);
  return rewriter.files;
}

function writeChanged(out: string, files: ReadonlyMap<string, NewFile>, earlier: ReadonlyMap<string, NewFile>): void {
  for (const path of earlier.keys()) if (!files.has(path)) remove(join(out, path));
  for (const [path, { text, header }] of files) {
    const content = (header?.problem && readIfExists(header.path)) || bytesToBuffer(text);
    if (earlier.get(path)?.text !== text) writeFile(join(out, path), content);
  }
}

function copyRest({ root, others }: OldProject, unbuilt: ReadonlyMap<OldFile, string>, out: string): void {
  const copies = [
    ...others.filter((path) => !NOT_COPIED.test(path)).map((path) => [join(root, path), path]),
    ...[...unbuilt.keys()].map(({ path, name }) => [path, `unbuilt/${name}`]),
  ];
  for (const [from = "", to = ""] of copies) {
    mkdirSync(to.endsWith("/") ? join(out, to) : dirname(join(out, to)), { recursive: true });
    if (!to.endsWith("/")) copyFileSync(from, join(out, to));
  }
  writeFile(join(out, ".gitignore"), "/target/\n");
}

/** Builds every program and test, and returns what went wrong. */
async function tryBuild(out: string, options: BuildOptions, reporter: Reporter): Promise<BuildError[]> {
  const errors: BuildError[] = [];
  try {
    const request = await requestFor(present(projectIn(out), "project"), options, reporter, true);
    await withBuild(
      { ...request, keepsGoing: true, onError: (path, diagnostics) => errors.push({ path, diagnostics }) },
      ALL_PROGRAMS,
      (build) => build.link(),
    );
  } catch (thrown) {
    if (!(thrown instanceof Failure)) throw thrown;
    if (errors.length === 0)
      return [...Map.groupBy(thrown.diagnostics, ({ spans }) => spans[0]?.file).values()].map((diagnostics) => ({
        diagnostics,
      }));
  }
  return errors;
}

export async function migrate(folder: string, options: MigrateOptions, reporter: Reporter): Promise<void> {
  checkFolders(folder, options.out);
  const root = realpathSync(folder);
  const wanted =
    options.name ??
    basename(root)
      .replace(/[^\p{L}\p{N}_.+-]+/gu, "-")
      .replace(/^[-.+]+|-v?\d[\d.]*$/g, "");
  if (!isProjectName(wanted))
    failUsage(`\`${wanted}\` cannot name a project`, { hint: "pass `--name` with letters, digits, `-` and `_`" });
  const file = options.compileCommands ?? findDatabase(root);
  const compiler = await findCompiler();
  const project = new OldProject(root, file === undefined ? undefined : readDatabase(resolve(file)), compiler);
  const std = standardOf(project);
  const plan = await withScratchFolder("lev-migrate-", (scratch) =>
    examine(project, new TrialBuild(project, compiler, std, scratch, jobsOf(options), reporter), reporter),
  );
  const { conversion, grouping, settings } = plan;
  const rootName = rootNameFor(wanted, [...conversion.headers, ...conversion.sources]);
  const paths = new NewPaths(rootName, conversion, grouping);
  // A library is published under the name of its namespace, and a program is named after its package.
  const name = grouping.programs.some((program) => program.name === wanted) ? wanted : rootName;
  const unbuilt = unbuiltOf(plan);
  mkdirSync(options.out, { recursive: true });
  const out = realpathSync(options.out);
  copyRest(project, unbuilt, out);
  const placeOf = (path: string): string => {
    const file = project.files.get(path);
    return file && conversion.headers.has(file) ? paths.headerPath(file) : path;
  };
  writeFile(join(out, MANIFEST_FILE), manifestText(name, std, settings, project.forced.map(placeOf)));
  const remarks = [
    ...(file
      ? []
      : ["There was no compile_commands.json, so the include folders were guessed and there are no defines."]),
    ...settings.remarks,
  ];
  let files = new Map<string, NewFile>();
  for (let round = 0; ; round++) {
    const earlier = files;
    files = rewrite(plan, paths, name);
    writeChanged(out, files, earlier);
    const outcome = { conversion, files, unbuilt, remarks };
    writeFile(join(out, REPORT_FILE), reportText(outcome));
    const errors = await tryBuild(out, options, reporter);
    const report = displayPath(join(out, REPORT_FILE));
    if (errors.length === 0) return reporter.status("Migrated", `${summaryOf(outcome)}; see ${report}`);
    if (round === MAX_REPAIRS || !repair(conversion, files, out, errors))
      throw new Failure([
        ...errors.flatMap((each) => each.diagnostics),
        error("the new project does not build", {
          hint: `it is in ${displayPath(out)}/, to be fixed by hand; see ${report}`,
        }),
      ]);
    reporter.status("Retrying", `with more of it as plain C++, after ${count(errors.length, "error")}`);
  }
}
