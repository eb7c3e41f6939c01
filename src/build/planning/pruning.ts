// A unit's names are reached by spelling the unit's name. So a compile needs only the declarations that its own text
// reaches, step by step, and an interface edit recompiles only the units that reach it.
import type { ReferencedNames } from "../../language/traits.ts";
import { importOrder, isImportable, type Unit } from "../../project/graph.ts";
import { postOrder } from "../../project/traversal.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import type { IncludeContext, UnitIncludeContext } from "./include-context.ts";
import type { NamespaceIndex } from "./namespaces.ts";

/** What a part of a unit needs directly. */
export interface Needs {
  units: Unit[];
  /** The folders' namespaces that it spells. They must exist even if it needs no unit in them. */
  folders: string[];
}

export class Pruning {
  private readonly declarationNeeds = new Map<Unit, Needs>();
  private readonly definitionNeeds = new Map<Unit, Needs>();
  private readonly keys = new Map<Unit, ActionKey>();

  constructor(
    private readonly graph: UnitGraph,
    private readonly declarations: Pick<Declarations, "of">,
    private readonly ambience: ReadonlyMap<Unit, UnitIncludeContext>,
    private readonly namespaces: NamespaceIndex,
  ) {
    for (const [unit, { declaration }] of ambience) {
      const declared = declarations.of(unit);
      if (!declared || !isImportable(unit)) continue;
      const needs = this.needsOf(unit, declared.summary.traits.declaration, declaration, (other) =>
        graph.visibility.declarationSees(unit, other),
      );
      this.declarationNeeds.set(unit, needs);
      this.keys.set(
        unit,
        actionKey(
          declared.ownKey,
          needs.folders,
          needs.units.map((each) => this.keys.get(each)),
        ),
      );
    }
  }

  private needsOf(
    unit: Unit,
    { words }: ReferencedNames,
    { kept }: IncludeContext,
    sees: (other: Unit) => boolean,
  ): Needs {
    const units = new Set(kept);
    const folders: string[] = [];
    for (const word of words.split(" ")) {
      for (const { name, own, units: inside } of this.namespaces.get(word) ?? []) {
        if (own && sees(own)) units.add(own);
        else if (inside.some(sees)) folders.push(name);
      }
    }
    units.delete(unit);
    return { units: [...units], folders };
  }

  /** Changes with a unit's declaration, and with those that it reaches. */
  keyOf(unit: Unit): ActionKey | undefined {
    return this.keys.get(unit);
  }

  /** What the declaration alone needs, by name. */
  namesInDeclaration(unit: Unit): string[] {
    const { units = [], folders = [] } = this.declarationNeeds.get(unit) ?? {};
    return [...units.map((each) => each.name), ...folders];
  }

  needs(unit: Unit): Needs {
    let needs = this.definitionNeeds.get(unit);
    if (!needs) {
      const [traits, ambience] = [this.declarations.of(unit)?.summary.traits, this.ambience.get(unit)];
      const sees = (other: Unit): boolean => this.graph.visibility.definitionSees(unit, other);
      needs =
        traits && ambience ? this.needsOf(unit, traits.whole, ambience.definition, sees) : { units: [], folders: [] };
      this.definitionNeeds.set(unit, needs);
    }
    return needs;
  }

  private readonly edges = (unit: Unit): readonly Unit[] => this.declarationNeeds.get(unit)?.units ?? [];

  /** All the declarations that compiling these units needs, with their own. */
  reachedBy(units: readonly Unit[]): Unit[] {
    return postOrder(
      units.flatMap((unit) => [...(isImportable(unit) ? [unit] : []), ...this.needs(unit).units]),
      this.edges,
    );
  }

  foldersFor(units: readonly Unit[], reached: readonly Unit[]): Set<string> {
    return new Set(
      [...units.map((unit) => this.needs(unit)), ...reached.map((unit) => this.declarationNeeds.get(unit))].flatMap(
        (needs) => needs?.folders ?? [],
      ),
    );
  }

  /**
   * The units whose headers come before a unit's definition, in order, less those `seen` already. Where legacy headers
   * or global blocks make the order matter, it is that of the imports, and holds the units that are not reached too.
   */
  headerOrder(unit: Unit, seen: Set<Unit>): Unit[] {
    if (this.ambience.get(unit)?.definition.items.size !== 0) return importOrder(unit, seen);
    return postOrder([...(isImportable(unit) ? [unit] : []), ...this.needs(unit).units], this.edges, seen);
  }
}
