// Pairs the tokens of two versions of a header. Declarations that are the same in both are paired whole, wherever they
// have moved within their class or namespace. Tokens of declarations that were added, removed or changed stay unpaired.
import type { Range } from "../preprocess/code.ts";

const [OPENERS, CLOSERS] = [new Set("([{"), new Set(")]}")];
/** After a `}`, these continue the declaration, as in `Box() : size{1}, used{0} {}`. */
const CONTINUES = /^([^\w~:[]|catch$|else$)/;

/** A declaration. `open` is its last `{` at the top level, if it has one. */
interface Chunk extends Range {
  open?: number;
  close?: number;
}

function chunksOf(tokens: readonly string[], { from, to }: Range): Chunk[] {
  const chunks: Chunk[] = [];
  let [chunk, depth]: [Chunk, number] = [{ from, to }, 0];
  for (let index = from; index < to; index++) {
    const [text = "", next = ""] = [tokens[index], index + 1 < to ? tokens[index + 1] : ""];
    if (text === "{" && depth === 0) chunk.open = index;
    depth += OPENERS.has(text) ? 1 : CLOSERS.has(text) ? -1 : 0;
    if (depth > 0) continue;
    if (text === "}") chunk.close = index;
    const first = tokens[chunk.from] ?? "";
    const isAccess = text === ":" && index === chunk.from + 1;
    // A macro may stand for whole declarations, and then needs no `;`.
    const isMacro =
      /^[A-Z][A-Z\d_]*$/.test(first) && (index === chunk.from || (text === ")" && tokens[chunk.from + 1] === "("));
    if (
      text === ";" ||
      isAccess ||
      index + 1 === to ||
      ((text === "}" || isMacro) && !CONTINUES.test(next) && next !== ":")
    ) {
      chunks.push({ ...chunk, to: index + 1 });
      [chunk, depth] = [{ from: index + 1, to }, 0];
    }
  }
  return chunks;
}

/** Pairs the chunks that have the same text, in order, and returns those that are left. */
function pairUp(
  sides: readonly [Chunk[], Chunk[]],
  textOf: (chunk: Chunk, side: 0 | 1) => string | undefined,
  onPair: (before: Chunk, after: Chunk) => void,
): [Chunk[], Chunk[]] {
  const [before, after] = [
    Map.groupBy(sides[0], (each) => textOf(each, 0)),
    Map.groupBy(sides[1], (each) => textOf(each, 1)),
  ];
  const paired = new Set<Chunk>();
  for (const [text, chunks] of before) {
    const others = after.get(text) ?? [];
    // Two equal chunks may declare different things, as macros can. Then it is not known which one is new.
    if (text === undefined || others.length !== chunks.length) continue;
    for (const [index, chunk] of chunks.entries()) {
      const other = others[index] as Chunk;
      paired.add(chunk).add(other);
      onPair(chunk, other);
    }
  }
  return [sides[0].filter((each) => !paired.has(each)), sides[1].filter((each) => !paired.has(each))];
}

/** For each token of the earlier version, the index of the same token in the current one, or -1. */
export function matchTokens(earlier: readonly string[], current: readonly string[]): Int32Array {
  const [versions, matches] = [[earlier, current] as const, new Int32Array(earlier.length).fill(-1)];
  const pairRange = (from: number, to: number, other: number): void => {
    for (let index = from; index < to; index++) matches[index] = other + index - from;
  };
  const spell = (side: 0 | 1, from: number, to: number): string => versions[side].slice(from, to).join(" ");
  const wholeText = ({ from, to }: Chunk, side: 0 | 1): string => spell(side, from, to);
  const outerText = ({ from, to, open, close }: Chunk, side: 0 | 1): string | undefined =>
    open === undefined || close === undefined ? undefined : `${spell(side, from, open)}{${spell(side, close, to)}`;
  /** The members of all the blocks with one head are matched together, since a namespace may be opened many times. */
  function match(sides: [Chunk[], Chunk[]]): void {
    const changed = pairUp(sides, wholeText, (before, after) => pairRange(before.from, before.to, after.from));
    const [before, after] = [
      Map.groupBy(changed[0], (each) => outerText(each, 0)),
      Map.groupBy(changed[1], (each) => outerText(each, 1)),
    ];
    const inner = (side: 0 | 1, blocks: readonly Chunk[]): Chunk[] =>
      blocks.flatMap(({ open = 0, close = 0 }) => chunksOf(versions[side], { from: open + 1, to: close }));
    for (const [text, blocks] of before) {
      const others = after.get(text);
      if (text === undefined || !others) continue;
      for (const [index, { from, to, open = 0, close = 0 }] of blocks.entries()) {
        const other = others[Math.min(index, others.length - 1)] as Chunk;
        pairRange(from, open + 1, other.from);
        pairRange(close, to, other.close ?? 0);
      }
      match([inner(0, blocks), inner(1, others)]);
    }
  }
  if (earlier.length === current.length && earlier.every((text, index) => text === current[index]))
    pairRange(0, earlier.length, 0);
  else match([chunksOf(earlier, { from: 0, to: earlier.length }), chunksOf(current, { from: 0, to: current.length })]);
  return matches;
}
