// A compiler run as a list of pieces: the code of each declaration and definition, and each of their legacy includes.
import {
  aliasWord,
  type IntroducedName,
  merged,
  type Operand,
  type SymbolSummary,
} from "../../../language/symbols/summary.ts";
import type { PartSymbols, UnitSymbols } from "../../../language/symbols/unit.ts";
import { declarationEdges, importOrder, type Unit } from "../../../project/graph.ts";
import { postOrder } from "../../../project/traversal.ts";
import { getOrCreate } from "../../../support/concurrency.ts";
import type { ActionKey } from "../../../support/hash.ts";

export interface SymbolSource {
  ofUnit(unit: Unit): UnitSymbols;
  ofHeader(key: ActionKey): SymbolSummary | undefined;
}

/** A footprint, made ready for looking things up. All the includes that come out the same share one. */
export class SymbolIndex {
  readonly introduced: readonly IntroducedName[];
  readonly isOpaque: boolean;
  readonly byWord: ReadonlyMap<string, readonly IntroducedName[]>;
  readonly referenced: ReadonlySet<string>;
  readonly unexpanded: ReadonlySet<string>;
  readonly incomplete: ReadonlySet<string>;
  readonly typeEdges: ReadonlyMap<string, SymbolSummary["typeEdges"]>;

  constructor(readonly symbols: SymbolSummary) {
    ({ introduced: this.introduced, isOpaque: this.isOpaque } = symbols);
    this.byWord = Map.groupBy(symbols.introduced, ({ word }) => word);
    this.referenced = new Set(symbols.referenced);
    this.unexpanded = new Set(symbols.unexpanded);
    this.incomplete = new Set(symbols.incomplete);
    this.typeEdges = Map.groupBy(symbols.typeEdges, ([name]) => name);
  }
}

export interface Piece {
  print: SymbolIndex;
  /** For an include: what the unit's own code above it spells. */
  referencedBefore?: ReadonlySet<string>;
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
  private readonly headers = new Map<ActionKey, SymbolIndex>();
  private readonly units = new Map<Unit, { declaration: Part; definition: Part }>();

  constructor(private readonly source: SymbolSource) {}

  private printOf(symbols: SymbolSummary): SymbolIndex {
    for (const { kind, word, id } of symbols.introduced) {
      if (kind === "class") this.classes.add(word);
      if (kind === "macro" && getOrCreate(this.meanings, word, () => id) !== id) this.contested.add(word);
    }
    for (const word of symbols.incomplete) this.classes.add(word);
    for (const word of symbols.convertible) this.convertible.add(word);
    return new SymbolIndex(symbols);
  }

  /** Whether only the class itself will do for an operand. */
  isExact({ word, takesConversion }: Operand): boolean {
    return (
      this.classes.has(word) &&
      !this.convertible.has(aliasWord(word)) &&
      !(takesConversion && this.convertible.has(word))
    );
  }

  private partOf(symbols: PartSymbols, before: () => Unit[]): Part {
    const includes = symbols.includes.map(({ key, referencedBefore }) => ({
      print: getOrCreate(this.headers, key, () =>
        this.printOf(this.source.ofHeader(key) ?? merged([{ isOpaque: true }])),
      ),
      referencedBefore: new Set(referencedBefore),
    }));
    const own = { print: this.printOf(symbols.own) };
    let known: Piece[] | undefined;
    const context = (): Piece[] => (known ??= before().flatMap((unit) => this.of(unit).declaration.pieces));
    return { includes, own, pieces: [...includes, own], context };
  }

  of(unit: Unit): { declaration: Part; definition: Part } {
    return getOrCreate(this.units, unit, () => {
      const { declaration, definition } = this.source.ofUnit(unit);
      return {
        declaration: this.partOf(declaration, () => postOrder(unit.imports, declarationEdges)),
        definition: this.partOf(definition, () => importOrder(unit)),
      };
    });
  }
}
