import { configuresLibrary, isStandardHeader } from "../lex/standard-headers.ts";
import { MARK } from "./directives-only.ts";
import type { HeaderTrace, HeaderTracer } from "./header-trace.ts";
import type { MacroChanges } from "./macro-table.ts";

/** The result of a preprocessor probe: a preprocessor run on a unit's directives only. */
export interface Probe {
  live: number[];
  /** The macros from the compiler, the command line and the imports. */
  initial: MacroChanges;
  /** The macros that each `#include` changes, by its position among the unit's includes. */
  includes: Record<number, MacroChanges>;
  /** The files that each of those includes read, except the standard library's. */
  traces: Record<number, HeaderTrace[]>;
  /** The positions of the includes that come before `#body`. */
  exported: number[];
  /** The macros from the body imports. */
  body: MacroChanges;
  /** A header defines a macro that configures the standard library, so no PCH may come before it. */
  configuresLibrary: boolean;
  /** The unit's own macros may change what a later system header declares. */
  configuresSystemHeader: boolean;
  /** A header has a function that can see the line of its caller. */
  observesPositions: boolean;
}

const LINE = /^#(?: \d+ "(.*)"(.*)|define (([^\s(]+).*)|undef (\S+)|(pragma lev .*)|include\w* (.*))$/gm;

function noChanges(): MacroChanges {
  return Object.create(null) as MacroChanges;
}

export function emptyProbe(): Probe {
  return {
    live: [],
    initial: noChanges(),
    includes: {},
    traces: {},
    exported: [],
    body: noChanges(),
    configuresLibrary: false,
    configuresSystemHeader: true,
    observesPositions: false,
  };
}

export function exportedTraces({ exported, traces }: Probe): HeaderTrace[] {
  return exported.flatMap((number) => traces[number] ?? []);
}

/** The standard headers that the legacy headers of a unit's own includes name. */
export function standardHeadersOf({ traces }: Probe): string[] {
  const lines = Object.values(traces).flatMap((list) =>
    list.flatMap(({ isPosix, includes }) => (isPosix ? [] : includes)),
  );
  return [...new Set(lines.flatMap((line) => /^<(.*?)>/.exec(line)?.[1] ?? []))].filter(isStandardHeader);
}

/** Reads the output of `-E -dD -dI` for a probe, or of `-E -dM` for the predefined macros. */
export function readProbeOutput(output: string, tracer?: HeaderTracer): Probe {
  const probe = emptyProbe();
  let changes: MacroChanges | undefined = probe.initial;
  let inUserFile = false;
  let userText = "";
  let position = 0;
  for (const match of output.matchAll(LINE)) {
    const [line, file, flags = "", definition, defined, removed, mark, included] = match;
    if (inUserFile) userText += output.slice(position, match.index);
    tracer?.noteText(output, position, match.index);
    position = match.index + line.length;
    const macro = defined ?? removed;
    if (file !== undefined) {
      inUserFile = !file.startsWith("<") && !flags.includes("3");
      tracer?.noteMarker(file, flags, Number.parseInt(line.slice(2), 10));
    } else if (macro !== undefined) {
      if (changes) changes[macro] = definition ?? null;
      if (inUserFile && configuresLibrary(macro)) probe.configuresLibrary = true;
      tracer?.noteMacro(macro, definition ?? null);
    } else if (included !== undefined) {
      tracer?.noteInclude(included);
    } else {
      const [kind, number] = `#${mark}`.slice(MARK.length).trim().split(" ");
      if (kind === "branch") probe.live.push(Number(number));
      else if (kind === "include") probe.includes[Number(number)] = changes = noChanges();
      else changes = kind === "body" ? probe.body : undefined;
      if (kind === "include" && tracer) probe.traces[Number(number)] = tracer.begin();
      else if (kind === "end") tracer?.end();
      else if (kind === "body") probe.exported = Object.keys(probe.includes).map(Number);
    }
  }
  probe.configuresSystemHeader = tracer?.configuresSystemHeader ?? true;
  probe.observesPositions =
    /__builtin_LINE|source_location::current/.test(output) || userText.includes("source_location");
  return probe;
}
