// Decides whether two units with code in the global namespace can share a unity batch. In a batch, each unit also sees
// the other's declarations, macros and legacy headers. They conflict if that could change what either one means:
//
//   A: namespace :: { void put(long); }   void a() { put(1); }
//   B: namespace :: { void put(int); }    // in a batch with B, A would call this overload
//
// A batch has all the declarations first, unit by unit, and then the definitions. This file works out what each piece
// of code would see there that it does not see when compiled alone, and find-conflict.ts checks whether that matters. A
// missed conflict could change a program or let a faulty one build, while a false one only costs time.
import type { IntroducedName } from "../../../language/symbols/summary.ts";
import { importOrder, type Unit } from "../../../project/graph.ts";
import { getOrCreate } from "../../../support/concurrency.ts";
import { PieceObserver, UnitObserver } from "./find-conflict.ts";
import type { CodePiece, Part, Pieces, SymbolIndex } from "./pieces.ts";

/** What a unit's translation unit holds when it is compiled alone. */
interface StandaloneUnit {
  declarations: Part[];
  declaration: Part;
  definition: Part;
  /** The position of each piece of `declarations`, at its first occurrence. */
  positions: Map<SymbolIndex, number>;
  all: Set<SymbolIndex>;
  isOpaque: boolean;
  observer: UnitObserver;
}

function indexesOf({ pieces }: Part): SymbolIndex[] {
  return pieces.map(({ symbols }) => symbols);
}

export class GlobalConflictChecker {
  private readonly units = new Map<Unit, StandaloneUnit>();
  private readonly observers = new Map<CodePiece, PieceObserver>();

  constructor(private readonly pieces: Pieces) {}

  private standaloneOf(unit: Unit): StandaloneUnit {
    return getOrCreate(this.units, unit, () => {
      const { declaration, definition } = this.pieces.of(unit);
      const declarations = importOrder(unit).map((each) => this.pieces.of(each).declaration);
      const indexes = new Set(declarations.flatMap(indexesOf));
      const visible = [...definition.context(), ...definition.pieces];
      const all = [...indexes, ...indexesOf(definition)];
      return {
        ...{ declarations, declaration, definition },
        positions: new Map([...indexes].map((symbols, position) => [symbols, position])),
        all: new Set(all),
        isOpaque: all.some((symbols) => symbols.summary.isOpaque),
        observer: new UnitObserver([declaration.own, definition.own], visible, this.pieces),
      };
    });
  }

  /**
   * Checks a part against the pieces before it, skipping headers that are already included and so expand to nothing.
   */
  private *conflictsInPart(
    part: Part,
    before: readonly SymbolIndex[],
    isIncluded: (symbols: SymbolIndex) => boolean,
  ): Generator<IntroducedName | undefined> {
    for (const piece of before.length > 0 ? part.pieces : []) {
      if (isIncluded(piece.symbols)) continue;
      const observer = getOrCreate(this.observers, piece, () => new PieceObserver(piece, part, this.pieces));
      for (const symbols of before) yield observer.findConflict(symbols);
    }
  }

  private *conflictsBetween(first: StandaloneUnit, second: StandaloneUnit): Generator<IntroducedName | undefined> {
    for (const symbols of first.all) if (!second.all.has(symbols)) yield second.observer.findConflict(symbols);
    for (const symbols of second.all) if (!first.all.has(symbols)) yield first.observer.findConflict(symbols);
    const [ofFirst, ofSecond] = [[...first.positions.keys()], [...second.positions.keys()]];
    const onlyFirst = ofFirst.filter((symbols) => !second.positions.has(symbols));
    const onlySecond = ofSecond.filter((symbols) => !first.positions.has(symbols));
    yield* this.conflictsInPart(first.definition, onlySecond, (symbols) => second.positions.has(symbols));
    const beforeSecond = [...onlyFirst, ...indexesOf(first.definition)];
    yield* this.conflictsInPart(second.definition, beforeSecond, (symbols) => first.all.has(symbols));
    for (const part of second.declarations) {
      // Skip an import that both units have. If the order of declarations matters to it, that is so without a batch
      // too.
      const isOwn = part === second.declaration;
      const position = first.positions.get(part.own.symbols);
      if (position !== undefined && !isOwn) continue;
      const start = (second.positions.get(part.own.symbols) ?? 0) - part.includes.length;
      const before = ofFirst.slice(0, position).filter((symbols) => (second.positions.get(symbols) ?? start) >= start);
      yield* this.conflictsInPart(part, before, (each) => each !== part.own.symbols && first.positions.has(each));
    }
  }

  /** `first` comes before `second` in the batch. */
  canShare(first: Unit, second: Unit): boolean {
    const [one, other] = [this.standaloneOf(first), this.standaloneOf(second)];
    return !one.isOpaque && !other.isOpaque && !this.conflictsBetween(one, other).some(Boolean);
  }
}
