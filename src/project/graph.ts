import type { Role } from "../language/analysis.ts";
import type { ImportSection } from "../language/scan.ts";
import type { UnitName } from "../language/unit-name.ts";
import type { Entry, SourceFile } from "./discover.ts";
import type { Package } from "./package.ts";
import { components, postOrder, shortestCycle } from "./traversal.ts";

export interface Unit {
  name: UnitName;
  role: Role;
  package: Package;
  /** Absent for a private unit of a prebuilt package. */
  file?: SourceFile;
  entry?: Entry;
  /** The prebuilt definition. */
  object?: string;
  importSection: ImportSection;
  /** What its declaration imports. */
  imports: Unit[];
  bodyImports: Unit[];
  isPublic: boolean;
}

export function declarationEdges(unit: Unit): readonly Unit[] {
  return unit.imports;
}

export function allEdges(unit: Unit): readonly Unit[] {
  return unit.bodyImports.length === 0 ? unit.imports : [...unit.imports, ...unit.bodyImports];
}

export function isImportable({ role }: Unit): boolean {
  return role === "unit" || role === "interface";
}

/** One cycle from each group of declarations that import each other. */
export function findCycles(units: readonly Unit[]): Unit[][] {
  return components(units, declarationEdges).flatMap((group) => {
    const first = group.length > 1 ? group.reduce((best, unit) => (unit.name < best.name ? unit : best)) : undefined;
    const cycle = first && shortestCycle(first, declarationEdges);
    return cycle ? [cycle] : [];
  });
}

/** The units that a program links: all that `starts` import, and the `.cpp` files of every package among those. */
export function reachableUnits(starts: readonly Unit[], units: readonly Unit[]): Set<Unit> {
  const plain = Map.groupBy(
    units.filter((unit) => unit.role === "legacy" && !unit.entry && !unit.file?.only),
    (unit) => unit.package,
  );
  // The units of a package share one iterator, so that its `.cpp` files are passed over once and not for each unit.
  const unvisited = new Map([...plain].map(([owner, files]) => [owner, files.values()]));
  function* withFiles(unit: Unit, files: Iterable<Unit>): Generator<Unit> {
    yield* allEdges(unit);
    yield* files;
  }
  const edges = (unit: Unit): Iterable<Unit> => {
    const files = unvisited.get(unit.package);
    return files ? withFiles(unit, files) : allEdges(unit);
  };
  return new Set(postOrder(starts, edges));
}

/** Each unit comes after its declaration's imports, and after its body imports unless they form a cycle with it. */
export function initializationOrder(units: readonly Unit[]): Unit[] {
  const sorted = units.toSorted(
    (left, right) => Number(!!left.entry) - Number(!!right.entry) || (left.name < right.name ? -1 : 1),
  );
  const seen = new Set<Unit>();
  return components(sorted, allEdges).flatMap((group) => postOrder(group, declarationEdges, seen));
}

/** The declarations visible to a unit's definition, in the order of inclusion. Those in `seen` are skipped. */
export function importOrder(unit: Unit, seen = new Set<Unit>()): Unit[] {
  const own = isImportable(unit) ? [unit] : [];
  return postOrder([...unit.imports, ...own, ...unit.bodyImports], declarationEdges, seen);
}
