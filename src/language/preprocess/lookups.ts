// Finds the dependencies of a source or header that a depfile does not list, such as `__has_include` tests. The text is
// not preprocessed, so branches that are not taken count too. That can cause a needless compile, but never a missed
// one.
import { fromBytes, toBytes } from "../../support/text.ts";
import type { HeaderName } from "../lex/directives.ts";

export interface Lookups {
  /** The literal names in its conditionals, which only `__has_include` and `__has_embed` can take. */
  tested: HeaderName[];
  /** The same in its `#define`s. These are searched for relative to the file that uses the macro. */
  testedByMacros: HeaderName[];
  /** The macros whose definitions test for a file. */
  testingMacros: string[];
  conditions: string[];
  included: HeaderName[];
  embedded: HeaderName[];
}

const DIRECTIVE =
  /^(?:[ \t\xef\xbb\xbf]|\/\*.*?\*\/)*#[ \t]*(if|elif|define|include|include_next|import|embed)\b((?:\\[ \t\r]*\n|"[^"\n]*"|\/\*[\s\S]*?\*\/|.)*)/gm;
const NOT_CODE = /("[^"\n]*")|\\[ \t\r]*\n|\/\*[\s\S]*?\*\/|\/\/.*/g;
const OPERAND = /"([^"]+)"|\(\s*<([^>]+)>/g;
const FILE_TEST = /\b__has_(include|include_next|embed)\b/;

/** A pattern that also matches a word that is split over adjacent string literals, as in `".inc" "bin"`. */
function acrossLiterals(word: string): string {
  return [...word].join('(?:"\\s*")?');
}

/** `.include` counts only before a file name, since member names often start that way too. */
const ASSEMBLER_INPUT = new RegExp(`${acrossLiterals("incbin")}|\\.${acrossLiterals("include")}\\s*["%\\\\]`, "i");

export function mentionsAssemblerInput(text: string): boolean {
  return ASSEMBLER_INPUT.test(text);
}

/** The names in quotes, and those in angle brackets after a parenthesis. */
export function fileOperands(text: string): HeaderName[] {
  return [...text.matchAll(OPERAND)].map(([, quoted, angled]) => ({
    name: fromBytes(quoted ?? angled ?? ""),
    quoted: quoted !== undefined,
  }));
}

/** `text` is a byte string. */
export function lookupsIn(text: string): Lookups {
  const lookups: Lookups = {
    tested: [],
    testedByMacros: [],
    testingMacros: [],
    conditions: [],
    included: [],
    embedded: [],
  };
  for (const [, word, rest = ""] of text.matchAll(DIRECTIVE)) {
    const line = rest.replace(NOT_CODE, (_, literal) => literal ?? " ");
    if (word === "define") {
      if (!FILE_TEST.test(line)) continue;
      lookups.testingMacros.push(/\w+/.exec(line)?.[0] ?? "");
      lookups.testedByMacros.push(...fileOperands(line));
    } else if (word === "if" || word === "elif") {
      lookups.conditions.push(line);
      lookups.tested.push(...fileOperands(line));
    } else {
      (word === "embed" ? lookups.embedded : lookups.included).push(...fileOperands(`(${line}`).slice(0, 1));
    }
  }
  return lookups;
}

/**
 * Whether only the preprocessor can tell which file a condition tests for, as in `__has_include(CONFIG_FILE)`.
 * `testingMacros` are those of all the files that the compiler read.
 */
export function hasComputedTest(condition: string, testingMacros: ReadonlySet<string>): boolean {
  const rest = condition.replace(/\bdefined\s*(\(\s*\w+\s*\)|\w+)|\w+\s*\(\s*("[^"]*"|<[^>]*>)/g, " ");
  return FILE_TEST.test(rest) || (rest.match(/\w+/g) ?? []).some((name) => testingMacros.has(name));
}

/**
 * Preprocessor input that prints what these conditions expand to, with their file tests left unevaluated. `output` is
 * from `-E -dD`. The conditions are repeated after each macro change outside system headers, so the results include
 * every value that they could have had.
 */
export function conditionExpansionInput(conditions: readonly string[], output: string): string {
  const lines: string[] = [];
  let isOwn = false;
  for (const [line, flags] of output.matchAll(/^#(?: \d+ ".*"(.*)|(?:define|undef) .*)$/gm)) {
    if (flags !== undefined) isOwn = !flags.includes("3") && !line.includes('"<built-in>"');
    else if (!/^#\w+ __has_/.test(line)) lines.push(line, ...(isOwn ? conditions : []));
  }
  return [...lines, ...conditions, ""].join("\n").replaceAll(new RegExp(FILE_TEST, "g"), "lev_test");
}

/** `__has_include("x.h")` searches next to the current file. For text that lev moves, this writes in the full path. */
export function withLocatedTests(line: string, locate: (header: HeaderName) => string | undefined): string {
  if (!/^#\s*(el)?if/.test(line) && !FILE_TEST.test(line)) return line;
  return line.replace(/(\w+\s*\(\s*)"([^"]*)"/g, (test, start: string, name: string) => {
    const located = locate({ name: fromBytes(name), quoted: true });
    return located === undefined ? test : `${start}"${toBytes(located)}"`;
  });
}
