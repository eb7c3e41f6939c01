// A unit with no `#if` and no legacy header needs only the macros that its imports pass on. Their own probes have those,
// unless one import's headers could come out differently after another's.
import { macroIds } from "./header-trace.ts";
import type { MacroChanges } from "./macro-table.ts";
import { emptyProbe, exportedTraces, type Probe } from "./probe-output.ts";

/** An import that includes a legacy header. */
export interface ImportedMacros {
  probe: Probe;
  /** Its own macros, which it does not pass on. */
  saved: readonly string[];
  isBody: boolean;
  /** No other part imports it. */
  isOutermost: boolean;
}

function areIndependent(parts: readonly ImportedMacros[]): boolean {
  const meanings = new Map<string, string>();
  for (const { probe } of parts) {
    // These flags may come from what it includes after `#body`.
    if (probe.configuresLibrary || probe.observesPositions) return false;
    const traces = exportedTraces(probe);
    if (
      traces.some(
        ({ assumedUndefined, altersForeignMacros }) =>
          altersForeignMacros || assumedUndefined.some((name) => meanings.has(name)),
      )
    )
      return false;
    const own = new Map(
      traces.flatMap((trace) => macroIds(trace).map(({ word, id }) => [word, `${id} ${trace.macros[word]}`])),
    );
    for (const [word, meaning] of own) {
      if ((meanings.get(word) ?? meaning) !== meaning) return false;
      meanings.set(word, meaning);
    }
  }
  return true;
}

/** The parts are in the order of their includes. Gives nothing if only the preprocessor can tell. */
export function mergeImportedMacros(predefined: MacroChanges, parts: readonly ImportedMacros[]): Probe | undefined {
  if (!areIndependent(parts)) return undefined;
  const result = emptyProbe();
  Object.assign(result.initial, predefined);
  for (const { probe, saved, isBody, isOutermost } of parts) {
    const table = isBody ? result.body : result.initial;
    // This has the standard library's macros too, from the units that needed no probe.
    for (const name of isOutermost ? Object.keys(probe.initial) : [])
      if (!(name in result.initial || name in table)) table[name] = probe.initial[name] ?? null;
    for (const [name, definition] of probe.exported.flatMap((number) => Object.entries(probe.includes[number] ?? {})))
      if (!saved.includes(name) && !(isBody && result.initial[name] === definition)) table[name] = definition;
  }
  return result;
}

/** Lines that give the preprocessor these macros. To the reader of its output they are as good as predefined. */
export function defineLines(macros: MacroChanges, predefined: MacroChanges): string {
  const lines = Object.entries(macros).flatMap(([name, definition]) => {
    const earlier = Object.hasOwn(predefined, name) ? predefined[name] : null;
    if (definition === earlier) return [];
    return [...(earlier === null ? [] : [`#undef ${name}`]), ...(definition === null ? [] : [`#define ${definition}`])];
  });
  return ['#line 1 "<imports>"', ...lines, '#line 1 "skeleton"', ""].join("\n");
}
