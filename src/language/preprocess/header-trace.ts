// Follows the preprocessor through the files that a unit's own includes bring in, other than the standard library's.
import { actionKey } from "../../support/hash.ts";
import { isPosixHeader, isStandardHeader } from "../lex/standard-headers.ts";
import { type HeaderTexts, namesIn } from "./header-texts.ts";
import type { MacroChanges } from "./macro-table.ts";

export interface HeaderTrace {
  /** Of the file's content. */
  identity: string;
  isSystem: boolean;
  /** Such headers share their declarations, so what each holds depends on which came first. */
  isPosix: boolean;
  /** What it leaves each macro as. A system header's private macros are left out. */
  macros: MacroChanges;
  /** The names that it took for no macro, and does not leave defined itself. */
  assumedUndefined: string[];
  /** The includes that it carried out. */
  includes: string[];
  /** Its code and pragmas, with macros expanded. */
  text: string;
  /** It changes a macro of the compiler's or the standard library's, or one that it has not defined. */
  altersForeignMacros: boolean;
}

/** Each macro that a header leaves behind, with an id that is the same wherever the macro means the same. */
export function macroIds(trace: HeaderTrace): { word: string; id: string }[] {
  const { identity, isSystem, isPosix, macros, includes, text } = trace;
  const ids = Object.entries(macros).map(([word, definition]) => ({
    word,
    id: isSystem ? `${word} system` : `${definition} ${identity}`,
  }));
  // A header is read only at its first `#include`, so it must expand the same wherever that is. To check this, the file
  // counts as one more macro, whose value is all of its expansion.
  return isPosix ? ids : [...ids, { word: `file ${identity}`, id: actionKey(identity, macros, includes, text) }];
}

interface Visit {
  path: string;
  trace: HeaderTrace;
  /** From which line on so many macros had been changed. */
  progress: { line: number; changes: number }[];
}

interface Known {
  definition: string | null;
  /** How many changes came before. */
  order: number;
  isStandard: boolean;
}

interface Frame {
  /** Nothing for a file that is not traced. */
  visit?: Visit;
  isStandard: boolean;
  isPosix: boolean;
  /** It is read only because the preprocessor does not know that it has been. */
  isRepeat?: boolean;
}

export class HeaderTracer {
  /** A system header that the unit includes spells a macro that the unit has changed before. */
  configuresSystemHeader = false;
  /** Reading a `#pragma once` header again has changed a macro, so the skeleton cannot start with the imports' macros. */
  needsFullPreprocess = false;
  private readonly macros = new Map<string, Known>();
  private readonly stack: Frame[] = [];
  /** The unit's own, and absent until its own lines start. */
  private ownMacros: Set<string> | undefined;
  private traces: HeaderTrace[] | undefined;
  private lastInclude = "";
  private changes = 0;
  private isPredefined = false;

  /** `read` are the headers whose macros the skeleton starts with, so that their guards make them come out empty. */
  constructor(
    private readonly headers: HeaderTexts,
    private readonly read: ReadonlySet<string> = new Set(),
  ) {}

  /** Starts one of the unit's own includes. The list is complete once that has ended. */
  begin(): HeaderTrace[] {
    this.traces = [];
    return this.traces;
  }

  end(): void {
    // A library's headers are meant to be included in any order, so what one tests and another defines is no matter.
    for (const trace of this.traces ?? [])
      if (trace.isSystem)
        trace.assumedUndefined = trace.assumedUndefined.filter((name) => !this.macros.get(name)?.definition);
    this.traces = undefined;
    this.ownMacros ??= new Set();
  }

  noteInclude(operand: string): void {
    this.lastInclude = /^<(.*?)>/.exec(operand)?.[1] ?? "";
    this.stack.at(-1)?.visit?.trace.includes.push(operand);
  }

  noteText(output: string, start: number, end: number): void {
    const trace = this.stack.at(-1)?.visit?.trace;
    if (trace) trace.text += output.slice(start, end);
  }

  noteMacro(name: string, definition: string | null): void {
    const { visit, isStandard = false, isRepeat } = this.stack.at(-1) ?? {};
    const earlier = this.macros.get(name);
    if (isRepeat) {
      this.needsFullPreprocess ||= definition !== (earlier?.definition ?? null);
      return;
    }
    this.macros.set(name, { definition, order: this.changes++, isStandard: isStandard || this.isPredefined });
    if (this.stack.length === 0) this.ownMacros?.add(name);
    if (!visit || (visit.trace.isSystem && name.startsWith("_"))) return;
    const { trace } = visit;
    if (!trace.isSystem && earlier?.isStandard && earlier.definition !== definition) trace.altersForeignMacros = true;
    if (definition !== null || !trace.macros[name]) {
      trace.macros[name] = definition;
    } else {
      // A macro that it has only for a while takes an earlier one of that name with it.
      delete trace.macros[name];
      trace.assumedUndefined.push(name);
    }
  }

  noteMarker(file: string, flags: string, line: number): void {
    this.isPredefined = file.startsWith("<");
    if (flags.includes("1")) {
      this.stack.push(this.enter(file, flags.includes("3")));
    } else if (flags.includes("2")) {
      const { visit } = this.stack.pop() ?? {};
      if (visit) this.leave(visit);
      this.stack.at(-1)?.visit?.progress.push({ line, changes: this.changes });
    }
  }

  private enter(file: string, isSystem: boolean): Frame {
    const outer = this.stack.at(-1);
    // Its extensions, such as <cxxabi.h>, include the standard library's inner headers too.
    const isInner = /^(bits\/|__)/.test(this.lastInclude) && file.includes("/c++/");
    const isStandard = outer?.isStandard || (isSystem && (isInner || isStandardHeader(this.lastInclude)));
    const isPosix = outer?.isPosix || (isSystem && isPosixHeader(this.lastInclude));
    const path = file.replace(/\\([0-7]{3}|.)/g, (_, escaped: string) =>
      escaped.length === 3 ? String.fromCharCode(Number.parseInt(escaped, 8)) : escaped,
    );
    const isRead = !isStandard && this.read.size > 0 && this.read.has(this.headers.identityOf(path));
    const isRepeat = outer?.isRepeat || (isRead && this.headers.isOnceOnly(path));
    if (isRepeat || !this.traces) return { isStandard, isPosix, isRepeat };
    this.configuresSystemHeader ||=
      isSystem && [...(this.ownMacros ?? [])].some((name) => this.headers.spells(path, name));
    if (isStandard) return { isStandard, isPosix };
    const macros = Object.create(null) as MacroChanges;
    const identity = this.headers.identityOf(path);
    const trace = {
      identity,
      isSystem,
      isPosix,
      macros,
      assumedUndefined: [],
      includes: [],
      text: "",
      altersForeignMacros: false,
    };
    this.traces.push(trace);
    return { isStandard, isPosix, visit: { path, trace, progress: [{ line: 0, changes: this.changes }] } };
  }

  private leave({ path, trace, progress }: Visit): void {
    trace.text = trace.text.replace(/\n\s*\n/g, "\n").trim();
    const isEmpty = trace.text === "" && trace.includes.length === 0 && Object.keys(trace.macros).length === 0;
    // It is the last, since it has included no other.
    if (isEmpty && this.read.has(trace.identity)) return void this.traces?.pop();
    const assumedUndefined = new Set(trace.assumedUndefined);
    for (const { name: tested, line, isExpanded } of this.headers.testsIn(path)) {
      const changes = progress.findLast((each) => each.line <= line)?.changes ?? 0;
      const names = new Set([tested]);
      for (const name of names) {
        const known = this.macros.get(name);
        if (!trace.macros[name] && (!known?.definition || known.order >= changes)) assumedUndefined.add(name);
        for (const inner of namesIn((isExpanded && known?.definition) || "")) names.add(inner);
      }
    }
    trace.assumedUndefined = [...assumedUndefined];
    if (!trace.isSystem)
      trace.altersForeignMacros ||=
        this.headers.spells(path, "pop_macro") || Object.values(trace.macros).includes(null);
  }
}
