import { join } from "node:path";
import type { Entry } from "../project/discover.ts";
import type { Unit } from "../project/graph.ts";
import { describePackage } from "../project/package.ts";
import { Failure, fail, present } from "../support/diagnostic.ts";
import { withLock } from "../support/lock.ts";
import { count } from "../support/text.ts";
import { forcesInclude } from "../toolchain/flags.ts";
import { systemFlags } from "../toolchain/pkg-config.ts";
import { definedMacros } from "../toolchain/predefined.ts";
import { Declarations } from "./lowering/declarations.ts";
import { Probes } from "./lowering/probes.ts";
import { SourceChanged } from "./lowering/sources.ts";
import { loadUnitGraph, type UnitGraph } from "./lowering/unit-graph.ts";
import { ambienceOf } from "./planning/ambience.ts";
import { type Program, programsOf } from "./programs.ts";
import { Definitions, objectPath } from "./running/definitions.ts";
import { link } from "./running/link.ts";
import { runTasks } from "./schedule.ts";
import { type BuildRequest, Session, workFolder } from "./session.ts";
import { StateFile } from "./state.ts";

const MOST_ATTEMPTS = 5;

/** An object file, and the units whose definitions it holds. */
export interface CompiledObject {
  path: string;
  units: readonly Unit[];
}

/** A build whose units are lowered. Its user decides how much further it goes. */
export class Build {
  readonly programs: Program[];

  constructor(
    readonly session: Session,
    readonly graph: UnitGraph,
    readonly declarations: Declarations,
    /** How long reading and lowering the units took. */
    private readonly splitSeconds: number,
  ) {
    this.programs = programsOf(session, graph);
  }

  /** The project's own units. */
  get units(): Unit[] {
    return this.graph.order.filter((unit) => unit.package === this.session.project);
  }

  /** Returns the objects in link order. */
  async compile(): Promise<CompiledObject[]> {
    const { session, graph, declarations } = this;
    const local = graph.order.flatMap((unit) => (unit.package.isLocal ? (declarations.of(unit)?.summary ?? []) : []));
    for (const summary of local) for (const warning of summary.warnings) session.reporter.report(warning);
    const unsure = local.flatMap((summary) => summary.unsureBodies);
    for (const { span, obstacle } of unsure)
      session.reporter.detail("Keeping", `the body at ${span.file}:${span.line} in the declaration: ${obstacle}`);
    const moved = local.reduce((sum, summary) => sum + summary.movedBodies, 0);
    session.reporter.detail(
      "Split",
      `${count(moved, "body", "bodies")} moved, ${unsure.length} kept for safety, in ${this.splitSeconds.toFixed(3)}s`,
    );

    const definitions = new Definitions(session, declarations, {
      graph,
      declarations,
      ambience: ambienceOf(graph, declarations),
      audienceOf: (unit) =>
        unit.package === session.project
          ? ""
          : this.programs.map((program) => Number(program.units.has(unit))).join(""),
      flagsKey: session.flagsKey,
      headersKey: session.headersKey,
      isPlain: session.request.isStrict || forcesInclude(session.flags),
      jobs: session.request.jobs,
    });
    const jobs = await definitions.compileAll();
    definitions.removeOldBatches(jobs);
    const refusals = graph.order.flatMap((unit) => declarations.of(unit)?.summary.refusals ?? []);
    if (refusals.length > 0) throw new Failure(refusals);
    return jobs.map((job) => ({ path: objectPath(session, job), units: job.units }));
  }

  async link(programs: readonly Program[] = this.programs): Promise<void> {
    const objects = await this.compile();
    const tasks = programs.map((program) => {
      const own = objects
        .filter(({ units }) => units.some((unit) => program.units.has(unit)))
        .map((object) => object.path);
      return {
        cost: own.length,
        after: [],
        run: () => link(this.session, program, own, this.graph, this.declarations),
      };
    });
    await runTasks(tasks, this.session.request.jobs);
  }
}

async function attempt<T>(
  request: BuildRequest,
  wanted: (entry: Entry) => boolean,
  use: (build: Build) => Promise<T>,
): Promise<T> {
  const { compiler, flags } = request.toolchain;
  const libraries = request.packages.flatMap((owner) =>
    Object.entries(owner.system).map(([name, bound]) => ({ name, bound, wantedBy: describePackage(owner) })),
  );
  const system = await systemFlags(libraries);
  const { root } = present(request.packages[0], "project");
  const predefined = await definedMacros(compiler, [...system.compile, ...flags], root);
  const stateFile = new StateFile(join(workFolder(request), "state"));
  const session = new Session(request, stateFile.state, system, predefined);
  // What has been built so far is worth keeping after Ctrl-C too.
  const save = (): void => stateFile.save();
  process.once("exit", save);
  try {
    const start = performance.now();
    const probes = new Probes(session);
    const graph = await loadUnitGraph(session, probes, wanted);
    const declarations = new Declarations(session, graph, probes);
    await declarations.lowerAll();
    probes.forgetUnused();
    return await use(new Build(session, graph, declarations, (performance.now() - start) / 1000));
  } finally {
    process.off("exit", save);
    save();
  }
}

/** Lowers the units, with the project's `wanted` entries, and hands the build to `use` while its folder is locked. */
export async function withBuild<T>(
  request: BuildRequest,
  wanted: (entry: Entry) => boolean,
  use: (build: Build) => Promise<T>,
): Promise<T> {
  request.reporter.setRoot(present(request.packages[0], "project").root);
  const work = async (): Promise<T> => {
    for (let attempts = 1; ; attempts++) {
      try {
        return await attempt(request, wanted, use);
      } catch (thrown) {
        if (!(thrown instanceof SourceChanged)) throw thrown;
        if (attempts === MOST_ATTEMPTS)
          fail(`${thrown.message} keeps changing while it is being built`, { hint: "build again once it is saved" });
      }
    }
  };
  return await withLock(join(request.folder, ".lev", "lock"), work, () =>
    request.reporter.status("Waiting", "for another lev in this folder"),
  );
}
