// Maps positions from one version of a generated header to another, for adjusting line numbers. It reads the headers and
// not the units, since the text that lev generates has positions too.
import { getOrCreate } from "../../support/concurrency.ts";
import { lex, type Token } from "../lex/lexer.ts";
import { Source } from "../source.ts";
import { matchTokens } from "./match-tokens.ts";

/** As in debug info: both start at 1, a column counts bytes, and column 0 stands for the whole line. */
export interface Position {
  line: number;
  column: number;
}

interface PositionedToken extends Position {
  text: string;
  /**
   * It is part of `namespace a::b {`. lev writes the unit's own on line 1, at positions that user code may have too.
   */
  opensNamespace: boolean;
}

/** These pragmas generate code, which gets the pragma's position. */
const CODE_PRAGMAS = new Set(["omp", "acc"]);

function opensNamespace(tokens: readonly Token[], index: number): boolean {
  let next = index + 1;
  while (tokens[next]?.kind === "name" || tokens[next]?.text === "::") next++;
  return tokens[index]?.text === "namespace" && tokens[next]?.text === "{";
}

/** The tokens of a header, at the positions that the compiler gives them. */
function positionedTokens(header: string): PositionedToken[] {
  const source = new Source("<header>", header);
  const { tokens: code, lines } = lex(source);
  const pragmas = lines.filter(({ tokens }) => tokens[0]?.text === "pragma" && CODE_PRAGMAS.has(tokens[1]?.text ?? ""));
  const tokens = [...code, ...pragmas.flatMap((each) => each.tokens)].sort((left, right) => left.start - right.start);
  const marks = lines.filter((each) => each.tokens[0]?.text === "line").reverse();
  let [offset, isOpening] = [0, false];
  return tokens.map((token, index) => {
    for (let mark = marks.at(-1); mark && mark.start < token.start; marks.pop(), mark = marks.at(-1))
      offset = Number(mark.tokens[1]?.text) - source.lineOf(mark.end) - 1;
    if (token.text === "namespace") isOpening = opensNamespace(tokens, index);
    else if (tokens[index - 1]?.text === "{") isOpening = false;
    const { line, column } = source.span(token);
    return { line: line + offset, column, text: token.text, opensNamespace: isOpening };
  });
}

export class PositionMap {
  readonly hasMoved: boolean;
  private readonly byLine = new Map<number, [before: PositionedToken, after: PositionedToken][]>();

  /** `hasLost` says that some of the earlier tokens are gone, with the declarations that they were part of. */
  private constructor(
    pairs: readonly [PositionedToken, PositionedToken][],
    readonly hasLost: boolean,
  ) {
    this.hasMoved =
      hasLost || pairs.some(([before, after]) => before.line !== after.line || before.column !== after.column);
    for (const pair of pairs) getOrCreate(this.byLine, pair[0].line, () => []).push(pair);
  }

  static between(earlier: string, current: string): PositionMap {
    const before = positionedTokens(earlier);
    const after = earlier === current ? before : positionedTokens(current);
    const matches = matchTokens(
      before.map(({ text }) => text),
      after.map(({ text }) => text),
    );
    const pairs = before.flatMap((token, index): [PositionedToken, PositionedToken][] => {
      const other = after[matches[index] ?? -1];
      return other ? [[token, other]] : [];
    });
    return new PositionMap(pairs, pairs.length < before.length);
  }

  /** The new positions of an old one: none if the header had nothing there, several for a line that has been split. */
  follow({ line, column }: Position, isNamespace: boolean): Position[] {
    const covering = (this.byLine.get(line) ?? []).filter(
      ([before]) => column === 0 || (before.column <= column && column < before.column + before.text.length),
    );
    const fitting = covering.filter(([before]) => before.opensNamespace === isNamespace);
    const starting = fitting.filter(([before]) => before.column === column);
    const pairs = [starting, fitting, isNamespace ? covering : []].find((each) => each.length > 0) ?? [];
    const places = pairs.map(([before, after]) => ({
      line: after.line,
      column: column && after.column + column - before.column,
    }));
    return [...new Map(places.map((place) => [`${place.line}:${place.column}`, place])).values()];
  }
}
