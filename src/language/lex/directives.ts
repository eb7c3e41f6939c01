import { fromBytes, toBytes } from "../../support/text.ts";
import type { Extent } from "../source.ts";
import { type DirectiveLine, spellingOf, type Token } from "./lexer.ts";

export type Directive = Extent & {
  /** The word after the `#`. */
  word: string;
  /** The tokens after that word. */
  operands: Token[];
  kind: DirectiveKind;
  /** It is one of C++20's `import` or `module` lines, and has no `#`. */
  isModuleLine?: boolean;
};

const WORDS_BY_KIND = {
  import: ["import"],
  body: ["body"],
  public: ["public"],
  include: ["include", "include_next"],
  macro: ["define", "undef"],
  if: ["if", "ifdef", "ifndef"],
  else: ["elif", "elifdef", "elifndef", "else"],
  endif: ["endif"],
  pragma: ["pragma"],
  line: ["line"],
};

type DirectiveKind = keyof typeof WORDS_BY_KIND | "module-import" | "module-declaration" | "other";

const KINDS = new Map(
  Object.entries(WORDS_BY_KIND).flatMap(([kind, words]) => words.map((word) => [word, kind as DirectiveKind])),
);

export function classify({ start, end, tokens }: DirectiveLine): Directive {
  const word = tokens[0]?.text ?? "";
  return { start, end, word, operands: tokens.slice(1), kind: KINDS.get(word) ?? "other" };
}

export function isConditional(directive: Directive): boolean {
  return directive.kind === "if" || directive.kind === "else" || directive.kind === "endif";
}

export function spellTokens(tokens: readonly Token[]): string {
  return tokens.map((token, index) => (index > 0 && token.spaced ? " " : "") + spellingOf(token)).join("");
}

/** The directive on one line, without comments. */
export function spellDirective(directive: Directive): string {
  return `#${directive.word} ${spellTokens(directive.operands)}`.trimEnd();
}

/** The macro that a `#define`, `#undef` or `#pragma pop_macro` changes. */
export function changedMacro(directive: Directive): string | undefined {
  if (directive.kind === "macro") return directive.operands[0]?.text;
  return macroPragma(directive)?.name;
}

export function macroPragma({ kind, operands }: Directive): { pushes: boolean; name: string } | undefined {
  const [verb, , name] = operands;
  if (kind !== "pragma" || name?.kind !== "string" || !/^(push|pop)_macro$/.test(verb?.text ?? "")) return undefined;
  return { pushes: verb?.text === "push_macro", name: name.text.slice(1, -1) };
}

/** Reads a command line's `NAME` or `NAME=VALUE`. The definition is what would follow `#define`, as a byte string. */
export function parseDefine(define: string): { name: string; definition: string } {
  const [, name = "", parameters = "", value = "1"] = /^(\w+)([^=]*)(?:=(.*))?$/s.exec(toBytes(define)) ?? [];
  return { name, definition: `${name}${parameters} ${value}` };
}

export interface HeaderName {
  name: string;
  quoted: boolean;
}

/** The header that an `#include` names. Undefined if the operand is a macro. */
export function headerName(operands: readonly Token[]): HeaderName | undefined {
  const text = spellTokens(operands);
  const found = /^<([^>]*)>|^"([^"]*)"/.exec(text);
  return found ? { name: fromBytes(found[1] ?? found[2] ?? ""), quoted: found[2] !== undefined } : undefined;
}

/** The line that includes a header by its path, or else by its name. */
export function includeLine({ name, quoted }: HeaderName, path?: string): string {
  return path !== undefined || quoted ? `#include "${path ?? name}"` : `#include <${name}>`;
}
