// The one place that decides whether a step of the build runs. See action.ts for what makes a result up to date.
import { elapsed } from "../../support/clock.ts";
import { fail, type Span, spansOf } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import { type ActionKey, actionKey, type ContentHash } from "../../support/hash.ts";
import { statusOf } from "../../support/observed.ts";
import type { Reporter } from "../../support/reporter.ts";
import {
  type Action,
  type ActionIdentity,
  type ActionKind,
  type ActionRecord,
  type KeyParts,
  outputsOf,
} from "./action.ts";
import { explainKeyChange, recordKeyParts } from "./explain.ts";
import { type FileHashes, RACY_INPUTS } from "./file-hashes.ts";
import type { ResultCache } from "./result-cache.ts";
import type { State } from "./state.ts";

export interface Result<T> {
  status: "up to date" | "restored" | "run";
  record: ActionRecord<T>;
}

/** `reason` is absent if the key has changed. Only `--explain` needs to know which part did, and works that out. */
export type Lookup<T> = Result<T> | { status: "stale"; reason?: string };

/** An action that ran or was restored. The times are in milliseconds since lev started. */
export interface Timed {
  kind: ActionKind;
  title: string;
  status: "restored" | "run";
  start: number;
  end: number;
}

interface Run {
  key: ActionKey;
  promise: Promise<Result<unknown>>;
  result?: Result<unknown>;
}

type ActionName = Pick<ActionIdentity<unknown>, "kind" | "id">;

function nameOf({ kind, id }: ActionName): string {
  return `${kind.name} ${id}`;
}

function hashOf(parts: KeyParts, unused?: readonly string[]): ActionKey {
  return actionKey(unused ? Object.entries(parts).filter(([name]) => !unused.includes(name)) : parts);
}

export class ActionRunner {
  readonly timeline: Timed[] = [];
  /** The runs that are under way or have failed, and those whose inputs were saved meanwhile. None is repeated in this build. */
  private readonly runs = new Map<string, Run>();

  constructor(
    private readonly state: State,
    private readonly hashes: FileHashes,
    private readonly cache: ResultCache,
    private readonly reporter: Reporter,
  ) {}

  /** Brings an action up to date and reports its warnings. A caller that has called `find` passes on what it found. */
  async ensure<T>(action: Action<T>, lookup?: Lookup<T>): Promise<ActionRecord<T>> {
    const found = lookup ?? (await this.find(action));
    const { status, record } = found.status === "stale" ? await this.runOnce(action, found.reason) : found;
    if (status === "restored") recordKeyParts(this.state, action, record);
    if (record.warnings) this.replayWarnings(action, record);
    return record;
  }

  /** The first half of `ensure`: looks for a result in the build state and then in the caches, and runs nothing. */
  async find<T>(action: ActionIdentity<T>): Promise<Lookup<T>> {
    const run = this.runOf(action)?.result;
    if (run) return run as Result<T>;
    const last = this.state.get<ActionRecord<T>>(action.kind.name, action.id);
    const recorded = await this.check(action, last, "up to date");
    if (recorded.status !== "stale") return recorded;
    const start = elapsed();
    const isShared = (action.scope ?? "project") !== "project";
    const cached = isShared ? await this.cache.restore(action, hashOf(action.key)) : undefined;
    if (!cached) return (last && (await this.carryOver(action, last))) ?? recorded;
    this.runs.delete(nameOf(action));
    this.record(action, cached, "restored", start);
    return await this.check(action, cached, "restored");
  }

  /** Removes a result that no build will ask for again. */
  forget({ kind, id }: ActionName, files: readonly string[]): void {
    if (!this.state.delete(kind.name, id)) return;
    this.runs.delete(nameOf({ kind, id }));
    for (const path of files) this.hashes.remove(path);
  }

  private runOf(action: ActionIdentity<unknown>): Run | undefined {
    const run = this.runs.get(nameOf(action));
    return run && run.key === hashOf(action.key) ? run : undefined;
  }

  private outputHash({ hasLargeOutputs }: ActionIdentity<unknown>, path: string): ContentHash | undefined {
    if (!hasLargeOutputs) return this.hashes.output(path);
    return statusOf(this.hashes.absolute(path))?.signature as ContentHash | undefined;
  }

  /** Such a result stays out of the caches, which hold only what a run wrote for its own key. */
  private async carryOver<T>(action: ActionIdentity<T>, last: ActionRecord<T>): Promise<Lookup<T> | undefined> {
    const key = hashOf(action.key);
    if (!action.carryOver || last.key === key || (last.inputs && !this.hashes.isFresh(last.inputs))) return undefined;
    const verdict = action.carryOver(last);
    if (!verdict || "reason" in verdict) return verdict && { status: "stale", reason: verdict.reason };
    const record = { ...last, key, value: verdict.value };
    const lookup = await this.check(action, record, "up to date");
    if (lookup.status === "stale") return lookup;
    this.state.set(action.kind.name, action.id, record, record.inputs);
    recordKeyParts(this.state, action, record);
    return lookup;
  }

  private async check<T>(
    action: ActionIdentity<T>,
    record: ActionRecord<T> | undefined,
    status: Result<T>["status"],
  ): Promise<Lookup<T>> {
    const stale = (reason?: string): Lookup<T> => ({ status: "stale", reason });
    if (!record || record.key !== hashOf(action.key, record.unusedParts)) return stale();
    if (record.inputs && !this.hashes.isFresh(record.inputs))
      return stale(`${this.hashes.changedAmong(record.inputs) ?? "a file that it reads"} has changed`);
    const isIntact = (path: string, index: number): boolean =>
      record.outputs[index] === null || this.outputHash(action, path) === record.outputs[index];
    if (!outputsOf(action).every(isIntact)) return stale("its output is missing or damaged");
    const objection = action.verify && (await action.verify(record));
    return objection === undefined ? { status, record } : stale(objection);
  }

  /** Callers that ask for the same action at once share one run, and its failure too. */
  private runOnce<T>(action: Action<T>, reason: string | undefined): Promise<Result<T>> {
    let run = this.runOf(action);
    if (!run) {
      const promise = this.run(action, reason).then((record): Result<T> => {
        // Any other result is found in the build state from now on.
        if (record.inputs === RACY_INPUTS) started.result = { status: "run", record };
        else this.runs.delete(nameOf(action));
        return { status: "run", record };
      });
      const started: Run = { key: hashOf(action.key), promise };
      this.runs.set(nameOf(action), started);
      run = started;
    }
    return run.promise as Promise<Result<T>>;
  }

  private async run<T>(action: Action<T>, reason: string | undefined): Promise<ActionRecord<T>> {
    const { state, hashes, reporter } = this;
    const { kind, title, optionalOutputs = [] } = action;
    if (!kind.isQuiet || reporter.explains) reporter.status(kind.verb, title);
    if (reporter.explains) reporter.explain(reason ?? explainKeyChange(state, action));
    for (const path of optionalOutputs) remove(hashes.absolute(path));
    const [start, startedAt] = [elapsed(), Date.now()];
    const { value, inputs = [], inheritedInputs = [], warnings = [], unusedParts, isUncacheable } = await action.run();
    const missing = (path: string): null =>
      optionalOutputs.includes(path)
        ? null
        : fail("the compiler reported success and wrote no output", { hint: "check CXX and CXXFLAGS" });
    const record: ActionRecord<T> = {
      key: hashOf(action.key, unusedParts),
      unusedParts,
      inputs: hashes.recordInputs(inputs, startedAt, inheritedInputs),
      outputs: outputsOf(action).map((path) => this.outputHash(action, path) ?? missing(path)),
      seconds: (Date.now() - startedAt) / 1000,
      value,
    };
    if (warnings.length > 0) {
      record.warnings = warnings;
      record.mentioned = Object.fromEntries(warnings.flatMap(spansOf).map(({ file }) => [file, hashes.input(file)]));
    }
    this.record(action, record, "run", start);
    recordKeyParts(state, action, record);
    if ((action.scope ?? "project") !== "project" && !isUncacheable && record.inputs !== RACY_INPUTS)
      this.cache.store(action, record);
    return record;
  }

  private record<T>(action: ActionIdentity<T>, record: ActionRecord<T>, status: Timed["status"], start: number): void {
    const { kind, id, title } = action;
    this.state.set(kind.name, id, record, record.inputs);
    this.timeline.push({ kind, title, status, start, end: elapsed() });
  }

  /** An import's lines can move while its importer stays up to date. A warning would then point at the wrong line. */
  private replayWarnings<T>({ sources, onWarning }: Action<T>, { warnings = [], mentioned }: ActionRecord<T>): void {
    const isCurrent = (span: Span | undefined): boolean =>
      !span || !!sources?.includes(span.file) || mentioned?.[span.file] === this.hashes.input(span.file);
    for (const stored of warnings.filter(({ spans }) => spans.every(isCurrent))) {
      const warning = { ...stored, notes: stored.notes.filter(({ span }) => isCurrent(span)) };
      if (onWarning) onWarning(warning);
      else this.reporter.report(warning);
    }
  }
}
