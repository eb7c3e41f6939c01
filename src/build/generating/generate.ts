// Runs the `[[generate]]` entries of a build's packages, before anything is scanned or compiled:
//
//   target/debug/.lev/generators/calc/1/    the `{out}` of one run, emptied before it
//   target/debug/generated/calc/            the outputs of all the package's runs: a source root and an include folder
//
// Each package has its own lock and build state here. The build folder is not locked yet, so a generator may itself be
// a program that lev builds, as in `lev run -p tool`.
import { mkdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { discoverBare } from "../../project/discover.ts";
import { exclusionTest, fileFlagsBy } from "../../project/file-patterns.ts";
import { describePackage, type Package } from "../../project/package.ts";
import { fail } from "../../support/diagnostic.ts";
import { displayPath, remove } from "../../support/files.ts";
import { withLock } from "../../support/lock.ts";
import { racyUntil, statusOf } from "../../support/observed.ts";
import type { ActionRecord } from "../actions/action.ts";
import { FileHashes } from "../actions/file-hashes.ts";
import { ResultCache } from "../actions/result-cache.ts";
import { ActionRunner, type Timed } from "../actions/runner.ts";
import { runTasks } from "../actions/schedule.ts";
import { State } from "../actions/state.ts";
import { makeRoomFor, ownOutputPath } from "../output-names.ts";
import type { BuildRequest } from "../request.ts";
import { GENERATE, type Generated, type GeneratorContext, generatorAction } from "./action.ts";
import { generatorWarning, packagesBeingGenerated } from "./command.ts";
import { type Destination, gatherOutputs, type Output } from "./outputs.ts";
import { folderName, generatorStatePath, outputsIn, runsFolder } from "./places.ts";
import { entriesOf, type GeneratorRun, runsOf, spanOf } from "./runs.ts";
import { recordWatched } from "./watched.ts";

const MAX_WAIT_MILLISECONDS = 50;

function checkAllowed(owner: Package, { packages }: BuildRequest): void {
  const at = (): ReturnType<typeof spanOf> => entriesOf(owner).map((entry) => spanOf(entry))[0];
  if (!owner.mayRunCode)
    fail(`${describePackage(owner)} has a generator, which lev does not run unasked`, {
      at: at(),
      hint: `if you trust it, add this to the levitation.toml of ${packages[0]?.name}:\n[trust]\nrun = ["${owner.name}"]`,
    });
  if (packagesBeingGenerated().includes(owner.root))
    fail(`a generator of ${owner.name} starts a build that needs ${owner.name} itself`, {
      at: at(),
      hint: "move the tool into a package of its own",
    });
}

function destinationOf(owner: Package, request: BuildRequest): Destination {
  // The members of a workspace share the outputs, and each compiles in its own folder. Published code has no such path.
  const isRelative = owner === request.packages[0] && (request.member === undefined || request.exportsObjects);
  return {
    folder: join(ownOutputPath(request, "generated"), folderName(owner)),
    nameOf: (path) => (isRelative ? relative(owner.root, path) : path),
  };
}

/** The entries run in the order of the manifest, and the runs of one entry in parallel. */
async function runGenerators(owner: Package, request: BuildRequest, to: Destination, state: State): Promise<Timed[]> {
  const { reporter, jobs, keepsGoing } = request;
  const context: GeneratorContext = {
    request,
    hashes: new FileHashes(state, owner.root),
    forgetHashes: () => (context.hashes = new FileHashes(state, owner.root)),
  };
  const actions = new ActionRunner(state, context.hashes, new ResultCache(context.hashes, reporter), reporter);
  const finished = new Map<string, Output[]>();
  const ensure = async (run: GeneratorRun): Promise<void> => {
    const { value } = await actions.ensure(generatorAction(context, run));
    if (value.warnings && owner.isLocal) reporter.report(generatorWarning(run, value.warnings));
    finished.set(
      run.id,
      value.outputs.map(([path, hash]) => ({ run, path, hash })),
    );
  };
  const ids: string[] = [];
  try {
    for (const entry of entriesOf(owner)) {
      const runs = runsOf(entry, runsFolder(owner, request));
      ids.push(...runs.map(({ id }) => id));
      const tasks = runs.map((run) => ({ title: run.title, cost: 1, run: () => ensure(run) }));
      await runTasks(tasks, jobs, { keepsGoing });
    }
  } finally {
    const records = state.ids(GENERATE.name).map((id) => state.get<ActionRecord<Generated>>(GENERATE.name, id));
    recordWatched(
      state,
      [...new Set(records.flatMap((each) => each?.value.inputs.map(([path]) => path) ?? []))].sort(),
    );
    // After a failure this removes the earlier outputs of the run that failed.
    const outputs = ids.flatMap((id) => finished.get(id) ?? []);
    gatherOutputs(outputs, to, state, context.hashes);
  }
  for (const id of state.ids(GENERATE.name).filter((each) => !finished.has(each))) {
    actions.forget({ kind: GENERATE, id }, []);
    remove(join(runsFolder(owner, request), id));
  }
  return actions.timeline;
}

/** A compile does not trust a file that is as young as the clock's resolution, and would run again in the next build. */
async function waitUntilSettled(folder: string): Promise<void> {
  const statuses = ["", ...outputsIn(folder).flatMap((path) => [path, dirname(path)])].flatMap(
    (path) => statusOf(join(folder, path)) ?? [],
  );
  const wait = statuses.reduce((latest, status) => Math.max(latest, racyUntil(status)), 0) - Date.now();
  if (wait > 0) await Bun.sleep(Math.min(wait + 1, MAX_WAIT_MILLISECONDS));
}

function withOutputs(owner: Package, folder: string): Package {
  const { files: all, headers } = discoverBare(folder, []);
  const patternPath = (path: string): string => `generated/${relative(folder, path)}`;
  const isExcluded = exclusionTest(owner.excluded ?? []);
  const files = all.filter(({ path }) => !isExcluded(patternPath(path)));
  const flagsOf = fileFlagsBy(owner.fileRules ?? []);
  const written = new Map(owner.files.map((file) => [file.name, file.path]));
  for (const { name, path } of files) {
    const other = written.get(name);
    if (other)
      fail(`a generator has written ${displayPath(path)}, and the package has ${displayPath(other)} too`, {
        hint: "rename or remove one of them",
      });
  }
  return {
    ...owner,
    files: [...owner.files, ...files.map((file) => ({ ...file, flags: flagsOf(patternPath(file.path)) }))],
    headers: [...owner.headers, ...headers],
    includeDirs: [...owner.includeDirs, folder],
    generators: [],
    generated: folder,
  };
}

async function generate(owner: Package, request: BuildRequest, timeline: Timed[]): Promise<Package> {
  const to = destinationOf(owner, request);
  const work = async (): Promise<Package> => {
    const state = new State(generatorStatePath(owner, request));
    const save = (): void => state.save();
    process.once("exit", save);
    try {
      if (statusOf(to.folder)?.kind !== "folder") makeRoomFor(to.folder, request);
      mkdirSync(to.folder, { recursive: true });
      timeline.push(...(await runGenerators(owner, request, to, state)));
      await waitUntilSettled(to.folder);
      return withOutputs(owner, to.folder);
    } finally {
      process.off("exit", save);
      save();
    }
  };
  return await withLock(join(runsFolder(owner, request), "lock"), work, () =>
    request.reporter.status("Waiting", `for another lev that runs the generators of ${owner.name}`),
  );
}

/** The request with each package's generated files among its own, and the runs that this took, for `--timings`. */
export async function withGenerated(request: BuildRequest): Promise<{ request: BuildRequest; timeline: Timed[] }> {
  const hasGenerators = (owner: Package): boolean => entriesOf(owner).length > 0;
  for (const owner of request.packages.filter(hasGenerators)) checkAllowed(owner, request);
  const [packages, timeline]: [Package[], Timed[]] = [[], []];
  for (const owner of request.packages)
    packages.push(hasGenerators(owner) ? await generate(owner, request, timeline) : owner);
  return { request: { ...request, packages }, timeline };
}
