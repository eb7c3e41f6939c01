// Carries out a plan: brings each job's object up to date by restoring, compiling, adjusting or patching it. It changes
// nothing of the plan. What does not work is returned as a setback.
import { setImmediate } from "node:timers/promises";
import type { Unit } from "../../project/graph.ts";
import { allInOrder, Limiter } from "../../support/concurrency.ts";
import { asFailure, type Diagnostic, Failure, present } from "../../support/diagnostic.ts";
import { count } from "../../support/text.ts";
import type { Action, ActionRecord } from "../actions/action.ts";
import type { Lookup } from "../actions/runner.ts";
import type { Task } from "../actions/schedule.ts";
import { BATCH_PREFIX, type Job, unitsOf } from "../planning/plan.ts";
import type { Setback } from "../planning/setbacks.ts";
import { assertUsersIn, checkedByName } from "./by-name.ts";
import { COMPILE, type Compiled, compileAction, jobSourcePath, retryAction, suspectOf } from "./compile.ts";
import { type CompileContext, type ObjectFile, objectPath } from "./context.ts";
import { failureOf } from "./errors.ts";
import { ADJUST, ADJUSTED_SUFFIX, type Adjusted, LineAdjuster } from "./line-numbers/adjust.ts";
import { COPIES_SUFFIX } from "./line-numbers/held-positions.ts";
import { PATCH, PATCHED_SUFFIX, patchBatch } from "./patch.ts";
import { type PendingPch, pchsFor } from "./pch.ts";

/** An object file to link, and the units whose definitions it provides. */
export interface CompiledObject extends ObjectFile, Pick<ActionRecord<unknown>, "inputs" | "seconds"> {
  job: Job;
  units: readonly Unit[];
  /** The object as the compiler wrote it, after which auxiliary files such as coverage notes are named. */
  compiledPath: string;
}

export interface Execution {
  /** In link order. They are complete only if there is no setback and no failure. */
  objects: CompiledObject[];
  warnings: Diagnostic[];
  setbacks: Setback[];
  failure?: Failure;
  hasCompiled: boolean;
}

/** What was found of the compiled batches of earlier builds, by name. */
export type FoundBatches = ReadonlyMap<string, Lookup<Compiled> | undefined>;

/** One job on its way to an object. */
interface Step {
  job: Job;
  action: Action<Compiled>;
  lookup: Lookup<Compiled>;
  warnings: Diagnostic[];
  object?: CompiledObject;
}

/** Rough costs for scheduling, in bytes of source that take as long to compile. */
const COST = { run: 2_000, import: 100, headers: 15_000 };
const PARALLEL_LOOKUPS = 8;

export class Executor {
  private readonly setbacks: Setback[] = [];
  private readonly adjuster: LineAdjuster;
  private pchs = new Map<Job, PendingPch>();

  /** `earlier` are the setbacks of this build so far. */
  constructor(
    private readonly context: CompileContext,
    private readonly earlier: readonly Setback[],
  ) {
    this.adjuster = new LineAdjuster(context);
  }

  async execute(jobs: readonly Job[], found: FoundBatches): Promise<Execution> {
    const { session } = this.context;
    const own = jobs.filter((job) => !job.members[0]?.object);
    const limiter = new Limiter(PARALLEL_LOOKUPS);
    const steps = await allInOrder(
      own.map((job) => limiter.run(() => this.lookUp(job, job.reused && found.get(job.name)))),
    );
    const { stale = [], restored = [] } = Object.groupBy(steps, ({ lookup }) => lookup.status);
    const units = restored.flatMap(({ job }) => job.members).length;
    if (units > 0) session.reporter.status("Restored", `${count(units, "unit")} from the cache`);
    const staleJobs = stale.map(({ job }) => job);
    this.pchs = await pchsFor(this.context, own, staleJobs);
    const kept = steps.filter(({ lookup }) => lookup.status !== "stale");
    const [failure] = await allInOrder([this.compileAll(stale), this.updateAll(kept)]);
    const made = new Map(steps.map(({ job, object }) => [job, object]));
    return {
      objects: jobs.flatMap((job) => made.get(job) ?? this.givenObject(job)),
      warnings: steps.flatMap(({ warnings }) => warnings),
      setbacks: this.setbacks,
      failure,
      hasCompiled: stale.length > 0,
    };
  }

  /** The object of a prebuilt unit or of a C++20 module. */
  private givenObject(job: Job): CompiledObject | [] {
    const { session, graph } = this.context;
    const { object: path, unit } = present(job.members[0], "unit");
    if (path === undefined) return [];
    const { outputs = [session.hashes.input(path)], inputs, seconds = 0 } = graph.modules?.objectOf(unit)?.record ?? {};
    return { path, hash: outputs[0], job, units: [unit], compiledPath: path, inputs, seconds };
  }

  private async lookUp(job: Job, known: Lookup<Compiled> | undefined): Promise<Step> {
    const { session, graph, inputs } = this.context;
    // Adjusting first tells which objects must be recompiled, but delays the compiles. With patching it nearly always
    // succeeds, so there it runs alongside them.
    const adjustsFirst = session.toolchain.patching === undefined || this.earlier.length > 0;
    const moved = this.earlier.find(
      (each) => each.kind === "lines moved" && each.job.members.some((member) => job.members.includes(member)),
    );
    // Drop the batch's stored warnings about units that have left it, since their own compiles report them.
    const gone = job.reused?.overridden.flatMap((name) => inputs.members.get(name) ?? []) ?? [];
    const warnings: Diagnostic[] = [];
    const action: Action<Compiled> = {
      ...checkedByName(
        this.context,
        job,
        compileAction(this.context, job, () => this.pchs.get(job)?.pch),
      ),
      fallbackReason:
        moved?.kind === "lines moved" ? moved.reason : "its batch has changed, or a header that the batch reads",
      verify: async (record) => {
        const adjusted = adjustsFirst ? await this.adjust(job, record) : undefined;
        return adjusted?.object ? undefined : adjusted?.reason;
      },
      onWarning(warning) {
        if (!gone.some(({ unit }) => graph.sourceOf(unit).path === warning.spans[0]?.file)) warnings.push(warning);
      },
    };
    const lookup = known ?? (await session.actions.find(action));
    if (lookup.status !== "stale") return { job, action, warnings, lookup };
    const { reasons } = this.context.names;
    const reason = lookup.reason ?? job.members.map(({ id }) => reasons.get(id)).find(Boolean);
    return { job, action, warnings, lookup: { ...lookup, reason } };
  }

  private adjust(job: Job, record: ActionRecord<Compiled>): Promise<Adjusted> {
    const object = { path: objectPath(this.context.session, job.name), hash: record.outputs[0] };
    return this.adjuster.adjust(job, object, record.value.held, (unit) =>
      assertUsersIn(this.context, job, record, unit),
    );
  }

  /** Turns a compiled object into the one to link. */
  private async finish(step: Step, record: ActionRecord<Compiled>): Promise<void> {
    const { job } = step;
    const adjusted = await this.adjust(job, record);
    if (!adjusted.object) return void this.setbacks.push({ kind: "lines moved", job, ...adjusted });
    const object = job.reused?.overridden.length
      ? await patchBatch(this.context, adjusted.object, job, record)
      : adjusted.object;
    if (!object) return void this.setbacks.push({ kind: "unpatchable", job });
    const compiledPath = objectPath(this.context.session, job.name);
    step.object = { ...object, job, units: unitsOf(job), compiledPath, inputs: record.inputs, seconds: record.seconds };
  }

  /** No compile needs the objects that are kept, so they are adjusted and patched while the compilers run. */
  private async updateAll(steps: readonly Step[]): Promise<undefined> {
    await setImmediate();
    for (const step of steps)
      await this.finish(step, await this.context.session.actions.ensure(step.action, step.lookup));
    this.adjuster.report();
  }

  private async compile(step: Step): Promise<void> {
    const [{ context }, { actions }, { job, action, lookup }] = [this, this.context.session, step];
    const result = await actions.ensure(action, lookup).catch(asFailure);
    if (!(result instanceof Failure)) return await this.finish(step, result);
    const suspect = suspectOf(context, job, result);
    const alone = job.isStandalone ? result : await actions.ensure(retryAction(context, suspect)).catch(asFailure);
    this.setbacks.push({ kind: alone instanceof Failure ? "error" : "does not compile", job, suspect });
    if (alone instanceof Failure) throw failureOf(context, suspect.unit, alone.diagnostics);
  }

  private async compileAll(steps: readonly Step[]): Promise<Failure | undefined> {
    const tasks = steps.map((step): Task => {
      const { pch, task } = this.pchs.get(step.job) ?? {};
      const size = step.job.members.reduce(
        (sum, { bytes, unit }) => sum + bytes + COST.import * unit.imports.length,
        COST.run,
      );
      return { title: step.action.title, cost: size + (pch || task ? 0 : COST.headers), run: () => this.compile(step) };
    });
    const precompiles = new Set(this.pchs.values().flatMap(({ task }) => (task ? [task] : [])));
    return await this.context.session.runTasks([...precompiles, ...tasks]).then(() => undefined, asFailure);
  }
}

/** Removes the files of every batch that is not among these jobs. */
export function removeOldBatches(context: CompileContext, jobs: readonly Job[]): void {
  const { session } = context;
  const names = new Set(jobs.map((job) => job.name));
  for (const id of session.state.ids(COMPILE.name, BATCH_PREFIX).filter((each) => !names.has(each))) {
    const compiled = [objectPath(session, id), objectPath(session, id, COPIES_SUFFIX), jobSourcePath(context, id)];
    session.actions.forget({ kind: COMPILE, id }, compiled);
    session.actions.forget({ kind: ADJUST, id }, [objectPath(session, id, ADJUSTED_SUFFIX)]);
    session.actions.forget({ kind: PATCH, id }, [objectPath(session, id, PATCHED_SUFFIX)]);
  }
}
