// A compiler run as a list of pieces: the code of each declaration and definition, and each of their legacy includes.
import { aliasWord, type Footprint, merged, type Offer, type Operand } from "../../language/footprint/footprint.ts";
import type { PartFootprints, UnitFootprints } from "../../language/footprint/unit.ts";
import { declarationEdges, importOrder, type Unit } from "../../project/graph.ts";
import { postOrder } from "../../project/traversal.ts";
import { remembered } from "../../support/concurrency.ts";
import type { ActionKey } from "../../support/hash.ts";

export interface FootprintSource {
  ofUnit(unit: Unit): UnitFootprints;
  ofHeader(key: ActionKey): Footprint | undefined;
}

/** A footprint, made ready for looking things up. All the includes that come out the same share one. */
export class Print {
  readonly offers: readonly Offer[];
  readonly isOpaque: boolean;
  readonly byWord: ReadonlyMap<string, readonly Offer[]>;
  readonly spelled: ReadonlySet<string>;
  readonly unexpanded: ReadonlySet<string>;
  readonly incomplete: ReadonlySet<string>;
  readonly leads: ReadonlyMap<string, Footprint["leads"]>;

  constructor(readonly footprint: Footprint) {
    ({ offers: this.offers, isOpaque: this.isOpaque } = footprint);
    this.byWord = Map.groupBy(footprint.offers, ({ word }) => word);
    this.spelled = new Set(footprint.spelled);
    this.unexpanded = new Set(footprint.unexpanded);
    this.incomplete = new Set(footprint.incomplete);
    this.leads = Map.groupBy(footprint.leads, ([name]) => name);
  }
}

export interface Piece {
  print: Print;
  /** For an include: what the unit's own code above it spells. */
  spelledBefore?: ReadonlySet<string>;
}

/** A declaration or a definition. */
export interface Part {
  includes: readonly Piece[];
  own: Piece;
  /** The includes, and then its own code. */
  pieces: readonly Piece[];
  /** What comes before it in its own unit's compile. */
  context(): readonly Piece[];
}

export class Pieces {
  /** The macros that the pieces so far give more than one meaning. */
  readonly contested = new Set<string>();
  /** The words that the pieces so far declare as classes, and those of them that may stand for other types too. */
  private readonly classes = new Set<string>();
  private readonly convertible = new Set<string>();
  private readonly meanings = new Map<string, string>();
  private readonly headers = new Map<ActionKey, Print>();
  private readonly units = new Map<Unit, { declaration: Part; definition: Part }>();

  constructor(private readonly source: FootprintSource) {}

  private printOf(footprint: Footprint): Print {
    for (const { kind, word, id } of footprint.offers) {
      if (kind === "class") this.classes.add(word);
      if (kind === "macro" && remembered(this.meanings, word, () => id) !== id) this.contested.add(word);
    }
    for (const word of footprint.incomplete) this.classes.add(word);
    for (const word of footprint.convertible) this.convertible.add(word);
    return new Print(footprint);
  }

  /** Whether only the class itself will do for an operand. */
  isExact({ word, takesConversion }: Operand): boolean {
    return (
      this.classes.has(word) &&
      !this.convertible.has(aliasWord(word)) &&
      !(takesConversion && this.convertible.has(word))
    );
  }

  private partOf(footprints: PartFootprints, before: () => Unit[]): Part {
    const includes = footprints.includes.map(({ key, spelledBefore }) => ({
      print: remembered(this.headers, key, () =>
        this.printOf(this.source.ofHeader(key) ?? merged([{ isOpaque: true }])),
      ),
      spelledBefore: new Set(spelledBefore),
    }));
    const own = { print: this.printOf(footprints.own) };
    let known: Piece[] | undefined;
    const context = (): Piece[] => (known ??= before().flatMap((unit) => this.of(unit).declaration.pieces));
    return { includes, own, pieces: [...includes, own], context };
  }

  of(unit: Unit): { declaration: Part; definition: Part } {
    return remembered(this.units, unit, () => {
      const { declaration, definition } = this.source.ofUnit(unit);
      return {
        declaration: this.partOf(declaration, () => postOrder(unit.imports, declarationEdges)),
        definition: this.partOf(definition, () => importOrder(unit)),
      };
    });
  }
}
