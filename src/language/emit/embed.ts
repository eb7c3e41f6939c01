// Writes what an `#embed` stands for, where the compiler cannot: the file's bytes as a list of integer literals.
import { type Directive, spellTokens } from "../lex/directives.ts";
import type { Code } from "../preprocess/code.ts";
import type { EmbedSearch } from "../preprocess/embed.ts";
import { embeddedBytes } from "../preprocess/embedded-bytes.ts";
import type { Preprocessed } from "../preprocess/preprocess.ts";

/** A longer list goes into a file of its own, as lev reads its generated headers again and editors get them whole. */
const MAX_INLINE_BYTES = 16 * 1024;

/** Stores the list for the unit's `number`th `#embed`, and returns the name by which to include it. */
export type EmbedStore = (number: number, text: string) => string;

/** Whether a token is directly inside the braces of `char name[] = { ... }`. */
function initializesChars(code: Code, index: number): boolean {
  let open = index - 1;
  while (open >= 0 && !/^[({[;]$/.test(code.text(open)))
    open = /^[)}\]]$/.test(code.text(open)) ? code.partner(open) - 1 : open - 1;
  if (code.text(open) !== "{") return false;
  let from = open;
  while (from > 0 && !/^[;{}]$/.test(code.text(from - 1))) from--;
  const words = code.tokens.slice(from, open).map(({ text }) => text);
  return !words.includes("unsigned") && /\bchar( \w+| ::)+ \[[^[]*\]( =)?$/.test(words.join(" "));
}

/** An integer above 127 would be a narrowing conversion to `char`, which Clang's own `#embed` does not report. */
function charLiteral(byte: number): string | number {
  return byte < 128 ? byte : `'\\x${byte.toString(16)}'`;
}

/** Returns undefined if the directive is left to the compiler. */
export function embeddedText(
  unit: Preprocessed,
  directive: Directive,
  search: EmbedSearch,
  store?: EmbedStore,
): string | undefined {
  const selected = embeddedBytes(unit, directive, search);
  if (!selected) return undefined;
  const { found, parameters, offset, length } = selected;
  const spelled = (name: "prefix" | "suffix" | "if_empty"): string => spellTokens(parameters[name] ?? []);
  if (length === 0) return spelled("if_empty");
  const bytes = found.read().subarray(offset, offset + length);
  const isChars = initializesChars(unit.code, unit.code.indexAt(directive.start));
  const list = (isChars ? Array.from(bytes, charLiteral) : bytes).join(",");
  if (!store || length <= MAX_INLINE_BYTES) return `${spelled("prefix")} ${list} ${spelled("suffix")}`.trim();
  const { line, file = unit.source.fileLiteral() } = unit.presumed(directive.start);
  const path = store([...unit.embeds.keys()].indexOf(directive), `#line ${line} ${file}\n${list}\n`);
  // The comment makes the generated text, which is in the compile's key, change with the list.
  return `${spelled("prefix")}\n#include "${path}" // ${found.hash} ${offset} ${length}\n${spelled("suffix")}`;
}
