// Describes a translation unit as a list of pieces, each with a symbol summary. A piece is one legacy `#include`, or
// the code of one declaration or definition.
import {
  aliasMarker,
  type IntroducedName,
  mergeSummaries,
  type Operand,
  type SymbolSummary,
} from "../../../language/symbols/summary.ts";
import type { PartSymbols, UnitSymbols } from "../../../language/symbols/unit.ts";
import { declarationEdges, importOrder, type Unit } from "../../../project/graph.ts";
import { postOrder } from "../../../project/traversal.ts";
import { getOrCreate } from "../../../support/concurrency.ts";
import { present } from "../../../support/diagnostic.ts";
import type { ActionKey } from "../../../support/hash.ts";

export interface Summaries {
  units: ReadonlyMap<Unit, UnitSymbols>;
  /** A summary that has been lost is undefined. */
  headers: ReadonlyMap<ActionKey, SymbolSummary | undefined>;
}

/** A symbol summary, indexed for lookup. All includes that expand to the same code share one. */
export class SymbolIndex {
  readonly byName: ReadonlyMap<string, readonly IntroducedName[]>;
  readonly referenced: ReadonlySet<string>;
  readonly unexpanded: ReadonlySet<string>;
  readonly incomplete: ReadonlySet<string>;
  readonly typeEdges: ReadonlyMap<string, SymbolSummary["typeEdges"]>;

  constructor(readonly summary: SymbolSummary) {
    this.byName = Map.groupBy(summary.introduced, ({ name }) => name);
    this.referenced = new Set(summary.referenced);
    this.unexpanded = new Set(summary.unexpanded);
    this.incomplete = new Set(summary.incomplete);
    this.typeEdges = Map.groupBy(summary.typeEdges, ([name]) => name);
  }
}

export interface CodePiece {
  symbols: SymbolIndex;
  /** For an include: the names that the unit's own code references above it. */
  referencedBefore?: ReadonlySet<string>;
}

/** A declaration or a definition. */
export interface Part {
  includes: readonly CodePiece[];
  own: CodePiece;
  /** The includes, and then its own code. */
  pieces: readonly CodePiece[];
  /** The pieces that come before it in a standalone compile of its unit. */
  context(): readonly CodePiece[];
}

export class Pieces {
  /** The macros that have more than one definition among the pieces loaded so far. */
  readonly conflictingMacros = new Set<string>();
  /** The names that those pieces declare as classes, and the union of their summaries' `convertible` lists. */
  private readonly classes = new Set<string>();
  private readonly convertible = new Set<string>();
  private readonly macroIds = new Map<string, string>();
  private readonly headers = new Map<ActionKey, SymbolIndex>();
  private readonly units = new Map<Unit, { declaration: Part; definition: Part }>();

  constructor(private readonly summaries: Summaries) {}

  private indexOf(symbols: SymbolSummary): SymbolIndex {
    for (const { kind, name, id } of symbols.introduced) {
      if (kind === "class") this.classes.add(name);
      if (kind === "macro" && getOrCreate(this.macroIds, name, () => id) !== id) this.conflictingMacros.add(name);
    }
    for (const name of symbols.incomplete) this.classes.add(name);
    for (const name of symbols.convertible) this.convertible.add(name);
    return new SymbolIndex(symbols);
  }

  /** Whether only the class itself fits an operand: no alias has its name, and no converting constructor applies. */
  isExact({ name, allowsConversion }: Operand): boolean {
    return (
      this.classes.has(name) &&
      !this.convertible.has(aliasMarker(name)) &&
      !(allowsConversion && this.convertible.has(name))
    );
  }

  private partOf(symbols: PartSymbols, before: () => Unit[]): Part {
    const includes = symbols.includes.map(({ key, referencedBefore }) => ({
      symbols: getOrCreate(this.headers, key, () =>
        this.indexOf(this.summaries.headers.get(key) ?? mergeSummaries([{ isOpaque: true }])),
      ),
      referencedBefore: new Set(referencedBefore),
    }));
    const own = { symbols: this.indexOf(symbols.own) };
    let known: CodePiece[] | undefined;
    const context = (): CodePiece[] => (known ??= before().flatMap((unit) => this.of(unit).declaration.pieces));
    return { includes, own, pieces: [...includes, own], context };
  }

  of(unit: Unit): { declaration: Part; definition: Part } {
    return getOrCreate(this.units, unit, () => {
      const { declaration, definition } = present(this.summaries.units.get(unit), `symbols of ${unit.name}`);
      return {
        declaration: this.partOf(declaration, () => postOrder(unit.imports, declarationEdges)),
        definition: this.partOf(definition, () => importOrder(unit)),
      };
    });
  }
}
