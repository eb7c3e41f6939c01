// `lev test`: builds the tests of some projects, runs them, and writes the reports that were asked for.
import { join } from "node:path";
import { withBuild } from "../../build/build.ts";
import { isLibrary } from "../../build/linking/programs.ts";
import type { BuildRequest } from "../../build/request.ts";
import { runnerOfBuild } from "../../packages/operations/build.ts";
import { type BuildOptions, jobsOf, optionsForMember, requestFor } from "../../packages/request.ts";
import type { Entry } from "../../project/discover.ts";
import { rootPackage } from "../../project/package.ts";
import { type Project, workspaceRootOf } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import { displayPath, writeFile } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { count } from "../../support/text.ts";
import { addCounts, COVERAGE_FLAGS, type Coverage, coverageTable, deleteCounts, lcovReport } from "./coverage.ts";
import { junitReport } from "./junit.ts";
import { type RunSettings, runTests, type Test } from "./run-tests.ts";

export interface TestOptions extends BuildOptions, Omit<RunSettings, "jobs"> {
  /** A test runs if its name has one of these in it, or if there are none. */
  filters: string[];
  /** For each test program. */
  args: string[];
  run: boolean;
  junit?: string;
  coverage?: boolean;
}

interface Built {
  project: Project;
  request: BuildRequest;
  tests: Test[];
  objects: string[];
}

async function buildTests(
  project: Project,
  isOneOfSeveral: boolean,
  options: TestOptions,
  reporter: Reporter,
): Promise<Built> {
  const { filters, coverage } = options;
  const nameOf = (name = ""): string => (isOneOfSeveral ? `${project.manifest?.package.name}/${name}` : name);
  const isWanted = ({ kind, name }: Entry): boolean =>
    kind === "test" &&
    (name === undefined || filters.length === 0 || filters.some((text) => nameOf(name).includes(text)));
  const variant = coverage ? { variant: { name: "coverage", flags: COVERAGE_FLAGS } } : {};
  const request = await requestFor(project, { ...options, ...variant }, reporter, true);
  return await withBuild(request, isWanted, async (build) => {
    const programs = build.programs.filter(({ kind }) => kind === "test");
    const linked = await build.link([...programs, ...build.programs.filter(isLibrary)], options.timings);
    const objects = coverage ? linked.map(({ compiledPath }) => build.session.hashes.absolute(compiledPath)) : [];
    const runner = options.run && programs.length > 0 ? await runnerOfBuild(build, options) : [];
    const tests = programs.map(({ name, path }) => {
      const command = [...runner, path, ...options.args];
      return { name: nameOf(name), command, cwd: project.root, log: `${path}.log` };
    });
    return { project, request, tests, objects };
  });
}

async function reportCoverage(all: readonly Built[], reporter: Reporter): Promise<void> {
  const coverage: Coverage = new Map();
  for (const { project, request, objects } of all)
    await addCounts(coverage, request.toolchain.compiler, objects, project.root, workspaceRootOf(project));
  const path = join(all[0]?.request.folder ?? "", "lcov.info");
  writeFile(path, lcovReport(coverage));
  reporter.result(coverageTable(coverage));
  reporter.status("Coverage", displayPath(path));
}

export async function test(projects: readonly Project[], options: TestOptions, reporter: Reporter): Promise<void> {
  const all: Built[] = [];
  for (const project of projects)
    all.push(await buildTests(project, projects.length > 1, optionsForMember(project, projects, options), reporter));
  const tests = all.flatMap((each) => each.tests);
  if (tests.length === 0 && options.filters.length > 0) {
    const names = projects.flatMap((project) =>
      rootPackage(project, "debug").files.flatMap(({ entry }) => (entry?.kind === "test" && entry.name) || []),
    );
    fail(`no test has ${options.filters.map((text) => `\`${text}\``).join(" or ")} in its name`, {
      hint: didYouMean(options.filters[0] ?? "", names) ?? "arguments for the tests themselves go after `--`",
    });
  }
  if (!options.run) return reporter.status("Built", count(tests.length, "test"));
  for (const { objects } of all) deleteCounts(objects);
  const results = await runTests(tests, { ...options, jobs: jobsOf(options) }, reporter);
  if (options.junit) writeFile(options.junit, junitReport(all[0]?.request.packages[0]?.name ?? "", results));
  if (options.coverage) await reportCoverage(all, reporter);
  const failed = results.filter(({ failure }) => failure).map(({ name, failure }) => `${name} (${failure})`);
  if (failed.length > 0) fail(`${failed.length} of ${count(tests.length, "test")} failed: ${failed.join(", ")}`);
  reporter.status("Passed", count(tests.length, "test"));
}
