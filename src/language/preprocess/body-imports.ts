// In the generated definition, body imports come after the unit's declaration but before the moved bodies. So the
// unit's headers could leak macros into those imports, and the imports can define macros that the moved bodies test.

import { BODY_MARK, type DirectivesOnly, MARK } from "./directives-only.ts";
import { macroTestsIn, namesIn } from "./header-texts.ts";
import { exportedTraces, type Probe } from "./probe-output.ts";

/** The macros that a unit's legacy includes pass on to importers, except reserved names, which start with `_`. */
function exportedMacroNames({ exported, includes, traces }: Probe): string[] {
  const names = exported.flatMap((number) => (traces[number]?.length ? Object.keys(includes[number] ?? {}) : []));
  return [...new Set(names)].filter((name) => !name.startsWith("_"));
}

export function exportedMacroOrigin(probe: Probe): "none" | "user" | "system" {
  const names = exportedMacroNames(probe);
  const own = new Set(exportedTraces(probe).flatMap(({ isSystem, macros }) => (isSystem ? [] : Object.keys(macros))));
  return names.length === 0 ? "none" : names.every((name) => own.has(name)) ? "user" : "system";
}

/** The macros of a unit's legacy headers that its body imports do not define themselves, and so must not see. */
export function hiddenMacros(own: Probe, bodyImports: Probe): string[] {
  return exportedMacroNames(own).filter((name) => !Object.hasOwn(bodyImports.initial, name));
}

/** Whether a conditional before `#body` tests a macro that changes after it, as one of a body import would. */
export function dependsOnBody({ own }: DirectivesOnly, probe: Probe): boolean {
  const lines = own.slice(0, own.indexOf(BODY_MARK)).filter((line) => typeof line === "string");
  if (!lines.some((line) => line.startsWith("#if"))) return false;
  const defines = Map.groupBy(
    lines.filter((line) => line.startsWith("#define")),
    (line) => namesIn(line)[1],
  );
  const tables = [probe.initial, probe.body, ...Object.values(probe.includes)];
  const tested = new Set<string>();
  const note = (name: string): void => {
    const names = new Set(tested.has(name) ? [] : [name]);
    for (const each of names) {
      tested.add(each);
      const reported = tables.flatMap((table) => (Object.hasOwn(table, each) && table[each]) || []);
      for (const inner of [...reported, ...(defines.get(each) ?? [])].flatMap(namesIn)) names.add(inner);
    }
  };
  for (const line of lines) {
    const number = line.startsWith(`${MARK} include `) ? Number(line.split(" ").at(-1)) : -1;
    if (Object.keys(probe.includes[number] ?? {}).some((name) => tested.has(name))) return true;
    for (const { name } of macroTestsIn(line)) note(name);
    for (const trace of probe.traces[number] ?? []) if (!trace.isSystem) trace.assumedUndefined.forEach(note);
  }
  return Object.keys(probe.body).some((name) => tested.has(name));
}
