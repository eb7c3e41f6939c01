import { join } from "node:path";
import type { Entry } from "../project/discover.ts";
import type { Unit } from "../project/graph.ts";
import { Failure, fail, present } from "../support/diagnostic.ts";
import { displayPath, writeFile } from "../support/files.ts";
import { withLock } from "../support/lock.ts";
import { releaseGarbage } from "../support/memory.ts";
import { count } from "../support/text.ts";
import { cCompilerFor, isCFile } from "../toolchain/c.ts";
import { systemFlags } from "../toolchain/pkg-config.ts";
import { definedMacros } from "../toolchain/predefined.ts";
import { ObjectCache } from "./cache/objects.ts";
import { writeCompileCommands } from "./compile-commands.ts";
import { Declarations } from "./lowering/declarations.ts";
import { Probes } from "./lowering/probes.ts";
import { SourceChanged } from "./lowering/sources.ts";
import { loadUnitGraph, type UnitGraph } from "./lowering/unit-graph.ts";
import { makeRoomFor, ownOutputPath } from "./output-names.ts";
import { Survey } from "./planning/survey.ts";
import { type Program, programsOf } from "./programs.ts";
import { checkUnits } from "./running/check.ts";
import type { CompileContext } from "./running/compile.ts";
import { type CompiledObject, Definitions, dropPatchedBases } from "./running/definitions.ts";
import { link } from "./running/link.ts";
import { explainLinkFailure } from "./running/link-errors.ts";
import type { Task } from "./schedule.ts";
import { type BuildRequest, Session, statePath, systemLibrariesOf } from "./session.ts";
import { loadState, saveState } from "./state.ts";

const MAX_ATTEMPTS = 5;

/** A build whose units are lowered. Its user decides how much further it goes. */
export class Build {
  readonly programs: Program[];
  private workshop: CompileContext | undefined;

  constructor(
    readonly session: Session,
    readonly graph: UnitGraph,
    readonly declarations: Declarations,
  ) {
    this.programs = programsOf(session, graph);
  }

  /** The project's own units. */
  get units(): Unit[] {
    return this.graph.order.filter((unit) => unit.package === this.session.project);
  }

  private reportSplit(): void {
    const { reporter, timeline } = this.session;
    const local = this.graph.order.flatMap((unit) =>
      unit.package.isLocal ? (this.declarations.of(unit)?.summary ?? []) : [],
    );
    for (const summary of local) for (const warning of summary.warnings) reporter.report(warning);
    const unsure = local.flatMap((summary) => summary.unmovableBodies);
    for (const { span, obstacle } of unsure)
      reporter.detail("Keeping", `the body at ${span.file}:${span.line} in the declaration: ${obstacle}`);
    const moved = count(
      local.reduce((sum, summary) => sum + summary.movedBodies, 0),
      "body",
      "bodies",
    );
    const { start = 0, end = 0 } = timeline.findLast(({ kind }) => kind === "split") ?? {};
    reporter.detail(
      "Split",
      `${moved} moved, ${unsure.length} kept for safety, in ${((end - start) / 1000).toFixed(3)}s`,
    );
  }

  private async openWorkshop(): Promise<CompileContext> {
    const { session, graph, declarations } = this;
    const { launcher, allowsOverlay, c } = session.toolchain;
    this.reportSplit();
    if (!session.request.exportsObjects) writeCompileCommands(session, graph, declarations);
    const survey = new Survey(graph, declarations, {
      flagsKey: session.flagsKey,
      headersKey: session.headersKey,
      isPlain: session.request.isStrict || session.forcesInclude,
      cKey: c?.key,
      allowsBatches: !launcher?.isCache,
      allowsGlobalBatches: ![...session.toolchain.flags, ...session.toolchain.linkFlags, ...session.system.link].some(
        (flag) => /-wrap\b/.test(flag),
      ),
      allowsOverlay: allowsOverlay && !session.hasAuxiliaryFiles,
      audienceOf: (unit) =>
        unit.package === session.project
          ? JSON.stringify(unit.file?.only ?? "")
          : [unit.package.name, ...this.programs.map((program) => program.units.has(unit))].join(),
    });
    releaseGarbage();
    return { session, graph, declarations, survey, cache: await ObjectCache.open(session) };
  }

  /** Returns the objects in link order. */
  async compile(): Promise<CompiledObject[]> {
    this.workshop ??= await this.openWorkshop();
    const objects = await new Definitions(this.workshop).bringUpToDate();
    releaseGarbage();
    this.failIfRefused();
    return objects;
  }

  /** Finds the errors that `compile` would, and makes nothing. */
  async check(): Promise<void> {
    await checkUnits(await this.openWorkshop());
    this.failIfRefused();
  }

  private failIfRefused(): void {
    const refusals = this.graph.order.flatMap((unit) => this.declarations.of(unit)?.summary.splitErrors ?? []);
    if (refusals.length > 0) throw new Failure(refusals);
  }

  /** Returns false if a link failed in a patched batch alone, where dead code may be all that is at fault. */
  private async linkAll(programs: readonly Program[], objects: readonly CompiledObject[]): Promise<boolean> {
    const { session } = this;
    let isDone = true;
    const tasks = programs.map((program): Task => {
      const own = objects.filter(({ units }) => units.some((unit) => program.units.has(unit)));
      const run = async (): Promise<void> => {
        makeRoomFor(program.path, session.request);
        const failed = await link(
          session,
          program,
          own.map((object) => object.path),
        );
        if (!failed) return;
        const named = own.filter(({ path }) => failed.stderr.includes(path));
        if (named.length > 0 && named.every((object) => object.isPatched)) isDone = false;
        else throw new Failure(explainLinkFailure(failed, program, session, this.graph, this.declarations));
      };
      return { title: program.name, kind: "link", cost: own.length, after: [], run };
    });
    await session.runTasks(tasks);
    return isDone;
  }

  async link(programs: readonly Program[] = this.programs, writesTimings = false): Promise<void> {
    const { session } = this;
    let objects = await this.compile();
    while (!(await this.linkAll(programs, objects))) {
      dropPatchedBases(session, objects);
      objects = await this.compile();
    }
    if (!writesTimings) return;
    const { interfaceCosts, timingsPage } = await import("./timings.ts");
    const path = ownOutputPath(session.request, "timings.html");
    const costs = interfaceCosts(objects, present(this.workshop, "workshop").survey.pruning);
    writeFile(path, timingsPage(`${session.project.name}, ${session.toolchain.profile}`, session.timeline, costs));
    session.reporter.status("Timings", displayPath(path));
  }
}

async function attempt<T>(
  request: BuildRequest,
  wanted: (entry: Entry) => boolean,
  use: (build: Build) => Promise<T>,
): Promise<T> {
  const { compiler, flags } = request.toolchain;
  const system = await systemFlags(request.packages.flatMap(systemLibrariesOf), compiler, [
    ...flags,
    ...request.toolchain.linkFlags,
  ]);
  const { root } = present(request.packages[0], "project");
  const predefined = await definedMacros(compiler, [...system.compile, ...flags], root);
  const session = new Session(request, loadState(statePath(request)), system, predefined);
  // What has been built so far is worth keeping after Ctrl-C too.
  const save = (): void => saveState(statePath(request), session.state);
  process.once("exit", save);
  try {
    const start = performance.now();
    const probes = new Probes(session);
    const graph = await loadUnitGraph(session, probes, wanted);
    releaseGarbage();
    if (graph.order.some(({ file }) => file && isCFile(file.path))) {
      request.toolchain.c = await cCompilerFor(compiler, session.flags, root);
      for (const warning of request.toolchain.c.warnings) request.reporter.report(warning);
    }
    if (graph.order.some((unit) => unit.file && graph.sourceOf(unit).record.modules)) {
      const modules = new (await import("./modules/modules.ts")).Modules(session, graph);
      await modules.bringUpToDate();
      graph.modules = modules;
    }
    const declarations = new Declarations(session, graph, probes);
    await declarations.lowerAll();
    probes.forgetUnused();
    releaseGarbage();
    session.timeline.push({ title: count(graph.order.length, "unit"), kind: "split", start, end: performance.now() });
    return await use(new Build(session, graph, declarations));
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
        if (attempts === MAX_ATTEMPTS)
          fail(`${thrown.message} keeps changing while it is being built`, { hint: "build again once it is saved" });
      }
    }
  };
  return await withLock(join(request.folder, ".lev", "lock"), work, () =>
    request.reporter.status("Waiting", "for another lev in this folder"),
  );
}
