// Records what each file that a unit includes contributes, from the preprocessor's output. The standard library's
// headers are left out.
import { actionKey } from "../../support/hash.ts";
import { isPosixHeader, isStandardHeader } from "../lex/standard-headers.ts";
import { type HeaderTexts, namesIn } from "./header-texts.ts";
import type { MacroChanges } from "./macro-table.ts";

export interface HeaderTrace {
  /** A hash of the file's content. */
  identity: string;
  isSystem: boolean;
  /** POSIX headers share declarations, so what each one expands to depends on which was included first. */
  isPosix: boolean;
  /** The final value of each macro that it changes, except the reserved names of a system header. */
  macros: MacroChanges;
  /** The names that it relied on not being macros, and that it does not leave defined. */
  assumedUndefined: string[];
  /** The operands of the `#include`s that the preprocessor reached. */
  includes: string[];
  /** Its code and pragmas, with macros expanded. */
  text: string;
  /** The names in that code that the file does not spell, such as those made by token pasting. */
  expandedNames: string[];
  /** It changes a macro of the compiler's or the standard library's, or one that it has not defined. */
  altersForeignMacros: boolean;
}

/** Each macro that a header leaves behind, with an id that is the same wherever the macro means the same. */
export function macroIds(trace: HeaderTrace): { name: string; id: string }[] {
  const { identity, isSystem, isPosix, macros, includes, text } = trace;
  const ids = Object.entries(macros).map(([name, definition]) => ({
    name,
    id: isSystem ? `${name} system` : `${definition} ${identity}`,
  }));
  // A header is read only at its first `#include`, so it must expand the same wherever that is. To check this, the file
  // counts as one more macro, whose value is all of its expansion.
  return isPosix ? ids : [...ids, { name: `file ${identity}`, id: actionKey(identity, macros, includes, text) }];
}

interface Visit {
  path: string;
  trace: HeaderTrace;
  /** For each line where reading started or resumed, how many macro changes had happened by then. */
  progress: { line: number; changes: number }[];
}

interface Known {
  definition: string | null;
  /** How many macro changes came before this one. */
  order: number;
  isStandard: boolean;
}

interface Frame {
  /** Absent for a file that is not traced. */
  visit?: Visit;
  isStandard: boolean;
  isPosix: boolean;
  /** A `#pragma once` header whose macros were predefined. The preprocessor does not know that, and reads it again. */
  isRepeat?: boolean;
}

export class HeaderTracer {
  /** A system header that the unit includes mentions a macro that the unit has changed before. */
  configuresSystemHeader = false;
  /** Reading a `#pragma once` header again has changed a macro, so the probe cannot start from the imports' macros. */
  needsFullPreprocess = false;
  private readonly macros = new Map<string, Known>();
  private readonly stack: Frame[] = [];
  /** The macros that the unit itself changes. Absent until its own lines start. */
  private ownMacros: Set<string> | undefined;
  private traces: HeaderTrace[] | undefined;
  private lastInclude = "";
  private changes = 0;
  private isPredefined = false;

  /** `read` has the identities of the headers whose macros are predefined, so that their include guards skip them. */
  constructor(
    private readonly headers: HeaderTexts,
    private readonly read: ReadonlySet<string> = new Set(),
  ) {}

  /** Starts one of the unit's own includes. The returned list is filled until `end` is called. */
  begin(): HeaderTrace[] {
    this.traces = [];
    return this.traces;
  }

  end(): void {
    // A library's headers may be included in any order, so ignore a macro that one tests and another defines.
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
      // Defining and then undefining a macro would also remove an earlier macro of that name.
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
    // Extensions such as <cxxabi.h> include the standard library's internal headers too.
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
      isSystem && [...(this.ownMacros ?? [])].some((name) => this.headers.mentions(path, name));
    if (isStandard) return { isStandard, isPosix };
    const macros = Object.create(null) as MacroChanges;
    const identity = this.headers.identityOf(path);
    const empty = {
      macros,
      assumedUndefined: [],
      includes: [],
      text: "",
      expandedNames: [],
      altersForeignMacros: false,
    };
    const trace = { identity, isSystem, isPosix, ...empty };
    this.traces.push(trace);
    return { isStandard, isPosix, visit: { path, trace, progress: [{ line: 0, changes: this.changes }] } };
  }

  private leave({ path, trace, progress }: Visit): void {
    trace.text = trace.text.replace(/\n\s*\n/g, "\n").trim();
    const isEmpty = trace.text === "" && trace.includes.length === 0 && Object.keys(trace.macros).length === 0;
    // Its trace is the last in the list, since it included nothing.
    if (isEmpty && this.read.has(trace.identity)) return void this.traces?.pop();
    trace.expandedNames = this.headers.namesBeyond(path, trace.text);
    const assumedUndefined = new Set(trace.assumedUndefined);
    for (const { name: tested, line, isExpanded } of this.headers.macroTestsIn(path)) {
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
        this.headers.mentions(path, "pop_macro") || Object.values(trace.macros).includes(null);
  }
}
