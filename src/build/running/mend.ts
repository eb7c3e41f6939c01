// Keeps the positions in objects right when declarations move. A compiled object never changes, since the cache shares it
// and an edit may be undone. The link takes a mended copy instead.
import { closeSync, constants, copyFileSync, openSync, renameSync } from "node:fs";
import { PositionMap } from "../../language/emit/position-map.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { present } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import { type ActionKey, actionKey, hashContent } from "../../support/hash.ts";
import { bytesToBuffer, count } from "../../support/text.ts";
import { sourcesByDebugPath } from "../../toolchain/debug-root.ts";
import type { SectionChanges } from "../../toolchain/dwarf/adjust.ts";
import { writeContent } from "../../toolchain/elf.ts";
import type { Overlay } from "../planning/overlay.ts";
import type { Job } from "../planning/plan.ts";
import { type HeldPositions, mendedPath } from "../state.ts";
import { recordAction, whyStale } from "./actions.ts";
import { type CompileContext, objectPath } from "./compile.ts";
import { listSome } from "./explain.ts";
import { type HeaderCopy, headersKey, headerText, readHeaderCopies, readOutput } from "./held-positions.ts";
import { type ChangedUnit, judge, type Verdict } from "./moved-lines.ts";

/** Why an object must be compiled again. */
export interface Refusal {
  reason: string;
  /** The units whose moved lines are the cause, as far as they are known. */
  moved: readonly string[];
}

const MISSING_COPIES: Refusal = { reason: "the copy of its headers is missing or damaged", moved: [] };

export class Mender {
  /** By the text of the earlier header, which names its unit. */
  private readonly shifts = new Map<string, PositionMap | undefined>();
  private readonly news = { units: 0, moved: new Set<string>() };
  private sources: Map<string, string> | undefined;

  constructor(private readonly workshop: CompileContext) {}

  /** The job's object, or its mended copy. */
  pathOf(job: Job): string {
    const { session } = this.workshop;
    const output = objectPath(session, job);
    return Object.hasOwn(session.state.actions, mendedPath(output)) ? mendedPath(output) : output;
  }

  /** For an object that is otherwise up to date. Mends it if need be, or returns why it must be compiled again. */
  mend(job: Job): Refusal | undefined {
    const { session } = this.workshop;
    const output = objectPath(session, job);
    const { held, output: content } = session.state.actions[output] ?? {};
    const { displaced = [], outdated = [] } = job.overlay ?? {};
    if (!held) return this.dropCopy(job);
    const current = headersKey(this.workshop, held.units);
    if (current === held.key && displaced.length === 0) return this.dropCopy(job);
    const key = actionKey(content, current, displaced, outdated);
    if (key === held.unaffected) return this.dropCopy(job);
    if (whyStale(session, mendedPath(output), key) !== undefined) {
      const verdict = this.examine(output, held, job.overlay);
      if (!verdict) return MISSING_COPIES;
      if (verdict.kind === "compile")
        return { reason: `it holds lines of ${listSome(verdict.moved)} that have moved`, moved: verdict.moved };
      if (verdict.kind === "current") {
        held.unaffected = key;
        return this.dropCopy(job);
      }
      this.writeCopy(output, key, verdict.changes);
      if (verdict.moved.length > 0) this.news.units += job.members.length;
      for (const name of verdict.moved) this.news.moved.add(name);
    }
    return undefined;
  }

  /** Says what has been mended since the last call. */
  report(): void {
    const { news, workshop } = this;
    if (news.units === 0) return;
    workshop.session.reporter.status("Mended", `the line numbers in ${count(news.units, "unit")}`);
    workshop.session.reporter.explain(`they hold lines of ${listSome([...news.moved])} that have moved`);
    news.units = 0;
    news.moved.clear();
  }

  /** Nothing if the unit's positions are as they were. */
  private changeOf(
    { name, path, text, compiledIn }: HeaderCopy,
    overlay?: Overlay,
  ): ChangedUnit | "unmendable" | undefined {
    if (overlay?.outdated.includes(name)) return { name, path, hasDeadCode: true };
    const { survey, declarations } = this.workshop;
    const { unit } = present(survey.byName.get(name), name);
    const { declaration, summary } = present(declarations.of(unit), name);
    const hasDeadCode = overlay?.displaced.includes(name) ?? false;
    if (!hasDeadCode && declaration === hashContent(bytesToBuffer(text))) return undefined;
    const shift = getOrCreate(this.shifts, text, () => PositionMap.between(text, headerText(this.workshop, unit)));
    const differs = (part: keyof typeof compiledIn): boolean =>
      compiledIn[part] !== undefined && compiledIn[part] !== summary.fingerprint?.[part];
    if (!shift || differs("positions") || differs("assertLines")) return "unmendable";
    return hasDeadCode || shift.hasMoved ? { name, path, shift, hasDeadCode } : undefined;
  }

  private examine(output: string, held: HeldPositions, overlay?: Overlay): Verdict | undefined {
    const { session, graph } = this.workshop;
    const copies = readHeaderCopies(session, output, held);
    if (!copies) return undefined;
    const changed: ChangedUnit[] = [];
    for (const copy of copies) {
      const change = this.changeOf(copy, overlay);
      if (change === "unmendable") return { kind: "compile", moved: [copy.name] };
      if (change) changed.push(change);
    }
    if (changed.length === 0) return { kind: "current" };
    this.sources ??= sourcesByDebugPath(
      graph.order.flatMap((unit) => (unit.file ? graph.sourceOf(unit).path : [])),
      session.flags,
    );
    return judge(readOutput(session, output), changed, {
      // Objects for someone else keep their names. A strict build is the reference, so its line tables are the compiler's.
      scope: session.request.exportsObjects ? "nothing" : session.request.isStrict ? "declarations" : "all",
      sources: this.sources,
    });
  }

  private writeCopy(output: string, key: ActionKey, changes: SectionChanges): void {
    const { session } = this.workshop;
    const { hashes } = session;
    const [draft, path, startedAt] = [hashes.absolute(session.scratchPath("o")), mendedPath(output), Date.now()];
    copyFileSync(hashes.absolute(output), draft, constants.COPYFILE_FICLONE);
    const descriptor = openSync(draft, "r+");
    try {
      for (const [section, content] of changes) writeContent(descriptor, section, content);
    } finally {
      closeSync(descriptor);
    }
    renameSync(draft, hashes.absolute(path));
    hashes.noteOutput(path, key);
    recordAction(session, path, key, { inputs: [], startedAt, diagnostics: [] });
  }

  /** For an object that needs no mending, or is about to be compiled. */
  dropCopy(job: Job): undefined {
    const { session } = this.workshop;
    const { state, hashes } = session;
    const path = mendedPath(objectPath(session, job));
    if (!Object.hasOwn(state.actions, path)) return;
    delete state.actions[path];
    delete state.files[path];
    remove(hashes.absolute(path));
  }
}
