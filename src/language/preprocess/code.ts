import { present } from "../../support/diagnostic.ts";
import { firstNotBefore } from "../../support/search.ts";
import { ATTRIBUTE_WORDS, KEYWORDS, NEWER_KEYWORDS } from "../lex/keywords.ts";
import { spellingOf } from "../lex/lexer.ts";
import { MAX_NESTING, type Source } from "../source.ts";
import type { ExpandedToken } from "./expand.ts";

/** Indexes of tokens; `to` is exclusive. */
export interface Range {
  from: number;
  to: number;
}

export function without(whole: Range, part: Range | undefined): Range[] {
  return part
    ? [
        { from: whole.from, to: part.from },
        { from: part.to, to: whole.to },
      ]
    : [whole];
}

const CLOSERS = new Map([
  ["(", ")"],
  ["[", "]"],
  ["{", "}"],
]);

/** A unit's tokens after macro expansion, with their brackets matched. Past either end, a token's text is empty. */
export class Code {
  private readonly partners: Int32Array;

  constructor(
    readonly source: Source,
    readonly tokens: readonly ExpandedToken[],
  ) {
    this.partners = new Int32Array(tokens.length).fill(-1);
    const open: number[] = [];
    tokens.forEach((token, index) => {
      if (token.kind !== "punct") return;
      if (CLOSERS.has(token.text)) {
        if (open.push(index) > MAX_NESTING) source.fail(token, `brackets nest deeper than the limit of ${MAX_NESTING}`);
      } else if (token.text === ")" || token.text === "]" || token.text === "}") {
        const opener = this.checkedOpener(open.pop(), token);
        this.partners[opener] = index;
        this.partners[index] = opener;
      } else if (token.text.length > 1 && /^\w*["']/.test(token.text)) {
        source.fail(token, "this literal is not closed on its line");
      }
    });
    const unclosed = open.at(-1);
    if (unclosed === undefined) return;
    const code = this.text(unclosed) === "{" ? "unclosed-brace" : undefined;
    source.fail(this.token(unclosed), `this \`${this.text(unclosed)}\` is never closed`, { code });
  }

  private checkedOpener(opener: number | undefined, closer: ExpandedToken): number {
    if (opener === undefined) return this.source.fail(closer, `this \`${closer.text}\` closes nothing`);
    const wanted = CLOSERS.get(this.text(opener));
    if (wanted === closer.text) return opener;
    return this.source.fail(closer, `expected \`${wanted}\` before this \`${closer.text}\``, {
      notes: [{ message: `to close this \`${this.text(opener)}\``, span: this.source.span(this.token(opener)) }],
    });
  }

  get length(): number {
    return this.tokens.length;
  }

  get all(): Range {
    return { from: 0, to: this.length };
  }

  token(index: number): ExpandedToken {
    return present(this.tokens[index], "token");
  }

  text(index: number): string {
    return this.tokens[index]?.text ?? "";
  }

  /** Whether the token is a name that is not a keyword. */
  isIdentifier(index: number): boolean {
    const token = this.tokens[index];
    return token?.kind === "name" && (!KEYWORDS.has(token.text) || NEWER_KEYWORDS.has(token.text));
  }

  /** The bracket that matches this one, or -1. */
  partner(index: number): number {
    return this.partners[index] ?? -1;
  }

  /** The next token at the same level: an opening bracket is skipped with all that it encloses. */
  after(index: number): number {
    return Math.max(index, this.partner(index)) + 1;
  }

  /** What the bracket at `open` encloses. */
  inside(open: number): Range {
    return { from: open + 1, to: this.partner(open) };
  }

  isAttribute(index: number): boolean {
    const text = this.text(index);
    if (text === "[") return this.text(index + 1) === "[" && this.partner(index + 1) + 1 === this.partner(index);
    return ATTRIBUTE_WORDS.has(text) && this.text(index + 1) === "(";
  }

  afterAttributes(from: number): number {
    let index = from;
    while (this.isAttribute(index)) index = this.after(this.text(index) === "[" ? index : index + 1);
    return index;
  }

  /** The first token in the range, at any depth, that passes the test; or -1. */
  find({ from, to }: Range, test: (text: string, index: number) => boolean): number {
    for (let index = from; index < to; index++) if (test(this.text(index), index)) return index;
    return -1;
  }

  has(range: Range, ...texts: string[]): boolean {
    return this.find(range, (text) => texts.includes(text)) >= 0;
  }

  /** The string literal of each `_Pragma`. */
  pragmas(): string[] {
    const found: string[] = [];
    for (let index = 0; index < this.length; index++)
      if (this.text(index) === "_Pragma") found.push(this.text(index + 2));
    return found;
  }

  /** The token's offset in the source. For a token from a macro, that of the macro's use. */
  startOf(index: number): number {
    const token = this.tokens[index];
    return token ? (token.use ?? token).start : this.source.text.length;
  }

  endOf(index: number): number {
    const token = this.tokens[index];
    return token ? (token.use ?? token).end : index < 0 ? 0 : this.source.text.length;
  }

  /** The first token that starts at or after an offset. */
  indexAt(offset: number): number {
    return firstNotBefore(this.tokens, (token) => (token.use ?? token).start < offset);
  }

  /** The tokens on one line, without comments. */
  spell({ from, to }: Range): string {
    let text = "";
    for (let index = from; index < to; index++) {
      const token = this.token(index);
      const needsSpace = token.spaced || token.use !== undefined || this.tokens[index - 1]?.use !== undefined;
      text += (index > from && needsSpace ? " " : "") + spellingOf(token);
    }
    return text;
  }
}
