// Two units may share a compiler run only if neither could tell. A wrong "yes" here could change what a program means
// or let a faulty one build, while a wrong "no" only costs time.
import type { ReferencedNames, Traits } from "../../../language/traits.ts";
import type { Unit } from "../../../project/graph.ts";
import type { Visibility } from "../../../project/visibility.ts";
import type { UnitIncludeContext } from "../include-context.ts";
import { lastPartOf, type Namespace, type NamespaceIndex, namespacesOf } from "../namespaces.ts";

export interface BatchCandidate {
  unit: Unit;
  traits: Traits;
  includeContext: UnitIncludeContext;
}

export class NamespaceConflictChecker {
  /** For each unit: the namespaces that its declaration, or one that it imports, spells without having them in sight. */
  private readonly strangers = new Map<Unit, Namespace[]>();
  private readonly unwelcome = new Map<Unit, Unit[]>();
  private readonly calledInDeclarations = new Set<string>();

  /** Each unit must come after those that its declaration imports. */
  constructor(
    all: readonly BatchCandidate[],
    private readonly namespaces: NamespaceIndex,
    private readonly visibility: Visibility,
  ) {
    for (const { unit, traits } of all) {
      const own = this.spelledUnseen(unit, traits, traits.declaration, (other) =>
        visibility.declarationSees(unit, other),
      );
      this.strangers.set(unit, [
        ...new Set([...own, ...unit.imports.flatMap((each) => this.strangers.get(each) ?? [])]),
      ]);
      for (const name of traits.declaration.called) this.calledInDeclarations.add(name);
    }
  }

  private spelledUnseen(
    unit: Unit,
    traits: Traits,
    { qualifiers }: ReferencedNames,
    sees: (other: Unit) => boolean,
  ): Namespace[] {
    const around = namespacesOf(unit.name);
    const isInReach = ({ outer }: Namespace): boolean =>
      outer === "" ||
      around.includes(outer) ||
      traits.hasUsingDirective ||
      traits.whole.qualifiers.includes(lastPartOf(outer));
    return qualifiers
      .flatMap((name) => this.namespaces.get(name) ?? [])
      .filter((each) => isInReach(each) && !each.units.some(sees));
  }

  /** The units whose mere declaration could give a meaning to something that this unit spells. */
  private unwelcomeTo({ unit, traits }: BatchCandidate): Unit[] {
    let units = this.unwelcome.get(unit);
    if (!units) {
      const own = this.spelledUnseen(unit, traits, traits.whole, (other) =>
        this.visibility.definitionSees(unit, other),
      );
      const inherited = [unit, ...unit.bodyImports].flatMap((each) => this.strangers.get(each) ?? []);
      units = [...new Set([...own, ...inherited])].flatMap((namespace) => namespace.units);
      this.unwelcome.set(unit, units);
    }
    return units;
  }

  private couldNotice(observer: BatchCandidate, other: BatchCandidate): boolean {
    if (this.unwelcomeTo(observer).some((unit) => this.visibility.definitionSees(other.unit, unit))) return true;
    if (!this.visibility.definitionSees(observer.unit, other.unit)) return false;
    const { privateNames, privateFunctions, extendsDeclaration } = other.traits;
    const { whole, hasUsingDirective } = observer.traits;
    const isCalled = (name: string): boolean =>
      observer.includeContext.definition.hasLegacyIncludes ||
      whole.called.includes(name) ||
      this.calledInDeclarations.has(name);
    return (
      extendsDeclaration ||
      privateNames.some((name) => hasUsingDirective || whole.qualified.includes(name)) ||
      privateFunctions.some(isCalled)
    );
  }

  canShare(one: BatchCandidate, other: BatchCandidate): boolean {
    return !this.couldNotice(one, other) && !this.couldNotice(other, one);
  }
}

/** Whether a unit brings nothing into a compiler run that a neighbour with the same ambience would not have anyway. */
export function isBatchable({ unit, traits, includeContext }: BatchCandidate): boolean {
  const { declaration, definition, isEnclosing } = includeContext;
  if (unit.role !== "unit" || isEnclosing) return false;
  if (traits.whole.hasGlobalBlock || traits.hasPersistentPragma) return false;
  // Otherwise its declaration would see what an earlier neighbour included for its definition.
  return declaration.items.size === definition.items.size;
}
