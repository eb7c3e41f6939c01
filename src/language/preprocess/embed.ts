// `#embed` and `__has_embed`, which only the newest compilers have. lev reads their operands, and finds the file.
import { type HeaderName, headerName, spellTokens } from "../lex/directives.ts";
import { lex, type Token } from "../lex/lexer.ts";
import { Source } from "../source.ts";

export interface EmbeddedFile {
  size: number;
  /** Changes with the content. */
  hash: string;
  /** Whether the compiler has `#embed` and would find this file, so that the directive can be left to it. */
  isLeftToCompiler: boolean;
  read(): Uint8Array;
}

/** Finds the files that one unit embeds. */
export interface EmbedSearch {
  /** Whether the compiler has `#embed`. It may then find a file that lev does not, as through `--embed-dir`. */
  isNative: boolean;
  find(name: HeaderName): EmbeddedFile | undefined;
  /** The uses of `__has_embed` in one of the unit's directives. */
  testsIn(line: string): EmbedTest[];
}

const PARAMETERS = ["limit", "offset", "prefix", "suffix", "if_empty"] as const;
type Parameter = (typeof PARAMETERS)[number];

export interface EmbedOperands {
  file: HeaderName;
  parameters: Partial<Record<Parameter, Token[]>>;
  /** The first parameter that is unknown, repeated or malformed. */
  unsupported?: string;
}

const RESULTS: Record<string, string> = {
  __STDC_EMBED_NOT_FOUND__: "0",
  __STDC_EMBED_FOUND__: "1",
  __STDC_EMBED_EMPTY__: "2",
};

/** The index of the `)` that closes the `(` at `open`, or -1. */
function closingOf(tokens: readonly Token[], open: number): number {
  for (let [index, depth] = [open, 0]; tokens[open]?.text === "(" && index < tokens.length; index++) {
    const text = tokens[index]?.text;
    if (text === "(") depth++;
    else if (text === ")" && --depth === 0) return index;
  }
  return -1;
}

/** How many of the operands are the file's name. */
export function nameLength(operands: readonly Token[]): number {
  return operands[0]?.text.startsWith("<") ? operands.findIndex(({ text }) => text.endsWith(">")) + 1 : 1;
}

/** Undefined if the operands do not start with the name of a file. */
export function readEmbedOperands(operands: readonly Token[]): EmbedOperands | undefined {
  const file = headerName(operands);
  if (!file) return undefined;
  const parameters: EmbedOperands["parameters"] = {};
  for (let index = nameLength(operands); index < operands.length; ) {
    const open = index + (operands[index + 1]?.text === "::" ? 3 : 1);
    const written = spellTokens(operands.slice(index, open));
    const plain = written.replace(/\b__(\w+?)__\b/g, "$1").replaceAll(" ", "");
    const name = PARAMETERS.find((each) => each === plain.replace(/^(clang|gnu)::(?=offset$)/, ""));
    const close = closingOf(operands, open);
    if (!name || close < 0 || parameters[name]) return { file, parameters, unsupported: written };
    parameters[name] = operands.slice(open + 1, close);
    index = close + 1;
  }
  return { file, parameters };
}

function tokensOf(line: string): Token[] {
  return lex(new Source("<directive>", line)).lines[0]?.tokens ?? [];
}

/** What `__has_embed` gives, as an expression, since `limit` may use macros. */
function testResult({ parameters, unsupported }: EmbedOperands, found: EmbeddedFile | undefined): string {
  if (!found || unsupported !== undefined) return "0";
  if (found.size === 0) return "2";
  const conditions = [
    ...(parameters.limit ? [`(${spellTokens(parameters.limit)}) > 0`] : []),
    ...(parameters.offset ? [`(${spellTokens(parameters.offset)}) < ${found.size}`] : []),
  ];
  return conditions.length > 0 ? `(${conditions.join(" && ")} ? 1 : 2)` : "1";
}

export interface EmbedTest {
  start: number;
  end: number;
  /** Absent if a macro gives the name, and `macroValue` does not know it. */
  operands?: EmbedOperands;
}

/** The uses of `__has_embed(...)` in a directive. `macroValue` gives the replacement of a macro that names a file. */
export function embedTestsIn(line: string, macroValue?: (name: string) => string | undefined): EmbedTest[] {
  const tokens = line.includes("__has_embed") ? tokensOf(line) : [];
  return tokens.flatMap(({ text, start }, index) => {
    const close = text === "__has_embed" && tokens[index - 1]?.text !== "define" ? closingOf(tokens, index + 1) : -1;
    if (close < 0) return [];
    const [first, ...rest] = tokens.slice(index + 2, close);
    const value = first?.kind === "name" ? macroValue?.(first.text) : undefined;
    const name = value === undefined ? (first ?? []) : tokensOf(`#x ${value}`).slice(1);
    return { start, end: tokens[close]?.end ?? start, operands: readEmbedOperands([name, rest].flat()) };
  });
}

/** Replaces those of a directive's `tests` that `isWanted` accepts by their results. */
export function withTestResults(
  line: string,
  tests: readonly EmbedTest[],
  search: EmbedSearch,
  isWanted: (found: EmbeddedFile | undefined) => boolean = () => true,
): string {
  return tests.reduceRight((text, { start, end, operands }) => {
    const found = operands && search.find(operands.file);
    return operands && isWanted(found) ? text.slice(0, start) + testResult(operands, found) + text.slice(end) : text;
  }, line);
}

/** A directive for a compiler without `#embed`, in which `__has_embed` and the macros for its results are defined. */
export function withEmbedMacros(line: string): string {
  const isEmbedMacro = (name: string): boolean => name === "__has_embed" || Object.hasOwn(RESULTS, name);
  if (/^#(define|undef) (__has_embed|__STDC_EMBED_)/.test(line)) return line;
  return line
    .replace(/^#((?:el)?if)(n?)def (\w+)/, (all, word, not, name) =>
      isEmbedMacro(name) ? `#${word} ${not ? 0 : 1}` : all,
    )
    .replace(/\bdefined\s*(?:\(\s*(\w+)\s*\)|(\w+))/g, (all, inner, bare) => (isEmbedMacro(inner ?? bare) ? " 1" : all))
    .replace(/\b__STDC_EMBED_\w+/g, (name) => RESULTS[name] ?? name);
}
