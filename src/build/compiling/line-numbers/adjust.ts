// Keeps the line numbers in objects right when declarations move:
//
//   int f() { return 1; }                    // adding a line to this body changes no importer's key,
//   template <class T> T twice(T t) { ... }  // but it moves this template, whose instances are in the importers' objects
//
// lev compares each header with the copy from the compile. Where it can, it then adjusts the DWARF in a copy of the object.
import { closeSync, openSync, readFileSync } from "node:fs";
import { UNKNOWN_ASSERT } from "../../../language/emit/fingerprint.ts";
import { PositionMap } from "../../../language/emit/position-map.ts";
import { isImportable } from "../../../project/graph.ts";
import { getOrCreate } from "../../../support/concurrency.ts";
import { present } from "../../../support/diagnostic.ts";
import { hashContent } from "../../../support/hash.ts";
import { bytesToBuffer, count } from "../../../support/text.ts";
import { sourcesByDebugPath } from "../../../toolchain/debug-root.ts";
import type { SectionChanges } from "../../../toolchain/dwarf/adjust.ts";
import { writeContent } from "../../../toolchain/elf.ts";
import type { ActionKind } from "../../actions/action.ts";
import { listSome } from "../../actions/explain.ts";
import type { Job } from "../../planning/plan.ts";
import { type CompileContext, editCopy, type ObjectFile, objectPath } from "../context.ts";
import {
  COPIES_SUFFIX,
  type HeaderCopy,
  type HeldPositions,
  headersKey,
  headerText,
  readOutput,
} from "./held-positions.ts";
import { type AdjustingRules, type ChangedUnit, judge, type Verdict } from "./moved-lines.ts";

/** The object to link, or else why the job must be compiled again. */
export type Adjusted =
  | { object: ObjectFile }
  | { object?: undefined; moved: readonly string[]; members?: readonly string[]; reason: string };

/** Gives the members of a patchable batch that may use an `assert` of a unit. */
type AssertUsers = (unit: string) => string[];

export const ADJUST: ActionKind = { name: "line numbers", verb: "Comparing", isQuiet: true };
export const ADJUSTED_SUFFIX = ".adjusted-lines.o";

function writeSections(path: string, changes: SectionChanges): true {
  const descriptor = openSync(path, "r+");
  try {
    for (const [section, content] of changes) writeContent(descriptor, section, content);
    return true;
  } finally {
    closeSync(descriptor);
  }
}

/** Each list has the first and the last line of every `assert` in turn. */
function assertChecker(before: readonly number[], now: readonly number[]): ChangedUnit["hasOutdatedConstant"] {
  const rangesOf = (lines: readonly number[]): [number, number][] =>
    lines.flatMap((first, index) => (index % 2 === 0 ? [[first, lines[index + 1] ?? first]] : []));
  const [earlier, current] = [rangesOf(before), new Set(rangesOf(now).map(String))];
  return (line, newLine) =>
    earlier.some((range) => range[0] <= line && line <= range[1] && (newLine !== line || !current.has(String(range))));
}

export class LineAdjuster {
  /** Keyed by the old header's text, which is unique to its unit. */
  private readonly maps = new Map<string, PositionMap>();
  private readonly adjusted = { units: 0, moved: new Set<string>() };
  private sources: Map<string, string> | undefined;

  constructor(private readonly context: CompileContext) {}

  /** For an object that is otherwise up to date. */
  async adjust(
    job: Job,
    object: ObjectFile,
    held: HeldPositions | undefined,
    assertUsers: AssertUsers,
  ): Promise<Adjusted> {
    const { session } = this.context;
    const { overridden = [], outdated = [], stillReached = [] } = job.reused ?? {};
    const [id, path] = [job.name, objectPath(session, job.name, ADJUSTED_SUFFIX)];
    const current = held && headersKey(this.context, held.units);
    if (current === held?.key && overridden.length === 0) {
      session.actions.forget({ kind: ADJUST, id }, [path]);
      return { object };
    }
    // Exported objects must keep their file names, so they are recompiled rather than adjusted in a copy. Under
    // `--strict` the line table must be the compiler's own, so only the positions of declarations are adjusted.
    const scope = session.request.exportsObjects ? "nothing" : session.request.isStrict ? "declarations" : "all";
    const record = await session.actions.ensure({
      ...{ kind: ADJUST, id, title: `the line numbers in ${listSome(job.members.map((member) => member.title))}` },
      key: {
        "its object": [object.hash, held?.key, scope],
        "the text of a declaration that it uses": current,
        "the set of its edited units": [
          overridden,
          outdated,
          stillReached,
          outdated.map((name) => job.reused?.batch.reached[name]),
        ],
      },
      optionalOutputs: [path],
      hasLargeOutputs: true,
      run: () => {
        const verdict = this.examine(job, scope, held !== undefined, assertUsers);
        if (verdict.kind === "adjust") {
          editCopy(session, object.path, path, (copy) => writeSections(copy, verdict.changes));
          if (verdict.moved.length > 0) this.adjusted.units += job.members.length;
          for (const name of verdict.moved) this.adjusted.moved.add(name);
        }
        return { value: verdict.kind === "compile" ? verdict : null };
      },
    });
    const { moved, members } = record.value ?? {};
    if (moved) return { moved, members, reason: `it holds lines of ${listSome(moved)} that have moved` };
    return { object: record.outputs[0] ? { path, hash: record.key } : object };
  }

  report(): void {
    const [{ units, moved }, { reporter }] = [this.adjusted, this.context.session];
    if (units === 0) return;
    reporter.status("Adjusted", `the line numbers in ${count(units, "unit")}`);
    reporter.explain(`they hold lines of ${listSome([...moved])} that have moved`);
  }

  /** Undefined if the unit's positions are as they were. */
  private changeOf(
    { name, path, text, compiledIn, macroAsserts }: HeaderCopy,
    { reused }: Job,
  ): ChangedUnit | "unadjustable" | undefined {
    const { inputs, declarations } = this.context;
    const info = inputs.byName.get(name);
    // A member that is still in use has no dead code, even if a declaration that it reaches has changed.
    const [unit, isOutdated] = [
      info?.unit,
      reused?.outdated.includes(name) && !(info && reused.members.includes(info)),
    ];
    if (!unit || (isOutdated && !reused?.stillReached.includes(name))) return { name, path, hasDeadCode: true };
    const { declaration, summary } = present(declarations.of(unit), name);
    const isOverridden = reused?.overridden.includes(name) ?? false;
    const hasDeadCode = isOutdated || isOverridden;
    if (!hasDeadCode && declaration === hashContent(bytesToBuffer(text))) return undefined;
    const map = getOrCreate(this.maps, text, () => PositionMap.between(text, headerText(this.context, unit)));
    const { positions, assertLines } = summary.fingerprint ?? {};
    if ((compiledIn.positions ?? positions) !== positions) return "unadjustable";
    const hasOutdatedConstant = macroAsserts && assertChecker(macroAsserts, assertLines?.[UNKNOWN_ASSERT] ?? []);
    return hasDeadCode || map.hasMoved
      ? { name, path, map, hasDeadCode, isOverridden, hasOutdatedConstant }
      : undefined;
  }

  private hasMovedAssert({ name, compiledIn }: HeaderCopy): boolean {
    const { assertLines } = this.context.inputs.byName.get(name)?.split?.summary.fingerprint ?? {};
    const held = Object.entries(compiledIn.assertLines ?? {});
    return held.some(([condition, lines]) => lines.join() !== assertLines?.[condition]?.join());
  }

  /**
   * The line of an `assert` is a constant in the code. In a patchable batch only its users have to leave. The old copy
   * then stays as dead code, so the batch must be linked after those that have a current one.
   */
  private assertVerdict(copies: readonly HeaderCopy[], { reused }: Job, assertUsers: AssertUsers): Verdict | undefined {
    const moved = copies.filter((copy) => this.hasMovedAssert(copy)).map(({ name }) => name);
    if (moved.length === 0) return undefined;
    if (!reused) return { kind: "compile", moved };
    const members = moved.flatMap(assertUsers);
    const isOrdered = reused.overridden.length === 0 || moved.every((name) => reused.batch.reached[name] === null);
    return members.length === 0 && isOrdered ? undefined : { kind: "compile", moved, members };
  }

  private examine(job: Job, scope: AdjustingRules["scope"], hasCopies: boolean, assertUsers: AssertUsers): Verdict {
    const { session, graph, inputs } = this.context;
    const path = session.hashes.absolute(objectPath(session, job.name, COPIES_SUFFIX));
    const copies = hasCopies ? (JSON.parse(readFileSync(path, "utf8")) as HeaderCopy[]) : [];
    const verdict = this.assertVerdict(copies, job, assertUsers);
    if (verdict) return verdict;
    const [changed, unadjustable]: [ChangedUnit[], string[]] = [[], []];
    // A source file has no header, so all of it is dead code once it has left its batch.
    for (const name of job.reused?.overridden ?? []) {
      const unit = inputs.members.get(name)?.unit;
      if (unit && !isImportable(unit)) changed.push({ name, path: graph.sourceOf(unit).path, hasDeadCode: true });
    }
    for (const copy of copies) {
      const change = this.changeOf(copy, job);
      if (change === "unadjustable") unadjustable.push(copy.name);
      else if (change) changed.push(change);
    }
    if (unadjustable.length > 0) return { kind: "compile", moved: unadjustable };
    if (changed.length === 0) return { kind: "current" };
    this.sources ??= sourcesByDebugPath(
      graph.order.flatMap((unit) => (unit.file ? graph.sourceOf(unit).path : [])),
      session.flags,
    );
    return judge(readOutput(session, objectPath(session, job.name)), changed, { scope, sources: this.sources });
  }
}
