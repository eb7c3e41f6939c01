// A unit's body imports come after its declaration, and serve the bodies above them. So macros could pass both ways.
import { namesIn, testsIn } from "./header-texts.ts";
import { type Probe, tracesPassedOn } from "./probe-output.ts";
import { BODY_MARK, MARK, type Skeleton } from "./skeleton.ts";

export function passedOnBy(probe: Probe): "none" | "user" | "system" {
  const traces = tracesPassedOn(probe).filter(({ macros }) => Object.keys(macros).length > 0);
  return traces.some(({ isSystem }) => isSystem) ? "system" : traces.length > 0 ? "user" : "none";
}

/** The macros of a unit's headers that its body imports do not have. Names that start with `_` are the implementation's. */
export function hiddenMacros(own: Probe, bodyImports: Probe): string[] {
  const names = new Set(tracesPassedOn(own).flatMap(({ macros }) => Object.keys(macros)));
  return [...names].filter((name) => !name.startsWith("_") && !Object.hasOwn(bodyImports.initial, name));
}

/** Whether a conditional before `#body` tests a macro that changes after it, as one of a body import would. */
export function dependsOnBody({ own }: Skeleton, probe: Probe): boolean {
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
    for (const { name } of testsIn(line)) note(name);
    for (const trace of probe.traces[number] ?? []) if (!trace.isSystem) trace.missed.forEach(note);
  }
  return Object.keys(probe.body).some((name) => tested.has(name));
}
