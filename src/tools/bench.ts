// `lev bench`: builds the programs in `benches/`, and runs one at a time so that they do not disturb each other.
import { withBuild } from "../build/build.ts";
import { isLibrary } from "../build/linking/programs.ts";
import { runnerOfBuild } from "../packages/operations/build.ts";
import { type BuildOptions, optionsForMember, requestFor } from "../packages/request.ts";
import type { Entry } from "../project/discover.ts";
import { rootPackage } from "../project/package.ts";
import type { Project } from "../project/project.ts";
import { fail } from "../support/diagnostic.ts";
import { runForeground } from "../support/process.ts";
import type { Reporter } from "../support/reporter.ts";
import { didYouMean } from "../support/suggest.ts";
import { count } from "../support/text.ts";

export interface BenchOptions extends BuildOptions {
  /** A benchmark runs if its name has one of these in it, or if there are none. */
  filters: string[];
  /** For each benchmark. */
  args: string[];
  run: boolean;
}

interface Benchmark {
  name: string;
  command: string[];
  cwd: string;
}

async function buildBenchmarks(
  project: Project,
  nameOf: (name: string) => string,
  options: BenchOptions,
  reporter: Reporter,
): Promise<Benchmark[]> {
  const { filters } = options;
  const isWanted = ({ kind, name }: Entry): boolean =>
    kind === "bench" &&
    (name === undefined || filters.length === 0 || filters.some((text) => nameOf(name).includes(text)));
  const request = await requestFor(project, { ...options, release: true, extras: ["bench"] }, reporter, true);
  if (!request.packages[0]?.files.some(({ entry }) => entry && isWanted(entry))) return [];
  return await withBuild(request, isWanted, async (build) => {
    await build.link(build.programs, options.timings);
    const runner = options.run ? await runnerOfBuild(build, options) : [];
    return build.programs
      .filter((program) => !isLibrary(program))
      .map(({ name, path }) => ({
        name: nameOf(name),
        command: [...runner, path, ...options.args],
        cwd: project.root,
      }));
  });
}

function failWithNone(projects: readonly Project[], filters: readonly string[]): never {
  const names = projects.flatMap((project) =>
    rootPackage(project, "release", ["bench"]).files.flatMap(
      ({ entry }) => (entry?.kind === "bench" && entry.name) || [],
    ),
  );
  if (names.length === 0)
    fail("there are no benchmarks", {
      hint: projects[0]?.manifest
        ? "a benchmark is a program in benches/, such as benches/parse.cppl"
        : "benchmarks need a manifest; run `lev init`",
    });
  fail(`no benchmark has ${filters.map((text) => `\`${text}\``).join(" or ")} in its name`, {
    hint: didYouMean(filters[0] ?? "", names) ?? "arguments for the benchmarks themselves go after `--`",
  });
}

export async function bench(projects: readonly Project[], options: BenchOptions, reporter: Reporter): Promise<void> {
  const all: Benchmark[] = [];
  for (const project of projects) {
    const nameOf = (name: string): string => (projects.length > 1 ? `${project.manifest?.package.name}/${name}` : name);
    all.push(...(await buildBenchmarks(project, nameOf, optionsForMember(project, projects, options), reporter)));
  }
  if (all.length === 0) failWithNone(projects, options.filters);
  if (!options.run) return reporter.status("Built", count(all.length, "benchmark"));
  for (const { name, command, cwd } of all) {
    reporter.status("Running", name);
    process.chdir(cwd);
    const { code, signal } = await runForeground(command);
    if (code !== 0) fail(`the benchmark \`${name}\` failed: ${signal ?? `exit code ${code}`}`);
  }
  reporter.status("Finished", count(all.length, "benchmark"));
}
