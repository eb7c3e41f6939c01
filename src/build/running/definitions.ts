// The definition nodes: running the planned compiles, with the preamble, and plainly again where a sped-up one fails.
import { isInDeclaration } from "../../language/lower.ts";
import type { Unit } from "../../project/graph.ts";
import { Failure, present } from "../../support/diagnostic.ts";
import { remove, writeFile } from "../../support/files.ts";
import { chooseHeaders, FEWEST_USERS, type Preamble, PreambleCache } from "../cache/preamble.ts";
import type { Declarations } from "../lowering/declarations.ts";
import { type Job, jobFor, type PlanInput, plan } from "../planning/plan.ts";
import { runTasks, type Task } from "../schedule.ts";
import type { CompilerRun, Session } from "../session.ts";
import { isUpToDate, recordAction, storedWarnings } from "./actions.ts";
import { withoutEchoes } from "./echoes.ts";
import { withHints } from "./hints.ts";

/** Rough costs for scheduling, in bytes of source that take as long to compile. */
const COST = { run: 2_000, import: 300, headers: 15_000, preamble: 60_000 };
const MOST_NAMES_SHOWN = 3;

export function objectPath(session: Session, { name, units }: Job): string {
  return units[0]?.object ?? session.workPath("obj", `${name}.o`);
}

export class Definitions {
  private preamble: Preamble | undefined;
  /** Made in this build, and so not to be made again even if an input was saved meanwhile. */
  private readonly made = new Set<string>();
  private needsNewPlan = false;

  constructor(
    private readonly session: Session,
    private readonly declarations: Declarations,
    private readonly input: Omit<PlanInput, "layout">,
  ) {}

  private get planInput(): PlanInput {
    return { ...this.input, layout: this.session.state.layout };
  }

  /** Brings every object up to date, and returns the jobs in link order. */
  async compileAll(): Promise<Job[]> {
    const { session } = this;
    for (;;) {
      const { jobs, layout } = plan(this.planInput);
      Object.assign(session.state.layout, layout);
      const own = jobs.filter((job) => !job.units[0]?.object);
      const stale = own.filter(
        (job) => !this.made.has(job.name) && !isUpToDate(session, objectPath(session, job), job.key),
      );
      this.needsNewPlan = false;
      await runTasks(this.tasksFor(own, stale), session.request.jobs);
      if (this.needsNewPlan) continue;
      for (const job of own) this.reportWarnings(job);
      return jobs;
    }
  }

  private reportWarnings(job: Job): void {
    const own = job.units.map((unit) => this.input.graph.sourceOf(unit).path);
    for (const warning of storedWarnings(this.session, objectPath(this.session, job), own))
      this.session.reporter.report(warning);
  }

  private tasksFor(all: readonly Job[], stale: readonly Job[]): Task[] {
    const preamble = this.preambleTask(all, stale);
    return stale.map((job) => ({
      cost:
        job.bytes +
        COST.run +
        COST.import * job.imports +
        (job.takesPreamble && (preamble || this.preamble) ? 0 : COST.headers),
      after: preamble && job.takesPreamble ? [preamble] : [],
      run: () => this.compile(job),
    }));
  }

  /** Finds the preamble, or returns the task that makes it if enough units wait for it. */
  private preambleTask(all: readonly Job[], stale: readonly Job[]): Task | undefined {
    const usersOf = (jobs: readonly Job[]): Unit[] => jobs.flatMap((job) => (job.takesPreamble ? job.units : []));
    const [users, waiting] = [usersOf(all), usersOf(stale)];
    if (this.preamble || waiting.length === 0) return undefined;
    const { state } = this.session;
    // A new `#include` must not cost a new preamble, so the choice stands until most units are compiled anyway.
    if (!state.preamble?.length || (waiting.length >= FEWEST_USERS && waiting.length * 2 > users.length)) {
      state.preamble = chooseHeaders(
        users.flatMap((unit) => this.input.ambience.get(unit)?.definition.standardHeaders ?? []),
      );
    }
    if (state.preamble.length === 0) return undefined;
    const cache = new PreambleCache(this.session, state.preamble);
    this.preamble = cache.find();
    if (this.preamble || users.length < FEWEST_USERS) return undefined;
    const run = async (): Promise<void> => {
      this.preamble = await cache.make();
    };
    return { cost: COST.preamble, after: [], run };
  }

  private async run(job: Job, preamble: Preamble | undefined): Promise<CompilerRun> {
    const { session, declarations } = this;
    const paths = job.units.map((unit) => declarations.definitionPath(unit));
    const source = paths.length === 1 ? present(paths[0], "source") : `${session.generated}/${job.name}.lev.cpp`;
    if (paths.length > 1)
      writeFile(
        session.hashes.absolute(source),
        paths.map((path) => `#include "${path.split("/").at(-1)}"\n`).join(""),
      );
    const output = objectPath(session, job);
    const warnings = job.units[0]?.package.isLocal ? [] : ["-w"];
    const run = await session.runCompiler([
      ...(preamble?.flags ?? []),
      ...warnings,
      "-c",
      source.startsWith("-") ? `./${source}` : source,
      "-o",
      output,
    ]);
    if (!run.ok) return run;
    const inputs = [
      ...new Set([...run.inputs.filter((path) => !preamble?.owns(path)), ...(preamble?.inputs ?? [])]),
    ].sort();
    recordAction(session, output, job.key, { ...run, inputs });
    this.made.add(job.name);
    return run;
  }

  /** The member of a failed batch that most likely has the error, or imports it. */
  private suspect({ units }: Job, failed: CompilerRun): Unit {
    const { graph } = this.input;
    const errors = failed.diagnostics.filter((each) => each.severity === "error");
    const files = errors
      .flatMap(({ spans, notes }) => [...spans, ...notes.flatMap((note) => note.span ?? [])])
      .map((span) => span.file);
    const named = files.flatMap(
      (file) => graph.order.find((unit) => unit.file && graph.sourceOf(unit).path === file) ?? [],
    );
    const seer = (): Unit | undefined =>
      units.find((unit) => named.some((other) => graph.visibility.definitionSees(unit, other)));
    return named.find((unit) => units.includes(unit)) ?? seer() ?? present(units[0], "unit");
  }

  private async compile(job: Job): Promise<void> {
    const { session } = this;
    const names = job.units.map((unit) => (unit.role === "unit" ? unit.name : this.input.graph.sourceOf(unit).path));
    const rest = names.length - MOST_NAMES_SHOWN;
    session.reporter.status(
      "Compiling",
      rest > 1 ? `${names.slice(0, MOST_NAMES_SHOWN).join(", ")} and ${rest} more` : names.join(", "),
    );
    const preamble = job.takesPreamble ? this.preamble : undefined;
    let run = await this.run(job, preamble);
    if (run.ok) return;
    let unit = present(job.units[0], "unit");
    if (preamble || job.units.length > 1) {
      // Only a plain compile can tell whether the unit is at fault, or the way in which it was sped up.
      unit = this.suspect(job, run);
      run = await this.run(jobFor(this.planInput, [unit]), undefined);
      this.demote(job, unit, run.ok);
      if (run.ok) return;
    }
    const summary = this.declarations.of(unit)?.summary;
    const diagnostics = withoutEchoes(run.diagnostics, this.input.graph.sourceOf(unit).path, (line) =>
      isInDeclaration(summary, line),
    );
    throw new Failure(withHints(diagnostics, unit, session, this.input.graph, this.declarations));
  }

  /** A unit with an error is about to be edited, so it leaves its batch. If it has none, the whole batch is in doubt. */
  private demote(job: Job, suspect: Unit, compilesPlainly: boolean): void {
    for (const unit of compilesPlainly ? job.units : [suspect]) {
      const id = this.declarations.stem(unit);
      const placing = present(this.session.state.layout[id], "placing");
      placing.label = `only ${id}`;
      if (compilesPlainly && job.units.length === 1) placing.isPlain = true;
    }
    this.needsNewPlan ||= job.units.length > 1;
  }

  /** Removes the objects of batches that no longer exist. */
  removeOldBatches(jobs: readonly Job[]): void {
    const { session } = this;
    const current = new Set(jobs.map((job) => objectPath(session, job)));
    for (const path of Object.keys(session.state.actions)) {
      if (current.has(path) || !path.startsWith(session.workPath("obj", "batch-"))) continue;
      delete session.state.actions[path];
      delete session.state.files[path];
      remove(session.hashes.absolute(path));
    }
  }
}
