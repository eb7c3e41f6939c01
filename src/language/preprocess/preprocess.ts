import { firstNotBefore } from "../../support/search.ts";
import { deadBranches, type LiveBranches, outside } from "../lex/conditionals.ts";
import { type Directive, isConditional, spellTokens } from "../lex/directives.ts";
import { rejectInvisibleSpaces } from "../lex/invisible.ts";
import type { Token } from "../lex/lexer.ts";
import type { Scan } from "../scan.ts";
import type { Extent, Source } from "../source.ts";
import { Code } from "./code.ts";
import { nameLength } from "./embed.ts";
import { type Expansion, expandMacros } from "./expand.ts";
import type { Probe } from "./probe-output.ts";

/** Text that is not code: a live directive, or (without `directive`) a conditional's line or a skipped branch. */
interface Hole extends Extent {
  directive?: Directive;
}

/** The line and file that `__LINE__` and `__FILE__` give. The file is a string literal, set only by a `#line`. */
interface Presumed {
  line: number;
  file?: string;
}

/** A unit as the compiler sees it under one set of flags. */
export interface Preprocessed extends Omit<Expansion, "tokens"> {
  source: Source;
  code: Code;
  /** The live directives, without the conditional ones. */
  directives: readonly Directive[];
  holes: readonly Hole[];
  /** Where the declaration part ends: the offset of `#body`, and the index of the first token after it. */
  body: { offset: number; index: number };
  presumed(offset: number): Presumed;
}

const EMBED_WORD = /^(__)?(limit|offset|prefix|suffix|if_empty|clang|gnu)(__)?$/;

/** The text of every `#pragma` and `_Pragma`. */
export function pragmasOf({ directives, code }: Preprocessed): string[] {
  const lines = directives.flatMap(({ kind, operands }) => (kind === "pragma" ? spellTokens(operands) : []));
  return [...lines, ...code.pragmas()];
}

function presumedPositions(source: Source, directives: readonly Directive[]): (offset: number) => Presumed {
  const shifts: { start: number; lines: number; file?: string }[] = [];
  for (const { kind, operands, end } of directives) {
    if (kind !== "line" || !/^\d+$/.test(operands[0]?.text ?? "")) continue;
    const lines = Number(operands[0]?.text) - source.lineOf(end) - 1;
    shifts.push({ start: end, lines, file: operands[1]?.text ?? shifts.at(-1)?.file });
  }
  return (offset) => {
    const shift = shifts[firstNotBefore(shifts, (each) => each.start < offset) - 1];
    return { line: source.lineOf(offset) + (shift?.lines ?? 0), file: shift?.file };
  };
}

/**
 * An `#embed` expands to numbers. A `0` replaces it, so that `T x(#embed ...);` is not taken for a function. If its
 * parameters have names in them, as in `suffix(, Other::last)`, they follow as an operand, since the unit uses those.
 */
function placeholderOf({ start, end, operands }: Directive): Token[] {
  const parameters = operands.slice(nameLength(operands));
  const zero: Token = { kind: "number", text: "0", start, end, spaced: true };
  const hasNames = parameters.some(({ kind, text }) => kind === "name" && !EMBED_WORD.test(text));
  if (!hasNames || parameters[0]?.kind !== "name") return [zero];
  const plus: Token = { ...zero, kind: "punct", text: "+", start: start + 1, end: start + 2 };
  return [
    { ...zero, end: start + 1 },
    plus,
    ...parameters.map((each) => (each === parameters.at(-1) ? { ...each, end } : each)),
  ];
}

function withEmbedded(tokens: readonly Token[], directives: readonly Directive[]): readonly Token[] {
  const numbers = directives.filter(({ word }) => word === "embed").flatMap(placeholderOf);
  return numbers.length === 0 ? tokens : [...tokens, ...numbers].sort((left, right) => left.start - right.start);
}

export function preprocess(scanned: Scan, live: LiveBranches, probe: Probe): Preprocessed {
  const { source } = scanned;
  const dead = deadBranches(scanned.branches, live);
  const visible = outside(scanned.directives, dead);
  const directives = visible.filter((directive) => !isConditional(directive));
  const written = outside(scanned.tokens, dead);
  rejectInvisibleSpaces(source, written);
  const presumed = presumedPositions(source, directives);
  const { tokens, headers, embeds, unexpanded } = expandMacros({
    source,
    tokens: withEmbedded(written, directives),
    directives,
    allIncludes: scanned.directives.filter((directive) => directive.kind === "include"),
    probe,
    lineOf: (offset) => presumed(offset).line,
  });
  const holes = [
    ...dead.map(({ start, end }): Hole => ({ start, end })),
    ...visible.map(
      (each): Hole => ({ start: each.start, end: each.end, directive: isConditional(each) ? undefined : each }),
    ),
  ].sort((left, right) => left.start - right.start);
  const code = new Code(source, tokens);
  const marker = directives.find((directive) => directive.kind === "body");
  const offset = marker?.start ?? source.text.length;
  const body = { offset, index: code.indexAt(offset) };
  return { source, code, directives, holes, headers, embeds, unexpanded, body, presumed };
}
