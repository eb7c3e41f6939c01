// Tells the splitter what a qualified name is, if an imported unit declares it. That saves a compiler query.
import type { NameKind } from "../../language/split/declared.ts";
import type { ImportedNames } from "../../language/split/name-table.ts";
import { nameParts, type UnitName } from "../../language/unit-name.ts";
import type { Unit } from "../../project/graph.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { fromBytes } from "../../support/text.ts";
import type { SplitFacts } from "./lowered-unit.ts";
import type { UnitGraph } from "./unit-graph.ts";

export class DeclaredNames {
  private readonly byUnit = new Map<Unit | undefined, Record<string, NameKind>>();
  /** The units with a global block that declare a class, by its qualified name. */
  private readonly globalClasses = new Map<string, Unit[]>();

  constructor(private readonly graph: UnitGraph) {}

  add(unit: Unit, { names, traits }: SplitFacts["summary"]): void {
    this.byUnit.set(unit, names);
    for (const [name, kind] of traits.declaration.hasGlobalBlock ? Object.entries(names) : [])
      if (kind === "class") getOrCreate(this.globalClasses, name, () => []).push(unit);
  }

  visibleTo(unit: Unit): ImportedNames {
    const isImported = (owner?: Unit): boolean =>
      !!owner && owner !== unit && this.graph.visibility.declarationSees(unit, owner);
    return (qualifiedName, isNearest) => {
      const parts = nameParts(fromBytes(qualifiedName));
      for (let length = parts.length - 1; length > 0; length--) {
        const owner = this.graph.byName.get(parts.slice(0, length).join("::") as UnitName);
        const names = isImported(owner) && this.byUnit.get(owner);
        if (names && Object.hasOwn(names, qualifiedName)) return names[qualifiedName];
      }
      return isNearest && this.globalClasses.get(qualifiedName)?.some(isImported) ? "class" : undefined;
    };
  }
}
