import { firstNotBefore } from "../../support/search.ts";
import type { Directive } from "../lex/directives.ts";
import { spellingOf } from "../lex/lexer.ts";
import { isPersistent } from "../lex/pragmas.ts";
import type { Range } from "../preprocess/code.ts";
import type { MacroUse } from "../preprocess/expand.ts";
import type { Preprocessed } from "../preprocess/preprocess.ts";
import type { Extent } from "../source.ts";
import type { Edit, ScopeChange, Snippet } from "../split/edits.ts";

/** `anchor` is the source offset that the excerpt had reached, so it never decreases along a list of segments. */
export type Segment = { anchor: number } & (
  | ({ kind: "source"; hasCode: boolean } & Extent)
  /** Text that lev writes, or the `token` of an expanded macro. */
  | { kind: "generated"; text: string; token?: number }
  /** With `isSkipped`, the directive was in text that is left out. */
  | { kind: "directive"; directive: Directive; isSkipped: boolean }
  | { kind: "mark"; at: number }
  | ({ kind: "scope" } & ScopeChange)
);

/** A selection of a unit's text, with generated text in between. Copied text keeps its comments and layout. */
export class Excerpt {
  readonly segments: Segment[] = [];
  /** The ranges of tokens that it contains, in order. */
  readonly ranges: Range[] = [];
  private reached = 0;
  private nextHole = 0;

  /** `mustExpand` selects the macro uses that must be written expanded, as they would mean something else if moved. */
  constructor(
    private readonly unit: Preprocessed,
    private readonly mustExpand: (use: MacroUse) => boolean = (use) => use.readsCounter,
  ) {}

  /** Skips to an offset. The directives on the way are recorded, since later code may depend on them. */
  skipTo(offset: number): void {
    const { holes } = this.unit;
    for (let hole = holes[this.nextHole]; hole && hole.start < offset; hole = holes[++this.nextHole]) {
      if (hole.directive)
        this.segments.push({ kind: "directive", directive: hole.directive, isSkipped: true, anchor: hole.start });
    }
    this.reached = Math.max(this.reached, offset);
  }

  private copyText(start: number, end: number): void {
    const { holes, code } = this.unit;
    const add = (from: number, to: number): void => {
      if (from >= to) return;
      const hasCode = code.startOf(code.indexAt(from)) < to;
      this.segments.push({ kind: "source", start: from, end: to, hasCode, anchor: Math.max(from, this.reached) });
    };
    if (start >= end) return;
    this.skipTo(start);
    let from = start;
    for (let index = firstNotBefore(holes, (hole) => hole.start < start); ; index++) {
      const hole = holes[index];
      if (!hole || hole.start >= end) break;
      add(from, hole.start);
      const { directive } = hole;
      const anchor = Math.max(hole.start, this.reached);
      if (directive && (index >= this.nextHole || !isPersistent(directive)))
        this.segments.push({ kind: "directive", directive, isSkipped: false, anchor });
      // A directive's own newline goes with it.
      from = hole.end + (this.unit.source.text[hole.end] === "\n" ? 1 : 0);
      this.nextHole = Math.max(this.nextHole, index + 1);
    }
    add(from, end);
    // Text that is added next is anchored at the last character copied, even if a directive follows.
    this.reached = Math.max(this.reached, end - 1);
  }

  private addGenerated(text: string, token?: number): void {
    if (text !== "") this.segments.push({ kind: "generated", text, token, anchor: this.reached });
  }

  private addExpanded(index: number, use: MacroUse, isFirst: boolean): void {
    const token = this.unit.code.token(index);
    this.skipTo(use.start);
    const text = spellingOf(token);
    const shielded = `\n#pragma push_macro("${text}")\n#undef ${text}\n${text}\n#pragma pop_macro("${text}")\n`;
    this.addGenerated(`${token.spaced && !isFirst ? " " : ""}${token.isPainted ? shielded : text}`, index);
  }

  private copyTokens({ from, to }: Range): void {
    const { code } = this.unit;
    if (from >= to) return;
    this.ranges.push({ from, to });
    let start = code.startOf(from);
    for (let index = from; index < to; index++) {
      const token = code.token(index);
      const { use } = token;
      if (!use || (use.from >= from && use.to <= to && !this.mustExpand(use))) continue;
      this.copyText(start, use.start);
      this.addExpanded(index, use, index === from && index === use.from);
      start = use.end;
    }
    this.copyText(start, code.endOf(to - 1));
  }

  add(pieces: readonly Snippet[]): void {
    for (const piece of pieces) {
      if (typeof piece === "string") {
        this.addGenerated(piece);
      } else if ("from" in piece) {
        this.copyTokens(piece);
      } else if ("scope" in piece) {
        this.segments.push({ kind: "scope", scope: piece.scope, anchor: this.reached });
      } else {
        this.skipTo(this.unit.code.startOf(piece.mark));
        this.segments.push({ kind: "mark", at: this.unit.code.token(piece.mark).start, anchor: this.reached });
      }
    }
  }

  /** The text that an edit removes. Trimming never extends it over a directive. */
  private extentOf({ from, to, trim }: Edit): Extent {
    const { code, holes, source } = this.unit;
    const [previous, next] = [code.endOf(from - 1), code.startOf(to)];
    const start = code.startOf(from);
    const end = from < to ? code.endOf(to - 1) : start;
    const lastHole = holes[firstNotBefore(holes, (hole) => hole.start < start) - 1]?.end ?? 0;
    if (trim === "before" && lastHole < previous) return { start: Math.min(previous, start), end };
    if (trim === "after" && /^\s*$/.test(source.text.slice(end, next))) return { start, end: Math.max(next, end) };
    if (trim !== "comments") return { start, end };
    const gapStart = Math.min(start, Math.max(previous, lastHole));
    const gap = source.text.slice(gapStart, start);
    // The comments above an item go with it, except the file's opening comment and one that ends the previous line.
    const kept =
      gapStart === 0
        ? /^.*\S[ \t]*\n(?=[ \t]*\n)/s.exec(gap)?.[0].replace(/\/\*(?!.*\*\/).*/s, "")
        : /^(?:\/\*.*?\*\/|\/\/(?:\\\n|[^\n])*|[^\n])*/s.exec(gap)?.[0];
    const trailing = /^[ \t]*(?:\/\/[^\n\\]*|\/\*[^\n]*?\*\/)?(?=\n)/.exec(source.text.slice(end, next))?.[0] ?? "";
    return { start: gapStart + (kept?.length ?? 0), end: end + trailing.length };
  }

  /** Adds all text between two offsets, with edits applied. The edits are in source order. */
  addEdited(extent: Extent, edits: readonly Edit[]): void {
    const { code, source } = this.unit;
    let offset = extent.start;
    let index = code.indexAt(extent.start);
    const copyUpTo = (to: number, end: number): void => {
      if (index < to) {
        this.copyText(offset, code.startOf(index));
        this.copyTokens({ from: index, to });
        offset = Math.max(offset, code.endOf(to - 1));
      }
      this.copyText(offset, end);
    };
    for (const edit of edits) {
      const { start, end } = this.extentOf(edit);
      copyUpTo(edit.from, start);
      if (edit.trim !== "before" || start === code.startOf(edit.from)) this.skipTo(start);
      this.add(edit.insert);
      offset = Math.max(offset, end);
      index = edit.to;
      // A comment that ends the kept text would swallow what follows on its line.
      if (edit.trim === "comments" && source.text.slice(start, end).includes("\n") && source.text[end] !== "\n")
        this.addGenerated("\n");
    }
    copyUpTo(code.indexAt(extent.end), extent.end);
    this.skipTo(extent.end);
  }
}
