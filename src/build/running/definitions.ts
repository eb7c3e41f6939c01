// The definition nodes: brings every object up to date, from the cache, by compiling, or by mending or patching an old one.
import { setImmediate } from "node:timers/promises";
import type { Unit } from "../../project/graph.ts";
import { allInOrder } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { releaseGarbage } from "../../support/memory.ts";
import { count } from "../../support/text.ts";
import { withOutdated } from "../planning/overlay.ts";
import { BATCH_PREFIX, type Job, labelAlone, plan, unitsOf } from "../planning/plan.ts";
import type { Surveyed } from "../planning/survey.ts";
import type { Task } from "../schedule.ts";
import type { Session } from "../session.ts";
import { type Base, headerCopiesPath, type Placing } from "../state.ts";
import { KEY_CHANGED, recordAction, storedWarnings, whyStale } from "./actions.ts";
import { type CompileContext, compile, isCacheable, objectPath } from "./compile.ts";
import { explainKey, listSome, rememberKey } from "./explain.ts";
import { headersKey } from "./held-positions.ts";
import { Mender } from "./mend.ts";
import { patchBatch } from "./patch.ts";
import { type Pending, preamblesFor } from "./preamble-tasks.ts";

/** An object file, and the units whose definitions it provides. */
export interface CompiledObject {
  path: string;
  units: readonly Unit[];
  /** It also holds dead code of units that have left it. */
  isPatched: boolean;
  /** How long it took to compile. */
  seconds: number;
}

/** Rough costs for scheduling, in bytes of source that take as long to compile. */
const COST = { run: 2_000, import: 100, headers: 15_000 };
/** A batch that fails for no fault of its units is tried again without the suspect, this often. Then it is dissolved. */
const MAX_SINGLE_SUSPECTS = 2;
const PARALLEL_LOOKUPS = 8;

function patchedPath(session: Session, { name }: Base): string {
  return session.workPath("obj", `${name}.patched.o`);
}

/** Has the patched batches among these objects compiled afresh. */
export function dropPatchedBases(session: Session, objects: readonly CompiledObject[]): void {
  const { layout } = session.state;
  layout.bases = layout.bases.filter((base) => !objects.some(({ path }) => path === patchedPath(session, base)));
}

export class Definitions {
  /** Made in this build, and so not to be made again even if an input was saved meanwhile. */
  private readonly made = new Set<ActionKey>();
  private needsNewPlan = false;
  /** In a plain debug build mending nearly always works, so the compiles need not wait to learn whether it does. */
  private mendsLate: boolean;
  private faultySpeedUps = 0;

  private readonly mender: Mender;
  /** For the members of a batch whose lines could not be mended, why they are compiled again. */
  private readonly unmended = new Map<Surveyed, string>();

  constructor(private readonly workshop: CompileContext) {
    this.mender = new Mender(workshop);
    this.mendsLate = workshop.session.toolchain.allowsOverlay;
  }

  private placing({ id }: Surveyed): Placing {
    return present(this.workshop.session.state.layout.units[id], "placing");
  }

  /** Returns the objects in link order. */
  async bringUpToDate(): Promise<CompiledObject[]> {
    const { session, survey, cache } = this.workshop;
    const { state } = session;
    const sourcesKey = actionKey(
      "layout",
      survey.all.map((member) => member.keyOf(member.canPrune)),
    );
    const isNew = state.sourcesKey !== sourcesKey;
    if (isNew) state.layout = (await cache.findLayout(sourcesKey, state.layout.bases.length === 0)) ?? state.layout;
    try {
      for (;;) {
        const objects = await this.attempt();
        if (!objects) continue;
        if (isNew || this.made.size > 0) cache.storeLayout(sourcesKey, state.layout);
        state.sourcesKey = sourcesKey;
        return objects;
      }
    } finally {
      await cache.finish();
    }
  }

  private async isAtHand({ name, key }: Base): Promise<boolean> {
    const { session } = this.workshop;
    const path = objectPath(session, { name, members: [] });
    return this.made.has(key) || whyStale(session, path, key) === undefined || (await this.restore(path, key));
  }

  private restore(path: string, key: ActionKey): Promise<boolean> {
    return this.workshop.cache.restore(path, key, (held) => held.key === headersKey(this.workshop, held.units));
  }

  /** Gives nothing if the plan turned out not to work, and the layout has been changed for the next. */
  private async attempt(): Promise<CompiledObject[] | undefined> {
    const { session, survey } = this.workshop;
    const { state } = session;
    const before = new Map(Object.entries(state.actions));
    const atHand = await Promise.all(state.layout.bases.map((base) => this.isAtHand(base)));
    const bases = state.layout.bases.filter((_, index) => atHand[index]);
    const { jobs, layout } = plan(survey, { ...state.layout, bases }, session.request.jobs);
    state.layout = layout;
    releaseGarbage();
    const own = jobs.filter((job) => !job.members[0]?.unit.object);
    const stale = await this.findStale(own);
    const restored = own.filter(
      (job) => !stale.has(job) && before.get(objectPath(session, job)) !== state.actions[objectPath(session, job)],
    );
    if (restored.length > 0)
      session.reporter.status("Restored", `${count(restored.flatMap(unitsOf).length, "unit")} from the cache`);
    this.needsNewPlan = false;
    await allInOrder([this.compileAll(own, stale), this.mendAndPatch(own, stale)]);
    if (this.needsNewPlan) return undefined;
    for (const job of own) this.finish(job);
    this.removeOldBatches(jobs);
    return jobs.map((job) => {
      const isPatched = (job.overlay?.displaced.length ?? 0) > 0;
      const path = job.overlay && isPatched ? patchedPath(session, job.overlay.base) : this.mender.pathOf(job);
      return { path, units: unitsOf(job), isPatched, seconds: state.actions[objectPath(session, job)]?.seconds ?? 0 };
    });
  }

  /** No compile needs the objects that are kept, so they are mended and patched while the compilers run. */
  private async mendAndPatch(jobs: readonly Job[], stale: ReadonlyMap<Job, string>): Promise<void> {
    await setImmediate();
    const kept = jobs.filter((job) => !job.overlay && !stale.has(job) && !this.made.has(job.key));
    if (this.mendsLate && kept.some((job) => this.mender.mend(job))) {
      this.mendsLate = false;
      this.needsNewPlan = true;
    }
    if (!jobs.map((job) => this.mendBase(job) && this.patch(job)).every(Boolean)) this.needsNewPlan = true;
    this.mender.report();
  }

  private async compileAll(own: readonly Job[], stale: ReadonlyMap<Job, string>): Promise<void> {
    const { session } = this.workshop;
    const preambles = preamblesFor(this.workshop, own, [...stale.keys()]);
    const tasks = [...stale].map(([job, reason]) => this.taskFor(job, reason, preambles.get(job) ?? {}));
    const first = new Set([...preambles.values()].flatMap((pending) => pending.task ?? []));
    await session.runTasks([...first, ...tasks]);
  }

  /** The jobs that are neither up to date nor in a cache, each with the reason. */
  private async findStale(jobs: readonly Job[]): Promise<Map<Job, string>> {
    const { session } = this.workshop;
    const stale = new Map<Job, string>();
    for (const job of jobs.filter(({ overlay, key }) => !overlay && !this.made.has(key))) {
      const reason =
        whyStale(session, objectPath(session, job), job.key) ??
        (this.mendsLate ? undefined : this.mender.mend(job)?.reason);
      if (reason !== undefined) stale.set(job, reason);
    }
    const queue = [...stale.keys()].filter((job) => isCacheable(this.workshop, job)).values();
    const lookUp = async (): Promise<void> => {
      for (const job of queue) {
        if (!(await this.restore(objectPath(session, job), job.key))) continue;
        const reason = this.mender.mend(job)?.reason;
        if (reason === undefined) stale.delete(job);
        else stale.set(job, reason);
      }
    };
    await Promise.all(Array.from({ length: PARALLEL_LOOKUPS }, lookUp));
    for (const job of stale.keys()) this.mender.dropCopy(job);
    return stale;
  }

  /** Returns false if an earlier batch has lines that cannot be mended. The members that may hold them then leave it. */
  private mendBase(job: Job): boolean {
    const refusal = job.overlay && this.mender.mend(job);
    if (!refusal) return true;
    const { session, survey } = this.workshop;
    const { layout } = session.state;
    layout.bases = layout.bases.flatMap((base) => {
      if (base !== job.overlay?.base) return base;
      return refusal.moved.length > 0 ? withOutdated(base, refusal.moved, survey) : [];
    });
    for (const member of job.members) this.unmended.set(member, refusal.reason);
    return false;
  }

  /** Returns false if the batch cannot be patched. Its members then go into small batches from now on. */
  private patch(job: Job): boolean {
    const { session, survey } = this.workshop;
    const { overlay } = job;
    if (!overlay || overlay.displaced.length === 0) return true;
    const [batch, output] = [this.mender.pathOf(job), patchedPath(session, overlay.base)];
    const key = actionKey(session.state.actions[batch]?.output, overlay.displaced, overlay.outdated);
    if (whyStale(session, output, key) === undefined) return true;
    const [from = "", draft = "", to = ""] = [batch, session.scratchPath("o"), output].map((path) =>
      session.hashes.absolute(path),
    );
    const startedAt = Date.now();
    if (patchBatch(from, draft, to, overlay, new Set(survey.byName.keys()))) {
      session.hashes.noteOutput(output, key);
      recordAction(session, output, key, { inputs: [], startedAt, diagnostics: [] });
      return true;
    }
    for (const member of job.members) this.placing(member).isFixed = true;
    return false;
  }

  private taskFor(job: Job, reason: string, pending: Pending): Task {
    const { session } = this.workshop;
    const title = listSome(job.members.map((member) => member.title));
    const size = job.members.reduce(
      (sum, { bytes, unit }) => sum + bytes + COST.import * unit.imports.length,
      COST.run,
    );
    const leave = (member: Surveyed): void => {
      this.placing(member).label = labelAlone(member);
    };
    const run = async (): Promise<void> => {
      session.reporter.status("Compiling", title);
      const unmended = job.members.map((member) => this.unmended.get(member)).find(Boolean);
      session.reporter.explain(reason === KEY_CHANGED ? explainKey(session.state, job, unmended) : reason);
      // A unit with an error is about to be edited, so it leaves its batch.
      const plain = await compile(this.workshop, job, pending.preamble, leave);
      if (!plain) return void this.made.add(job.key);
      for (const member of ++this.faultySpeedUps > MAX_SINGLE_SUSPECTS ? job.members : [plain]) leave(member);
      if (job.members.length === 1) this.placing(plain).isPlain = true;
      this.needsNewPlan = true;
    };
    return {
      title,
      kind: "compile",
      cost: size + (pending.preamble || pending.task ? 0 : COST.headers),
      after: [],
      run,
    };
  }

  private finish(job: Job): void {
    const { session, graph, survey } = this.workshop;
    rememberKey(session.state, job);
    const own = unitsOf(job).map((unit) => graph.sourceOf(unit).path);
    // A unit that has left the batch gives its own warnings now.
    const left = new Set(
      job.overlay?.displaced
        .flatMap((name) => survey.byName.get(name) ?? [])
        .map(({ unit }) => graph.sourceOf(unit).path),
    );
    for (const warning of storedWarnings(session, objectPath(session, job), own)) {
      if (!left.has(warning.spans[0]?.file ?? "")) session.reporter.report(warning);
    }
  }

  private removeOldBatches(jobs: readonly Job[]): void {
    const { session } = this.workshop;
    const names = new Set(jobs.map((job) => job.name));
    const prefix = session.workPath("obj", BATCH_PREFIX);
    for (const path of Object.keys(session.state.actions).filter((each) => each.startsWith(prefix))) {
      const name = `${BATCH_PREFIX}${path.slice(prefix.length).split(".")[0]}`;
      if (names.has(name)) continue;
      delete session.state.actions[path];
      delete session.state.files[path];
      for (const file of [path, headerCopiesPath(path), `${session.generated}/${name}.job.cpp`])
        remove(session.hashes.absolute(file));
    }
  }
}
