// The tokens of a generated header as the compiler sees them: macros are expanded, and the bodies that moved are gone.
import type { Analysis } from "../analysis.ts";
import { writtenDirective } from "../emit/fingerprint.ts";
import type { Header } from "../emit/generate.ts";
import { lex } from "../lex/lexer.ts";
import type { ExpandedToken } from "../preprocess/expand.ts";
import { Source } from "../source.ts";

export interface PlacedDirective {
  /** The index of the token after it. */
  at: number;
  text: string;
  /** Whether it brings in text from another file. */
  readsFile: boolean;
}

/** A stretch of the header that is all in the unit's namespace, or all in one `namespace :: { }`. */
export interface HeaderSection {
  isGlobal: boolean;
  tokens: ExpandedToken[];
  directives: PlacedDirective[];
}

const SEMICOLON: ExpandedToken = { kind: "punct", text: ";", start: 0, end: 0, spaced: false };

function tokensOf(text: string): ExpandedToken[] {
  return text === ";" ? [SEMICOLON] : lex(new Source("<generated>", text)).tokens;
}

export function headerSections({ unit: { code } }: Analysis, { excerpt, macros }: Header): HeaderSection[] {
  let section: HeaderSection = { isGlobal: false, tokens: [], directives: [] };
  const sections = [section];
  for (const segment of excerpt.segments) {
    const { tokens, directives } = section;
    if (segment.kind === "scope") {
      section = { isGlobal: segment.scope === "global", tokens: [], directives: [] };
      sections.push(section);
    } else if (segment.kind === "generated") {
      tokens.push(...(segment.token === undefined ? tokensOf(segment.text) : [code.token(segment.token)]));
    } else if (segment.kind === "directive") {
      const text = writtenDirective(segment, macros);
      const readsFile = segment.directive.kind === "include" || segment.directive.word === "embed";
      if (text !== undefined) directives.push({ at: tokens.length, text, readsFile });
    } else if (segment.kind === "source") {
      for (let index = code.indexAt(segment.start); code.startOf(index) < segment.end; index++)
        tokens.push(code.token(index));
    }
  }
  return sections;
}
