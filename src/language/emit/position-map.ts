// Compares two generated headers that have the same tokens, and tells where each token has gone. It reads the headers and
// not the units, since what lev writes between the copied text has positions too.
import { getOrCreate } from "../../support/concurrency.ts";
import { lex, type Token } from "../lex/lexer.ts";
import { Source } from "../source.ts";

/** As in debug info: both start at 1, a column counts bytes, and column 0 stands for the whole line. */
export interface Position {
  line: number;
  column: number;
}

interface Placed extends Position {
  text: string;
  /** It is in `namespace a::b {`. The unit's own is on line 1, in the same columns as whatever the user wrote there. */
  opensNamespace: boolean;
}

/** The code that these pragmas make has their position. */
const CODE_PRAGMAS = new Set(["omp", "acc"]);

function opensNamespace(tokens: readonly Token[], index: number): boolean {
  let next = index + 1;
  while (tokens[next]?.kind === "name" || tokens[next]?.text === "::") next++;
  return tokens[index]?.text === "namespace" && tokens[next]?.text === "{";
}

/** The tokens of a header, at the positions that the compiler gives them. */
function placeTokens(header: string): Placed[] {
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
  private readonly byLine = new Map<number, [before: Placed, after: Placed][]>();

  private constructor(pairs: readonly [Placed, Placed][]) {
    this.hasMoved = pairs.some(([before, after]) => before.line !== after.line || before.column !== after.column);
    for (const pair of pairs) getOrCreate(this.byLine, pair[0].line, () => []).push(pair);
  }

  /** Nothing if the headers differ in more than their directives, comments and layout. */
  static between(earlier: string, current: string): PositionMap | undefined {
    const before = placeTokens(earlier);
    const after = earlier === current ? before : placeTokens(current);
    const pairs = before.flatMap((token, index): [Placed, Placed][] =>
      after[index]?.text === token.text ? [[token, after[index]]] : [],
    );
    return pairs.length === before.length && pairs.length === after.length ? new PositionMap(pairs) : undefined;
  }

  /**
   * Where the text at an earlier position is now. There is no such place if the header had nothing there, and there are
   * several for a whole line that was split since.
   */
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
