// Finds a name that would change some code's meaning if a batch put it into the same translation unit. The observer is
// the code that might be affected. There are two ways, and one class for each:
//
// - `PieceObserver`: ordinary name lookup and macro expansion see what comes earlier in the batch.
// - `UnitObserver`: templates are instantiated at the end of the translation unit, so they also see what comes later:
//
//   A: template <class T> int show(T t);   // calls describe(t) if there is one
//   B: show(Thing{});
//   Z: int describe(Thing);                // batching Z with B changes B's call
import { ANY_NAME, type IntroducedName, type Operand } from "../../../language/symbols/summary.ts";
import { getOrCreate } from "../../../support/concurrency.ts";
import type { CodePiece, Part, Pieces, SymbolIndex } from "./pieces.ts";

function declaresSame({ symbols }: CodePiece, { name, id }: IntroducedName, beforeUse = false): boolean {
  return symbols.byName.get(name)?.some((own) => own.id === id && !(beforeUse && own.isReferencedEarlier)) ?? false;
}

/** The types that `users` may need to be complete: those that they name, and those reached from there by type edges. */
function typesUsed(users: readonly CodePiece[], pieces: readonly CodePiece[]): Set<string> {
  const names = new Set(users.flatMap(({ symbols }) => symbols.summary.completeTypeUses));
  const indexes = [...new Set(pieces.map(({ symbols }) => symbols))].filter(({ typeEdges }) => typeEdges.size > 0);
  for (const name of names)
    for (const { typeEdges } of indexes)
      for (const [, more] of typeEdges.get(name) ?? []) for (const each of more) names.add(each);
  return names;
}

/** The code in `own`, with the pieces that are `visible` to it in a standalone compile. */
abstract class Observer {
  private readonly conflicts = new Map<SymbolIndex, IntroducedName | undefined>();
  private completeTypeUses: Set<string> | undefined;

  constructor(
    protected readonly own: readonly CodePiece[],
    protected readonly visible: readonly CodePiece[],
    protected readonly pieces: Pieces,
  ) {}

  protected abstract isAffectedBy(introduced: IntroducedName): boolean;

  /** Whether the code uses a class that it has seen declared, so that a definition of it could make a difference. */
  protected usesIncomplete(name: string): boolean {
    if (!this.visible.some(({ symbols }) => symbols.incomplete.has(name))) return false;
    this.completeTypeUses ??= typesUsed(this.own, this.visible);
    return this.completeTypeUses.has(name) || this.completeTypeUses.has(ANY_NAME);
  }

  /** Whether the code can never have a value of this class, and so cannot use an operator or specialization for it. */
  private cannotObtain(operand: Operand): boolean {
    const { name } = operand;
    const mayProvide = ({ symbols }: CodePiece): boolean =>
      symbols.summary.convertible.includes(ANY_NAME) ||
      (symbols.byName.get(name)?.some(({ kind }) => kind === "class") ?? false);
    return this.pieces.isExact(operand) && !this.visible.some(mayProvide) && !this.usesIncomplete(name);
  }

  /** The first name that `symbols` introduces and that could affect the code. */
  findConflict(symbols: SymbolIndex): IntroducedName | undefined {
    return getOrCreate(this.conflicts, symbols, () =>
      symbols.summary.introduced.find(
        (introduced) => this.isAffectedBy(introduced) && !introduced.operands?.some((each) => this.cannotObtain(each)),
      ),
    );
  }
}

/** Checks one piece against code that a batch puts before it. */
export class PieceObserver extends Observer {
  constructor(
    private readonly piece: CodePiece,
    private readonly part: Part,
    pieces: Pieces,
  ) {
    super([piece], [...part.context(), ...part.pieces], pieces);
  }

  /** Whether the piece sees the same declaration in time in a standalone compile too. */
  private isDeclaredBefore(introduced: IntroducedName): boolean {
    const { piece, part } = this;
    const isBefore = (other: CodePiece, index: number): boolean =>
      piece === part.own ? !other.referencedBefore?.has(introduced.name) : index < part.includes.indexOf(piece);
    return (
      part.context().some((other) => declaresSame(other, introduced)) ||
      part.includes.some((other, index) => isBefore(other, index) && declaresSame(other, introduced)) ||
      declaresSame(piece, introduced, true)
    );
  }

  protected isAffectedBy(introduced: IntroducedName): boolean {
    const { kind, name, id } = introduced;
    const { unexpanded, referenced } = this.piece.symbols;
    if (kind === "class") return this.usesIncomplete(name) && !this.isDeclaredBefore(introduced);
    if (kind !== "macro") return referenced.has(name) && !this.isDeclaredBefore(introduced);
    const hasOther = ({ symbols }: CodePiece): boolean =>
      symbols.byName.get(name)?.some((own) => own.kind === "macro" && own.id !== id) ?? false;
    return unexpanded.has(name) || (this.pieces.conflictingMacros.has(name) && this.visible.some(hasOther));
  }
}

/** Checks a unit's templates against code anywhere in the batch. */
export class UnitObserver extends Observer {
  private called: Set<string> | undefined;

  private couldUse({ kind, name, completedIdPrefix = "" }: IntroducedName): boolean {
    if (kind === "class") return this.usesIncomplete(name);
    if (kind === "definition")
      return this.visible.some(({ symbols }) =>
        symbols.byName.get(name)?.some(({ id }) => id.startsWith(completedIdPrefix)),
      );
    if (kind !== "function") return kind === "implicit";
    this.called ??= new Set(this.visible.flatMap(({ symbols }) => symbols.summary.called));
    return this.called.has(name);
  }

  protected isAffectedBy(introduced: IntroducedName): boolean {
    return this.couldUse(introduced) && !this.visible.some((piece) => declaresSame(piece, introduced));
  }
}
