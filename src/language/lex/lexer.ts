import type { Extent, Source } from "../source.ts";
import { ALTERNATIVE_SPELLINGS } from "./keywords.ts";

type TokenKind = "name" | "number" | "string" | "char" | "punct";

export interface Token extends Extent {
  kind: TokenKind;
  /** With line splices removed, and `and` or `<%` turned into `&&` or `{`. */
  text: string;
  /** As written, where that differs from `text`. */
  spelling?: string;
  /** Whether white space or a comment comes before it. */
  spaced: boolean;
}

/** A line that starts with `#`. It ends before its newline; `tokens` follow the `#`. */
export interface DirectiveLine extends Extent {
  tokens: Token[];
}

interface Lexed {
  tokens: Token[];
  lines: DirectiveLine[];
}

// Compilers allow blanks between the backslash and the newline.
const SPLICE = /\\[ \t]*\n/y;
const SPLICES = /\\[ \t]*\n/g;
const NAME = /[\w$\x80-\xff]*/y;
const NUMBER = /\.?\d(?:[eEpP][+-]|'\w|[\w.$\x80-\xff]){0,4096}/y;
const PUNCTUATOR =
  /%:%:|\.\.\.|<=>|->\*|<<=|>>=|::|->|\.\*|\+\+|--|<<|>>|&&|\|\||##|<%|%>|<:(?!:[^:>])|:>|%:|[-+*/%^&|=!<>]=|./sy;
const LITERAL_PREFIX = /^(?:u8|[uUL])?R?$/;
const RAW_OPENING = /"([^\s()\\]{0,16})\(/y;
const HEADER_NAME = /<[^>\n]*>|"[^"\n]*"/y;
const INCLUDE_WORDS = new Set(["include", "include_next"]);

function isNameStart(code: number): boolean {
  return (code >= 97 && code <= 122) || (code >= 65 && code <= 90) || code === 95 || code === 36 || code >= 128;
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

class Lexer {
  private readonly text: string;
  private at = 0;

  constructor(private readonly source: Source) {
    this.text = source.text;
  }

  run(): Lexed {
    const tokens: Token[] = [];
    const lines: DirectiveLine[] = [];
    let line: DirectiveLine | undefined;
    let startsLine = true;
    let spaced = false;
    while (this.at < this.text.length) {
      if (this.text[this.at] === "\n") {
        if (line) line.end = this.at;
        line = undefined;
        startsLine = spaced = true;
        this.at++;
      } else if (this.skipBlank()) {
        spaced = true;
      } else if (!this.take(SPLICE)) {
        const wantsHeader = line?.tokens.length === 1 && INCLUDE_WORDS.has(line.tokens[0]?.text ?? "");
        const token = this.token(spaced, wantsHeader);
        if (startsLine && token.text === "#") {
          line = { start: token.start, end: this.text.length, tokens: [] };
          lines.push(line);
        } else {
          (line?.tokens ?? tokens).push(token);
        }
        startsLine = spaced = false;
      }
    }
    return { tokens, lines };
  }

  private take(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return false;
    this.at = pattern.lastIndex;
    return true;
  }

  /** Skips a blank or a comment, but not the newline that ends a line. */
  private skipBlank(): boolean {
    const { text, at } = this;
    const code = text.charCodeAt(at);
    if (code === 32 || code === 9 || code === 11 || code === 12 || code === 0) {
      this.at++;
    } else if (code === 47 && text[at + 1] === "*") {
      const end = text.indexOf("*/", at + 2);
      if (end < 0) this.source.fail({ start: at, end: at + 2 }, "this comment is never closed");
      this.at = end + 2;
    } else if (code === 47 && text[at + 1] === "/") {
      while (this.at < text.length && text[this.at] !== "\n") if (!this.take(SPLICE)) this.at++;
    } else {
      return false;
    }
    return true;
  }

  private token(spaced: boolean, wantsHeader: boolean): Token {
    const start = this.at;
    const kind = wantsHeader && this.take(HEADER_NAME) ? "string" : this.advance();
    let text = this.text.slice(start, this.at);
    if (kind === "name" && text.includes("\n")) text = text.replace(SPLICES, "");
    const token: Token = { kind, text, start, end: this.at, spaced };
    const meaning = text.length <= 6 ? ALTERNATIVE_SPELLINGS.get(text) : undefined;
    return meaning === undefined ? token : { ...token, kind: "punct", text: meaning, spelling: text };
  }

  private advance(): TokenKind {
    const start = this.at;
    const code = this.text.charCodeAt(start);
    if (isNameStart(code) || this.atUniversalCharacter()) {
      this.name();
      const prefix = this.text.slice(start, this.at);
      if (prefix.length > 3 || !LITERAL_PREFIX.test(prefix)) return "name";
      return (prefix.endsWith("R") ? this.rawString() : this.quoted()) ?? "name";
    }
    if ((isDigit(code) || code === 46) && this.take(NUMBER)) return "number";
    const literal = this.quoted();
    if (literal) return literal;
    this.take(PUNCTUATOR);
    return "punct";
  }

  private atUniversalCharacter(): boolean {
    return this.text[this.at] === "\\" && (this.text[this.at + 1] === "u" || this.text[this.at + 1] === "U");
  }

  private name(): void {
    for (;;) {
      this.take(NAME);
      const end = this.at;
      if (this.atUniversalCharacter()) {
        this.at++;
      } else if (!this.take(SPLICE) || !/[\w$\x80-\xff]/.test(this.text[this.at] ?? "")) {
        this.at = end;
        return;
      }
    }
  }

  /** A quote that is not closed on its line becomes a stray token, since `#if 0` and `#error` may contain prose. */
  private quoted(): TokenKind | undefined {
    const start = this.at;
    const quote = this.text[start];
    if (quote !== '"' && quote !== "'") return undefined;
    this.at++;
    while (this.at < this.text.length && this.text[this.at] !== "\n") {
      const character = this.text[this.at];
      if (character === quote) return this.endLiteral(this.at + 1, quote === '"' ? "string" : "char");
      if (character !== "\\") this.at++;
      else if (!this.take(SPLICE)) this.at += 2;
    }
    this.at = Math.min(this.at, this.text.length);
    return "punct";
  }

  private rawString(): TokenKind | undefined {
    RAW_OPENING.lastIndex = this.at;
    const opening = RAW_OPENING.exec(this.text);
    if (!opening) return undefined;
    const closing = `)${opening[1]}"`;
    const end = this.text.indexOf(closing, RAW_OPENING.lastIndex);
    if (end < 0) {
      this.source.fail({ start: this.at, end: RAW_OPENING.lastIndex }, "this raw string is never closed", {
        hint: `end it with \`${closing}\``,
      });
    }
    return this.endLiteral(end + closing.length, "string");
  }

  private endLiteral(end: number, kind: TokenKind): TokenKind {
    this.at = end;
    // As in `"%"PRId64`, a suffix that no library could have defined is a macro.
    if (/^(?:_|sv?(?![\w$]))/.test(this.text.slice(end, end + 3))) this.take(NAME);
    return kind;
  }
}

/** Finds the tokens and directive lines. Comments and white space are what lies between them. */
export function lex(source: Source): Lexed {
  return new Lexer(source).run();
}

export function spellingOf(token: Token): string {
  return token.spelling ?? token.text;
}

/** The index of the bracket that closes the one at `open`, or the number of tokens if none does. */
export function closingIndex(tokens: readonly Token[], open: number, opener: string, closer: string): number {
  for (let index = open, depth = 0; index < tokens.length; index++) {
    depth += tokens[index]?.text === opener ? 1 : tokens[index]?.text === closer ? -1 : 0;
    if (depth === 0) return index;
  }
  return tokens.length;
}
