// A unit's macros reach no importer, so those of a header move into a small header of their own. All go into one where
// that changes nothing. Where code or an `#if` that stays behind could tell, the next one starts there.

import type { Branch, Conditional } from "../../language/lex/conditionals.ts";
import { changedMacro, type Directive, isConditional } from "../../language/lex/directives.ts";
import type { Extent } from "../../language/source.ts";
import { postOrder } from "../../project/traversal.ts";
import { firstNotBefore } from "../../support/search.ts";
import { type Splice, spliced } from "../../support/splices.ts";
import { conditionsOf, linesOf, withCommentAbove } from "./lines.ts";
import type { OldFile } from "./old-file.ts";

export interface MacroWorld {
  /** Whether code outside the header and its source may use the macro. */
  isWanted(name: string): boolean;
  /** Whether another file tests the header's guard, which is then a macro like any other. */
  isGuardTested: boolean;
  /** The names in the definitions of one of the project's macros. */
  namesIn(macro: string): readonly string[];
  /** The changes to the header's `#include` lines, for a file in the same folder. */
  includes: readonly Splice[];
  /** The lines that become imports. */
  imports: ReadonlySet<Directive>;
}

/** Lines that move together: one definition, or an `#if` with nothing else in it. */
interface Piece extends Extent {
  directives: Directive[];
  branches: Branch[];
}

export interface MacroHeader {
  /** Where it is included. */
  at: number;
  /** What it takes the place of. */
  pieces: Extent[];
  text: string;
}

const namesOf = ({ operands }: Directive): string[] =>
  operands.flatMap(({ kind, text }) => (kind === "name" ? text : []));

function sharedMacros(file: OldFile, lines: readonly Directive[], world: MacroWorld): Set<string> {
  const byName = Map.groupBy(
    lines.filter((line) => changedMacro(line) !== undefined),
    (line) => changedMacro(line) ?? "",
  );
  const isPassing = (own: Directive[]): boolean =>
    own[0]?.word === "define" && own.at(-1)?.word === "undef" && file.branchesAt(own.at(-1)?.start ?? 0).length === 0;
  const wanted = [...byName].filter(([name, own]) => !isPassing(own) && world.isWanted(name)).map(([name]) => name);
  const needs = (name: string): string[] =>
    (byName.get(name) ?? [])
      .flatMap((line) => [line, ...conditionsOf(file.branchesAt(line.start))])
      .flatMap(namesOf)
      .filter((each) => byName.has(each));
  return new Set(postOrder(wanted, needs));
}

function piecesOf(file: OldFile, lines: readonly Directive[], world: MacroWorld): Piece[] {
  const shared = sharedMacros(file, lines, world);
  const isShared = (line: Directive): boolean => shared.has(changedMacro(line) ?? "");
  const mayMove = (line: Directive): boolean =>
    isShared(line) ||
    isConditional(line) ||
    /^(error|warning|)$/.test(line.word) ||
    (line.kind === "include" && !world.imports.has(line));
  const extentOf = ({ branches, closing }: Conditional): Extent => ({
    start: branches[0]?.opening.start ?? 0,
    end: closing?.end ?? 0,
  });
  const within = ({ start, end }: Extent): Directive[] =>
    lines.filter((line) => start <= line.start && line.end <= end);
  const { tokens } = file.scan;
  const isPure = (extent: Extent): boolean =>
    (tokens[firstNotBefore(tokens, ({ start }) => start < extent.start)]?.start ?? extent.end) >= extent.end &&
    within(extent).every(mayMove);
  const pieces: Piece[] = [];
  for (const line of lines.filter(isShared)) {
    if (line.start < (pieces.at(-1)?.end ?? 0)) continue;
    const enclosing = file.branchesAt(line.start).map(({ conditional }) => extentOf(conditional));
    const extent = enclosing.find(isPure) ?? line;
    const start = Math.max(withCommentAbove(file, extent.start), pieces.at(-1)?.end ?? 0);
    pieces.push({
      start,
      end: linesOf(file, extent).end,
      directives: within(extent),
      branches: file.branchesAt(extent.start),
    });
  }
  return pieces;
}

/** The text, inside copies of the conditionals that it stands in. */
function inBranches(file: OldFile, branches: readonly Branch[], text: string): string {
  return branches.reduceRight((inner, branch) => {
    const { branches: all } = branch.conditional;
    const openings = all
      .slice(0, all.indexOf(branch) + 1)
      .map(({ opening }) => `${file.text.slice(opening.start, opening.end)}\n`);
    return `${openings.join("")}${inner}#endif\n`;
  }, text);
}

export function macroHeadersOf(file: OldFile, world: MacroWorld): MacroHeader[] {
  const lines = file.scan.directives.filter(
    (line) => !file.guard.includes(line) || (line.word === "define" && world.isGuardTested),
  );
  const pieces = piecesOf(file, lines, world);
  const moved = new Set(pieces.flatMap((piece) => piece.directives));
  const headers: (MacroHeader & { depth: Branch[]; copied: number })[] = [];
  for (const piece of pieces) {
    const current = headers.at(-1);
    const between = (item: Extent): boolean =>
      current !== undefined && current.at <= item.start && item.start < piece.start;
    const staying = lines.filter((line) => between(line) && !moved.has(line));
    const spelled = [...file.scan.tokens.filter(between).map(({ text }) => text), ...staying.flatMap(namesOf)];
    const inUse = new Set(postOrder(new Set(spelled), (name) => world.namesIn(name)));
    const conditions = [...piece.directives.filter(isConditional), ...conditionsOf(piece.branches)];
    const tested = new Set(postOrder(conditions.flatMap(namesOf), (name) => world.namesIn(name)));
    const includes = file.includes.filter(
      ({ directive }) => staying.includes(directive) && !world.imports.has(directive),
    );
    const canJoin =
      current?.depth.every((branch, index) => piece.branches[index] === branch) &&
      !piece.directives.some((line) => inUse.has(changedMacro(line) ?? "")) &&
      !staying.some((line) => tested.has(changedMacro(line) ?? "")) &&
      !includes.some(({ target }) => target) &&
      (file.isOutermost(current.at) ||
        (includes.length === 0 && piece.directives.every(({ kind }) => kind !== "include"))) &&
      !piece.directives.some((line) =>
        file.includes.some(({ directive, target }) => directive === line && target?.hasCode),
      );
    const header = (canJoin && current) || {
      at: piece.start,
      pieces: [],
      text: "",
      depth: piece.branches,
      copied: piece.start,
    };
    if (header !== current) headers.push(header);
    const own = (offset: number): Branch[] => file.branchesAt(offset).slice(header.depth.length);
    // The system's headers keep their place among the macros, which may test or redefine theirs.
    for (const { directive } of canJoin ? includes.filter(({ directive }) => directive.start >= header.copied) : [])
      header.text += inBranches(file, own(directive.start), `${file.text.slice(directive.start, directive.end)}\n`);
    const isAdjacent = header.pieces.length === 0 || header.pieces.at(-1)?.end === piece.start;
    header.text +=
      (isAdjacent ? "" : "\n") +
      inBranches(file, piece.branches.slice(header.depth.length), spliced(file.text, world.includes, piece));
    header.pieces.push(piece);
    header.copied = piece.end;
  }
  return headers;
}
