// Whether code could tell that a piece which it does not import or include is in its compiler run.
import { ANY_WORD, type IntroducedName, type Operand } from "../../../language/symbols/summary.ts";
import { getOrCreate } from "../../../support/concurrency.ts";
import type { Part, Piece, Pieces, SymbolIndex } from "./pieces.ts";

function hasAlready({ print }: Piece, { word, id }: IntroducedName, isEarly = false): boolean {
  return print.byWord.get(word)?.some((own) => own.id === id && !(isEarly && own.isLate)) ?? false;
}

/** The words of all the types that code gets to handle, among these pieces. */
function typesHandled(starts: readonly Piece[], pieces: readonly Piece[]): Set<string> {
  const words = new Set(starts.flatMap(({ print }) => print.symbols.completeTypeUses));
  const prints = [...new Set(pieces.map(({ print }) => print))].filter(({ typeEdges }) => typeEdges.size > 0);
  for (const word of words)
    for (const { typeEdges } of prints)
      for (const [, more] of typeEdges.get(word) ?? []) for (const each of more) words.add(each);
  return words;
}

/** Some code, with all that it has in sight. Each of its answers is the offer that it could notice, if there is one. */
abstract class Observer {
  private readonly answers = new Map<SymbolIndex, IntroducedName | undefined>();
  private completeTypeUses: Set<string> | undefined;

  constructor(
    protected readonly own: readonly Piece[],
    protected readonly inSight: readonly Piece[],
    protected readonly pieces: Pieces,
  ) {}

  protected abstract notices(offer: IntroducedName): boolean;

  protected handlesIncomplete(word: string): boolean {
    if (!this.inSight.some(({ print }) => print.incomplete.has(word))) return false;
    this.completeTypeUses ??= typesHandled(this.own, this.inSight);
    return this.completeTypeUses.has(word) || this.completeTypeUses.has(ANY_WORD);
  }

  private lacks(operand: Operand): boolean {
    const { word } = operand;
    const mayGive = ({ print }: Piece): boolean =>
      print.symbols.convertible.includes(ANY_WORD) ||
      (print.byWord.get(word)?.some(({ kind }) => kind === "class") ?? false);
    return this.pieces.isExact(operand) && !this.inSight.some(mayGive) && !this.handlesIncomplete(word);
  }

  noticed(print: SymbolIndex): IntroducedName | undefined {
    return getOrCreate(this.answers, print, () =>
      print.introduced.find((offer) => this.notices(offer) && !offer.operands?.some((each) => this.lacks(each))),
    );
  }
}

/** A piece, for what comes before it. */
export class PieceObserver extends Observer {
  constructor(
    private readonly piece: Piece,
    private readonly part: Part,
    pieces: Pieces,
  ) {
    super([piece], [...part.context(), ...part.pieces], pieces);
  }

  private knows(offer: IntroducedName): boolean {
    const { piece, part } = this;
    const isBefore = (other: Piece, index: number): boolean =>
      piece === part.own ? !other.referencedBefore?.has(offer.word) : index < part.includes.indexOf(piece);
    return (
      part.context().some((other) => hasAlready(other, offer)) ||
      part.includes.some((other, index) => isBefore(other, index) && hasAlready(other, offer)) ||
      hasAlready(piece, offer, true)
    );
  }

  protected notices(offer: IntroducedName): boolean {
    const { kind, word, id } = offer;
    const { unexpanded, referenced } = this.piece.print;
    if (kind !== "macro")
      return (kind === "class" ? this.handlesIncomplete(word) : referenced.has(word)) && !this.knows(offer);
    const hasOther = ({ print }: Piece): boolean =>
      print.byWord.get(word)?.some((own) => own.kind === "macro" && own.id !== id) ?? false;
    return unexpanded.has(word) || (this.pieces.contested.has(word) && this.inSight.some(hasOther));
  }
}

/** A unit, for what its templates could find wherever it stands. Compilers instantiate those at the end of the run. */
export class UnitObserver extends Observer {
  private called: Set<string> | undefined;

  private isConcerned({ kind, word, completes = "" }: IntroducedName): boolean {
    if (kind === "class") return this.handlesIncomplete(word);
    if (kind === "definition")
      return this.inSight.some(({ print }) => print.byWord.get(word)?.some(({ id }) => id.startsWith(completes)));
    if (kind !== "function") return kind === "unspelled";
    this.called ??= new Set(this.inSight.flatMap(({ print }) => print.symbols.called));
    return this.called.has(word);
  }

  protected notices(offer: IntroducedName): boolean {
    return this.isConcerned(offer) && !this.inSight.some((piece) => hasAlready(piece, offer));
  }
}
