// A build goes through its stages in order, and each returns a value for the next:
// scan and resolve imports, build C++20 modules, lower, and then plan, compile and link (rounds.ts).
import { join } from "node:path";
import type { Entry } from "../project/discover.ts";
import type { Unit } from "../project/graph.ts";
import { present } from "../support/diagnostic.ts";
import { withLock } from "../support/lock.ts";
import { count } from "../support/text.ts";
import { cCompilerFor, isCFile } from "../toolchain/c.ts";
import { definedMacros } from "../toolchain/predefined.ts";
import { State } from "./actions/state.ts";
import { NameCheck } from "./by-name/check.ts";
import { writeCompileCommands } from "./compile-commands.ts";
import { checkUnits } from "./compiling/check.ts";
import type { CompileContext } from "./compiling/context.ts";
import type { CompiledObject } from "./compiling/objects.ts";
import { unitPchsOf } from "./compiling/unit-pch/unit-pchs.ts";
import { libraryFlags } from "./libraries/system.ts";
import { libraryTimeline } from "./libraries/timeline.ts";
import { type Program, programsOf } from "./linking/programs.ts";
import { Declarations } from "./lowering/declarations.ts";
import { Probes } from "./lowering/probes.ts";
import { loadUnitGraph, type UnitGraph } from "./lowering/unit-graph.ts";
import { PlanInputs } from "./planning/plan-inputs.ts";
import { type BuildRequest, statePath } from "./request.ts";
import { compileAndLink, failOnSplitErrors } from "./rounds.ts";
import { Session } from "./session.ts";

/** A build whose units are lowered. The caller then chooses to check, compile or link it. */
export class Build {
  readonly programs: Program[];
  private context: Promise<CompileContext> | undefined;

  constructor(
    readonly session: Session,
    readonly graph: UnitGraph,
    readonly declarations: Declarations,
    private readonly loweringSeconds: number,
  ) {
    this.programs = programsOf(session, graph);
  }

  /** The project's own units. */
  get units(): Unit[] {
    return this.graph.order.filter((unit) => unit.package === this.session.project);
  }

  private reportSplit(): void {
    const { reporter } = this.session;
    const local = this.graph.order.flatMap((unit) => (unit.package.isLocal && this.declarations.of(unit)) || []);
    for (const warning of local.flatMap(({ warnings }) => warnings)) reporter.report(warning);
    const kept = local.flatMap(({ summary }) => summary.unmovableBodies);
    for (const { span, obstacle } of kept)
      reporter.detail("Keeping", `the body at ${span.file}:${span.line} in the declaration: ${obstacle}`);
    const bodies = local.reduce((sum, { summary }) => sum + summary.movedBodies, 0);
    const moved = count(bodies, "body", "bodies");
    reporter.detail("Split", `${moved} moved, ${kept.length} kept for safety, in ${this.loweringSeconds.toFixed(3)}s`);
  }

  private async createContext(): Promise<CompileContext> {
    const { session, graph, declarations } = this;
    const { launcher, patching, flags, linkFlags } = session.toolchain;
    this.reportSplit();
    if (!session.request.exportsObjects) await writeCompileCommands(session, graph, declarations);
    const units = graph.order.map((unit) => declarations.describe(unit));
    const inputs = new PlanInputs(
      { units, importable: graph.byName.keys(), visibility: graph.visibility },
      {
        flagsPart: session.flagsPart,
        headersPart: session.headersPart,
        isStandalone: session.request.isStrict || session.forcesInclude,
        allowsBatches: !launcher?.isCache,
        allowsGlobalBatches: ![...flags, ...linkFlags, ...session.system.link].some((flag) => /-wrap\b/.test(flag)),
        patching: session.hasAuxiliaryFiles ? undefined : patching,
        programsOf: (unit) =>
          unit.package === session.project
            ? JSON.stringify(unit.file?.only ?? "")
            : [unit.package.name, ...this.programs.map((program) => program.units.has(unit))].join(),
      },
    );
    session.releaseGarbage();
    const names = new NameCheck(session, declarations, inputs, (unit, other) =>
      graph.visibility.declarationSees(unit, other),
    );
    return { session, graph, declarations, inputs, names };
  }

  /** Finds the errors that `compile` would, and makes nothing. */
  async check(): Promise<void> {
    const context = await this.createContext();
    await checkUnits(context);
    failOnSplitErrors(context);
  }

  /** Returns the objects in link order. */
  compile(): Promise<CompiledObject[]> {
    return this.link([]);
  }

  /** Compiles, links these programs, and returns the objects in link order. */
  async link(programs: readonly Program[] = this.programs, writesTimings = false): Promise<CompiledObject[]> {
    const { session } = this;
    this.context ??= this.createContext();
    const context = await this.context;
    const objects = await compileAndLink(context, programs).finally(() => session.cache.finish());
    await unitPchsOf(context).orderForEditedUnit();
    if (writesTimings) (await import("./timings.ts")).writeTimings(context, objects);
    return objects;
  }
}

async function openSession(request: BuildRequest, state: State): Promise<Session> {
  const { compiler, flags } = request.toolchain;
  const system = await libraryFlags(request);
  const predefined = await definedMacros(
    compiler,
    [...system.compile, ...flags],
    present(request.packages[0], "project").root,
  );
  const url = request.isOffline ? undefined : process.env.LEV_REMOTE_CACHE;
  const remote = url ? new (await import("./cache/remote.ts")).RemoteCache(url, request.reporter) : undefined;
  return new Session(request, state, system, predefined, remote);
}

async function lowerUnits(session: Session, wanted: (entry: Entry) => boolean): Promise<Build> {
  const start = performance.now();
  const probes = new Probes(session);
  const units = await loadUnitGraph(session, probes, wanted);
  session.releaseGarbage();
  if (units.order.some(({ file }) => file && isCFile(file.path))) {
    session.c = await cCompilerFor(session.toolchain.compiler, session.flags, session.root);
    for (const warning of session.c.warnings) session.reporter.report(warning);
  }
  const usesModules = units.order.some((unit) => unit.file && units.sourceOf(unit).record.modules);
  const modules = usesModules ? await (await import("./modules/modules.ts")).Modules.build(session, units) : undefined;
  const graph = { ...units, modules };
  const declarations = await Declarations.lower(session, graph, probes);
  probes.forgetUnused();
  session.releaseGarbage();
  return new Build(session, graph, declarations, (performance.now() - start) / 1000);
}

/** Lowers all units and those entries that `wanted` accepts, and calls `use` while the build folder is locked. */
export async function withBuild<T>(
  given: BuildRequest,
  wanted: (entry: Entry) => boolean,
  use: (build: Build) => Promise<T>,
): Promise<T> {
  given.reporter.setRoot(present(given.packages[0], "project").root);
  // Generators run before the folder is locked, since one may be a lev command of the same workspace.
  const { request, timeline } = given.packages.some(({ generators }) => generators?.length)
    ? await (await import("./generating/generate.ts")).withGenerated(given)
    : { request: given, timeline: [] };
  const work = async (): Promise<T> => {
    const state = new State(statePath(request));
    // What has been built so far is worth keeping after Ctrl-C too.
    const save = (): void => state.save();
    process.once("exit", save);
    try {
      const session = await openSession(request, state);
      session.actions.timeline.push(...libraryTimeline(request.packages), ...timeline);
      return await use(await lowerUnits(session, wanted));
    } finally {
      process.off("exit", save);
      save();
    }
  };
  return await withLock(join(request.folder, ".lev", "lock"), work, () =>
    request.reporter.status("Waiting", "for another lev in this folder"),
  );
}
