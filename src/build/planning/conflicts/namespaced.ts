// Decides whether two units whose code is all in their own namespaces can share a unity batch. Such a unit can affect
// another in only two ways. It can declare a namespace that the other names without importing it:
//
//   A: int a() { return B::b(); }   // an error, as `#import B` is missing; but it would compile in a batch after B
//
// Or its definition can add to what an importer in the batch sees:
//
//   B: int f(long);  #body  int f(int);
//   C: #import B     int c() { return B::f(1); }   // in a batch after B, this would call f(int)
//
// A missed conflict could change a program or let a faulty one build, while a false one only costs time.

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
  /** Per unit, the namespaces that its declaration, or one that it imports, names without importing a unit of them. */
  private readonly unimportedNamespaces = new Map<Unit, Namespace[]>();
  private readonly conflictingUnits = new Map<Unit, Unit[]>();
  private readonly calledInDeclarations = new Set<string>();

  /** Each unit must come after those that its declaration imports. */
  constructor(
    all: readonly BatchCandidate[],
    private readonly namespaces: NamespaceIndex,
    private readonly visibility: Visibility,
  ) {
    for (const { unit, traits } of all) {
      const sees = (other: Unit): boolean => visibility.declarationSees(unit, other);
      const own = this.unimportedIn(unit, traits, traits.declaration, sees);
      const inherited = unit.imports.flatMap((each) => this.unimportedNamespaces.get(each) ?? []);
      this.unimportedNamespaces.set(unit, [...new Set([...own, ...inherited])]);
      for (const name of traits.declaration.called) this.calledInDeclarations.add(name);
    }
  }

  private unimportedIn(
    unit: Unit,
    traits: Traits,
    { qualifiers }: ReferencedNames,
    sees: (other: Unit) => boolean,
  ): Namespace[] {
    const around = namespacesOf(unit.name);
    const canBeNamed = ({ outer }: Namespace): boolean =>
      outer === "" ||
      around.includes(outer) ||
      traits.hasUsingDirective ||
      traits.whole.qualifiers.includes(lastPartOf(outer));
    return qualifiers
      .flatMap((name) => this.namespaces.get(name) ?? [])
      .filter((each) => canBeNamed(each) && !each.units.some(sees));
  }

  /** The units whose declarations would give a meaning to a qualifier that this unit uses. */
  private conflictingUnitsOf({ unit, traits }: BatchCandidate): Unit[] {
    const sees = (other: Unit): boolean => this.visibility.definitionSees(unit, other);
    const own = this.unimportedIn(unit, traits, traits.whole, sees);
    const inherited = [unit, ...unit.bodyImports].flatMap((each) => this.unimportedNamespaces.get(each) ?? []);
    const units = [...new Set([...own, ...inherited])].flatMap((namespace) => namespace.units);
    this.conflictingUnits.set(unit, units);
    return units;
  }

  /** This runs for every pair in a batch, so it allocates nothing in the usual case. */
  private isAffectedBy(observer: BatchCandidate, other: BatchCandidate): boolean {
    for (const unit of this.conflictingUnits.get(observer.unit) ?? this.conflictingUnitsOf(observer))
      if (this.visibility.definitionSees(other.unit, unit)) return true;
    return this.visibility.definitionSees(observer.unit, other.unit) && this.couldUseDefinitionOf(observer, other);
  }

  private couldUseDefinitionOf(observer: BatchCandidate, other: BatchCandidate): boolean {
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
    return !this.isAffectedBy(one, other) && !this.isAffectedBy(other, one);
  }
}

/** Whether a unit adds nothing to a batch's global namespace beyond the include context that all members share. */
export function isBatchable({ unit, traits, includeContext }: BatchCandidate): boolean {
  const { declaration, definition, isEnclosing } = includeContext;
  if (unit.role !== "unit" || isEnclosing) return false;
  if (traits.whole.hasGlobalBlock || traits.hasPersistentPragma) return false;
  // Otherwise its declaration would see the headers that an earlier member includes only for its definition.
  return declaration.includeSequence.size === definition.includeSequence.size;
}
