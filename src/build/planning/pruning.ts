// Pruning leaves out of a translation unit the imported declarations that it does not use. Code reaches a unit's names
// only by naming the unit. A unit "reaches" the declarations that it names, those that they name, and so on.
//
//   #import geo::Shapes                        // which imports geo::Point and geo::Color
//   geo::Point::Point origin() { return {}; }  // only Point is included, so an edit to Color does not recompile this
import type { ReferencedNames } from "../../language/traits.ts";
import { importOrder, isImportable, type Unit } from "../../project/graph.ts";
import { transitiveHash } from "../../project/transitive-hash.ts";
import { postOrder } from "../../project/traversal.ts";
import { Visibility } from "../../project/visibility.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import type { LoweredUnit } from "../lowering/lowered-unit.ts";
import type { IncludeContext, UnitIncludeContext } from "./include-context.ts";
import type { NamespaceIndex } from "./namespaces.ts";

/** What a part of a unit needs directly. */
export interface Needs {
  units: Unit[];
  /** The folders' namespaces that it names. They must exist even if it needs no unit in them. */
  folders: string[];
}

export class Pruning {
  private readonly declarationNeeds = new Map<Unit, Needs>();
  private readonly definitionNeeds = new Map<Unit, Needs>();
  private readonly edges = (unit: Unit): readonly Unit[] => this.declarationNeeds.get(unit)?.units ?? [];
  private reach: Visibility | undefined;
  /** Changes with a unit's declaration, and with those that it reaches. */
  readonly keyOf = transitiveHash(
    (unit) => [this.lowered.get(unit)?.split?.declarationKey, this.declarationNeeds.get(unit)?.folders],
    this.edges,
  );

  constructor(
    private readonly lowered: ReadonlyMap<Unit, LoweredUnit>,
    private readonly visibility: Visibility,
    private readonly contexts: ReadonlyMap<Unit, UnitIncludeContext>,
    private readonly namespaces: NamespaceIndex,
  ) {
    for (const [unit, { declaration }] of contexts) {
      const traits = isImportable(unit) && lowered.get(unit)?.split?.summary.traits;
      const sees = (other: Unit): boolean => visibility.declarationSees(unit, other);
      if (traits) this.declarationNeeds.set(unit, this.needsOf(unit, traits.declaration, declaration, sees));
    }
  }

  private needsOf(
    unit: Unit,
    { words }: ReferencedNames,
    { alwaysIncluded }: IncludeContext,
    sees: (other: Unit) => boolean,
  ): Needs {
    const units = new Set(alwaysIncluded);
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

  /** What the declaration alone needs, by name. */
  namesInDeclaration(unit: Unit): string[] {
    const { units = [], folders = [] } = this.declarationNeeds.get(unit) ?? {};
    return [...units.map((each) => each.name), ...folders];
  }

  /** What the whole of a lowered unit needs. */
  needs(unit: Unit): Needs {
    return getOrCreate(this.definitionNeeds, unit, () => {
      const [traits, context] = [this.lowered.get(unit)?.split?.summary.traits, this.contexts.get(unit)];
      const sees = (other: Unit): boolean => this.visibility.definitionSees(unit, other);
      return traits && context
        ? this.needsOf(unit, traits.whole, context.definition, sees)
        : { units: [], folders: [] };
    });
  }

  /** The unit itself, followed by the units that its code names. */
  private rootsOf(unit: Unit): Unit[] {
    return [...(isImportable(unit) ? [unit] : []), ...this.needs(unit).units];
  }

  /** All the declarations that compiling these units needs, with their own. */
  reachedBy(units: readonly Unit[]): Unit[] {
    return postOrder(
      units.flatMap((unit) => this.rootsOf(unit)),
      this.edges,
    );
  }

  /** The units whose headers a compile of these units reads, in order. A standalone compile leaves none out. */
  includedBy(units: readonly Unit[], isStandalone: boolean): Unit[] {
    const seen = new Set<Unit>();
    return isStandalone ? units.flatMap((unit) => importOrder(unit, seen)) : this.reachedBy(units);
  }

  /** Whether compiling one unit needs the other's declaration. */
  reaches(unit: Unit, other: Unit): boolean {
    const reach = this.reach ?? new Visibility([...this.lowered.keys()], this.edges);
    this.reach = reach;
    return this.needs(unit).units.some((each) => reach.declarationSees(each, other));
  }

  foldersFor(units: readonly Unit[], reached: readonly Unit[]): Set<string> {
    return new Set(
      [...units.map((unit) => this.needs(unit)), ...reached.map((unit) => this.declarationNeeds.get(unit))].flatMap(
        (needs) => needs?.folders ?? [],
      ),
    );
  }

  /**
   * The units whose headers come before a unit's definition, in order, without those `seen` already. Where legacy
   * headers or global blocks make the order matter, it is the order of the imports, and has the pruned units too.
   */
  headerOrder(unit: Unit, seen: Set<Unit>): Unit[] {
    if (this.contexts.get(unit)?.definition.includeSequence.size !== 0) return importOrder(unit, seen);
    return postOrder(this.rootsOf(unit), this.edges, seen);
  }
}
