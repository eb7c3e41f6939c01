// A unit with no `#if` and no legacy header needs only the macros that its imports pass on. Merging the imports' probes
// gives those without running the preprocessor, unless one import's headers could expand differently after another's.
import { macroIds } from "./header-trace.ts";
import type { MacroChanges } from "./macro-table.ts";
import { emptyProbe, exportedTraces, type Probe } from "./probe-output.ts";

/** An import that includes a legacy header. */
export interface ImportedMacros {
  probe: Probe;
  /** Its own macros, which it does not pass on. */
  saved: readonly string[];
  isBody: boolean;
  /** No other import in the list imports it. */
  isOutermost: boolean;
}

function areIndependent(parts: readonly ImportedMacros[]): boolean {
  const meanings = new Map<string, string>();
  for (const { probe } of parts) {
    // These flags also cover its includes after `#body`, so they cannot be passed on as they are.
    if (probe.configuresLibrary || probe.observesPositions) return false;
    const traces = exportedTraces(probe);
    if (traces.some((trace) => trace.altersForeignMacros)) return false;
    if (traces.some((trace) => trace.assumedUndefined.some((name) => meanings.has(name)))) return false;
    const own = new Map(
      traces.flatMap((trace) => macroIds(trace).map(({ name, id }) => [name, `${id} ${trace.macros[name]}`])),
    );
    for (const [name, meaning] of own) {
      if ((meanings.get(name) ?? meaning) !== meaning) return false;
      meanings.set(name, meaning);
    }
  }
  return true;
}

/** `parts` are in include order. Undefined if the preprocessor must be run. */
export function mergeImportedMacros(predefined: MacroChanges, parts: readonly ImportedMacros[]): Probe | undefined {
  if (!areIndependent(parts)) return undefined;
  const result = emptyProbe();
  Object.assign(result.initial, predefined);
  for (const { probe, saved, isBody, isOutermost } of parts) {
    const table = isBody ? result.body : result.initial;
    // `probe.initial` also has the standard library's macros from imported units that needed no probe.
    for (const name of isOutermost ? Object.keys(probe.initial) : [])
      if (!(name in result.initial || name in table)) table[name] = probe.initial[name] ?? null;
    for (const [name, definition] of probe.exported.flatMap((number) => Object.entries(probe.includes[number] ?? {})))
      if (!saved.includes(name) && !(isBody && result.initial[name] === definition)) table[name] = definition;
  }
  return result;
}

/** The `#define` and `#undef` lines that set up these macros. `readProbeOutput` treats them as predefined. */
export function defineLines(macros: MacroChanges, predefined: MacroChanges): string {
  const lines = Object.entries(macros).flatMap(([name, definition]) => {
    const earlier = Object.hasOwn(predefined, name) ? predefined[name] : null;
    if (definition === earlier) return [];
    return [...(earlier === null ? [] : [`#undef ${name}`]), ...(definition === null ? [] : [`#define ${definition}`])];
  });
  return ['#line 1 "<imports>"', ...lines, '#line 1 "probe"', ""].join("\n");
}
