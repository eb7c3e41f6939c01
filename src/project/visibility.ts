import type { Unit } from "./graph.ts";

/** Which declarations are visible to each unit. One bit set per unit keeps this small for thousands of units. */
export class Visibility {
  private readonly numbers: Map<Unit, number>;
  private readonly rows = new Map<Unit, Uint32Array>();

  /** Each unit must come after those that its declaration imports. `importsOf` may give only some of those. */
  constructor(order: readonly Unit[], importsOf = (unit: Unit): readonly Unit[] => unit.imports) {
    this.numbers = new Map(order.map((unit, number) => [unit, number]));
    for (const [unit, number] of this.numbers) {
      const row = new Uint32Array((number >>> 5) + 1);
      row[number >>> 5] = 1 << (number & 31);
      for (const imported of importsOf(unit)) {
        const theirs = this.rows.get(imported) ?? row;
        for (let index = 0; index < theirs.length; index++) row[index] = (row[index] ?? 0) | (theirs[index] ?? 0);
      }
      this.rows.set(unit, row);
    }
  }

  /** A unit sees itself. */
  declarationSees(unit: Unit, other: Unit): boolean {
    const number = this.numbers.get(other) ?? Number.POSITIVE_INFINITY;
    return (((this.rows.get(unit)?.[Math.floor(number / 32)] ?? 0) >>> (number & 31)) & 1) === 1;
  }

  definitionSees(unit: Unit, other: Unit): boolean {
    for (const imported of unit.bodyImports) if (this.declarationSees(imported, other)) return true;
    return this.declarationSees(unit, other);
  }
}
