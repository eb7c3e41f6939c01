// Two units with global code may share a compiler run only if neither could notice what the other brings into it. Such a
// run has all the declarations first, unit by unit, and then the definitions. A wrong "yes" here could change what a
// program means or let a faulty one build, while a wrong "no" only costs time.
import type { IntroducedName } from "../../../language/symbols/summary.ts";
import { importOrder, type Unit } from "../../../project/graph.ts";
import { getOrCreate } from "../../../support/concurrency.ts";
import { PieceObserver, UnitObserver } from "./find-conflict.ts";
import type { Part, Piece, Pieces, SymbolIndex } from "./pieces.ts";

/** A unit's own compile. */
interface Run {
  declarations: Part[];
  declaration: Part;
  definition: Part;
  /** Where each piece of the declarations first stands. */
  places: Map<SymbolIndex, number>;
  all: Set<SymbolIndex>;
  isOpaque: boolean;
  observer: UnitObserver;
}

function printsOf({ pieces }: Part): SymbolIndex[] {
  return pieces.map(({ print }) => print);
}

export class GlobalConflictChecker {
  private readonly runs = new Map<Unit, Run>();
  private readonly observers = new Map<Piece, PieceObserver>();

  constructor(private readonly pieces: Pieces) {}

  private runOf(unit: Unit): Run {
    return getOrCreate(this.runs, unit, () => {
      const { declaration, definition } = this.pieces.of(unit);
      const declarations = importOrder(unit).map((each) => this.pieces.of(each).declaration);
      const prints = new Set(declarations.flatMap(printsOf));
      const all = [...prints, ...printsOf(definition)];
      return {
        ...{ declarations, declaration, definition },
        places: new Map([...prints].map((print, place) => [print, place])),
        all: new Set(all),
        isOpaque: all.some((print) => print.isOpaque),
        observer: new UnitObserver(
          [declaration.own, definition.own],
          [...definition.context(), ...definition.pieces],
          this.pieces,
        ),
      };
    });
  }

  /** What a part's pieces could notice of those before them. An include that has been carried out is not read again. */
  private *noticedBy(
    part: Part,
    before: readonly SymbolIndex[],
    isRead: (print: SymbolIndex) => boolean,
  ): Generator<IntroducedName | undefined> {
    for (const piece of before.length > 0 ? part.pieces : []) {
      if (isRead(piece.print)) continue;
      const observer = getOrCreate(this.observers, piece, () => new PieceObserver(piece, part, this.pieces));
      for (const print of before) yield observer.noticed(print);
    }
  }

  private *noticed(first: Run, second: Run): Generator<IntroducedName | undefined> {
    for (const print of first.all) if (!second.all.has(print)) yield second.observer.noticed(print);
    for (const print of second.all) if (!first.all.has(print)) yield first.observer.noticed(print);
    const [ofFirst, ofSecond] = [[...first.places.keys()], [...second.places.keys()]];
    const [onlyFirst, onlySecond] = [
      ofFirst.filter((print) => !second.places.has(print)),
      ofSecond.filter((print) => !first.places.has(print)),
    ];
    yield* this.noticedBy(first.definition, onlySecond, (print) => second.places.has(print));
    yield* this.noticedBy(second.definition, [...onlyFirst, ...printsOf(first.definition)], (print) =>
      first.all.has(print),
    );
    for (const part of second.declarations) {
      // Where two declarations can tell which comes first, a unit's own compile that has both is at fault already.
      const isOwn = part === second.declaration;
      const place = first.places.get(part.own.print);
      if (place !== undefined && !isOwn) continue;
      const start = (second.places.get(part.own.print) ?? 0) - part.includes.length;
      const before = ofFirst.slice(0, place).filter((print) => (second.places.get(print) ?? start) >= start);
      yield* this.noticedBy(part, before, (print) => print !== part.own.print && first.places.has(print));
    }
  }

  /** For two units in the order in which they would be compiled. */
  canShare(first: Unit, second: Unit): boolean {
    const [one, other] = [this.runOf(first), this.runOf(second)];
    return !one.isOpaque && !other.isOpaque && !this.noticed(one, other).some(Boolean);
  }
}
