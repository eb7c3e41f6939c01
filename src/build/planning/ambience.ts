// What a unit's compile has in sight besides names in other units' namespaces, which only spelling them can reach.
import { parseDefine } from "../../language/lex/directives.ts";
import { configuresLibrary } from "../../language/lex/standard-headers.ts";
import type { Reach } from "../../language/traits.ts";
import { nameParts } from "../../language/unit-name.ts";
import type { Unit } from "../../project/graph.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";

export interface Ambience {
  /** In order: legacy includes, units with global blocks, and units whose namespace encloses another's. */
  items: readonly string[];
  hasLegacyIncludes: boolean;
  standardHeaders: ReadonlySet<string>;
  configuresLibrary: boolean;
}

export interface UnitAmbience {
  declaration: Ambience;
  definition: Ambience;
  isEnclosing: boolean;
}

function merge(parts: readonly Ambience[]): Ambience {
  const union = (lists: Iterable<string>[]): Set<string> => new Set(lists.flatMap((list) => [...list]));
  return {
    items: [...union(parts.map((part) => part.items))],
    hasLegacyIncludes: parts.some((part) => part.hasLegacyIncludes),
    standardHeaders: union(parts.map((part) => part.standardHeaders)),
    configuresLibrary: parts.some((part) => part.configuresLibrary),
  };
}

export function namespacesOf(name: string): string[] {
  return nameParts(name).map((_, index, parts) => parts.slice(0, index + 1).join("::"));
}

export function ambienceOf(graph: UnitGraph, declarations: Declarations): Map<Unit, UnitAmbience> {
  const enclosing = new Set([...graph.byName.keys()].flatMap((name) => namespacesOf(name).slice(0, -1)));
  const own = (unit: Unit, reach: Reach): Ambience => ({
    items: [
      ...reach.legacyIncludes,
      ...(reach.hasGlobalBlock || enclosing.has(unit.name) ? [`unit ${unit.name}`] : []),
    ],
    hasLegacyIncludes: reach.legacyIncludes.length > 0,
    standardHeaders: new Set(reach.standardHeaders),
    configuresLibrary:
      reach.configuresLibrary ||
      graph.sourceOf(unit).defines.some((define) => configuresLibrary(parseDefine(define).name)),
  });
  const declared = new Map<Unit, Ambience>();
  const seenThrough = (units: readonly Unit[]): Ambience[] => units.flatMap((each) => declared.get(each) ?? []);
  for (const unit of graph.order) {
    const traits = declarations.of(unit)?.summary.traits;
    if (traits) declared.set(unit, merge([...seenThrough(unit.imports), own(unit, traits.declaration)]));
  }
  const result = new Map<Unit, UnitAmbience>();
  for (const [unit, declaration] of declared) {
    const whole = declarations.of(unit)?.summary.traits.whole;
    const definition = merge([declaration, ...seenThrough(unit.bodyImports), ...(whole ? [own(unit, whole)] : [])]);
    result.set(unit, { declaration, definition, isEnclosing: enclosing.has(unit.name) });
  }
  return result;
}
