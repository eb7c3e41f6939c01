// A canonical spelling for declarations that differ only in form, such as spacing, parameter names or the side of
// `const`.
import { ATTRIBUTE_WORDS, BUILTIN_TYPES, KEYWORDS, TYPE_OPERATORS, wordSet } from "../lex/keywords.ts";
import { afterAngles, splitList } from "../outline/angles.ts";
import { afterRequiresClause } from "../outline/names.ts";
import { readParameters } from "../outline/parameters.ts";
import { type Code, type Range, without } from "../preprocess/code.ts";

/** The names of template parameters and parameters, each with the number that stands for it. */
export type Placeholders = ReadonlyMap<string, string>;

export interface TemplateHead {
  /** Where the declaration proper starts. */
  to: number;
  text: string;
  defaults: string[];
  placeholders: Placeholders;
}

const BEFORE_EXPRESSION = new Set([
  ...TYPE_OPERATORS,
  ...ATTRIBUTE_WORDS,
  ...wordSet("sizeof alignof noexcept requires"),
]);
const NOT_OF_THE_TYPE = wordSet("typename struct class enum union");
const SIZED = /^(unsigned|signed|short|long)$/;

function isName(word: string | undefined): boolean {
  return word !== undefined && /^[\w$\x80-\xff]/.test(word) && !KEYWORDS.has(word);
}

function wordAt(code: Code, index: number, placeholders: Placeholders): string[] {
  const text = code.text(index);
  if (text === ">>") return [">", ">"];
  return [(/^(\.|->|::)$/.test(code.text(index - 1)) ? undefined : placeholders.get(text)) ?? text];
}

/** For expressions and bodies. */
export function spellCode(code: Code, range: Range | undefined, placeholders: Placeholders): string {
  const words: string[] = [];
  for (let index = range?.from ?? 0; index < (range?.to ?? 0); index++)
    words.push(...wordAt(code, index, placeholders));
  return words.join(" ");
}

/** Where the type that ends `words` starts. */
function typeStart(words: readonly string[]): number {
  let at = words.length;
  while (BUILTIN_TYPES.has(words[at - 1] ?? "") || words[at - 1] === "auto") at--;
  if (at < words.length) return at;
  for (;;) {
    for (let depth = 0; at > 0 && (depth > 0 || words[at - 1] === ">"); at--)
      depth += words[at - 1] === ">" ? 1 : words[at - 1] === "<" ? -1 : 0;
    if (isName(words[at - 1])) at--;
    if (words[at - 1] !== "::") return at;
    at--;
  }
}

function canonicalBuiltin(run: readonly string[]): string[] {
  if (!run.some((word) => SIZED.test(word))) return [...run];
  const words = run.filter((word) => word !== "int" && (word !== "signed" || run.includes("char"))).sort();
  return words.length > 0 ? words : ["int"];
}

/** The words of a type, without attributes and without the names of the parameters of the function types in it. */
export function typeWords(code: Code, ranges: readonly Range[], placeholders: Placeholders): string[] {
  const words: string[] = [];
  const names = new Set<number | undefined>();
  for (const { from, to } of ranges) {
    for (let index = code.afterAttributes(from); index < to; index = code.afterAttributes(index + 1)) {
      const text = code.text(index);
      if (text === "(" && !BEFORE_EXPRESSION.has(code.text(index - 1)))
        for (const { nameAt } of readParameters(code, index)) names.add(nameAt);
      const isNoParameter = text === "void" && code.text(index - 1) === "(" && code.text(index + 1) === ")";
      if (names.has(index) || NOT_OF_THE_TYPE.has(text) || isNoParameter) continue;
      if (text === "const") words.splice(typeStart(words), 0, text);
      else words.push(...wordAt(code, index, placeholders));
    }
  }
  const result: string[] = [];
  let run: string[] = [];
  for (const word of [...words, ""]) {
    if (BUILTIN_TYPES.has(word)) run.push(word);
    else [run] = [[], result.push(...canonicalBuiltin(run), word)];
  }
  return result.slice(0, -1);
}

/** A top-level `const` on a parameter is not part of the function's type. */
function withoutOwnConst(words: string[]): string[] {
  if (words.at(-1) === "const") return words.slice(0, -1);
  let depth = 0;
  const isIndirect = words.some((word) => {
    depth += word === "<" ? 1 : word === ">" ? -1 : 0;
    return depth === 0 && /^[*&[(]/.test(word);
  });
  return words[0] === "const" && !isIndirect ? words.slice(1) : words;
}

export function readParameterList(
  code: Code,
  open: number,
  outer: Placeholders,
): { types: string; defaults: string[]; placeholders: Placeholders } {
  const parameters = readParameters(code, open).filter(({ from, to }) => to > from + 1 || code.text(from) !== "void");
  const placeholders = new Map(outer);
  for (const [index, { nameAt }] of parameters.entries())
    if (nameAt !== undefined) placeholders.set(code.text(nameAt), `$p${index}`);
  const types = parameters.map(({ from, to, nameAt }) => {
    const name = nameAt === undefined ? undefined : { from: nameAt, to: nameAt + 1 };
    return withoutOwnConst(typeWords(code, without({ from, to }, name), outer)).join(" ");
  });
  const defaults = parameters.map((each) => spellCode(code, each.defaultArgument, outer));
  return { types: types.join(", "), defaults, placeholders };
}

export function readTemplateHead(code: Code, from: number, outer: Placeholders): TemplateHead {
  const placeholders = new Map(outer);
  const head: TemplateHead = { to: from, text: "", defaults: [], placeholders };
  while (code.text(head.to) === "template" && code.text(head.to + 1) === "<") {
    const end = afterAngles(code, head.to + 1, "parameters");
    // In `template <class T = X<int>>` one token closes both lists.
    const inside = { from: head.to + 2, to: code.text(end - 1) === ">>" ? end : end - 1 };
    const kinds = splitList(code, inside).map((parameter) => {
      let to = parameter.from;
      while (to < parameter.to && code.text(to) !== "=") to = code.after(to);
      const isNamed = to - 1 > parameter.from && code.isIdentifier(to - 1) && code.text(to - 2) !== "::";
      if (isNamed) placeholders.set(code.text(to - 1), `$t${outer.size}_${head.defaults.length}`);
      const value = spellCode(code, { from: to, to: parameter.to }, placeholders);
      head.defaults.push(parameter.to === end ? value.replace(/ >$/, "") : value);
      return typeWords(code, [{ from: parameter.from, to: isNamed ? to - 1 : to }], placeholders).join(" ");
    });
    head.to = afterRequiresClause(code, end);
    head.text += `template <${kinds.join(", ")}> ${spellCode(code, { from: end, to: head.to }, placeholders)}`;
  }
  return head;
}

/** For people: the tokens on one line, with each macro as it was used. */
export function spellAsWritten(code: Code, range: Range): string {
  let text = "";
  for (let index = range.from; index < range.to; index++) {
    const { use, spaced, spelling, text: own } = code.token(index);
    const isWhole = use && use.from >= range.from && use.to <= range.to;
    const word = isWhole ? code.source.text.slice(use.start, use.end).replace(/\s+/g, " ") : (spelling ?? own);
    const isSpaced = isWhole ? /\s/.test(code.source.text[use.start - 1] ?? "") : spaced;
    const isTight = /[([]$/.test(text) || /^[)\],;]/.test(word);
    text += ((isSpaced && !isTight) || (/\w$/.test(text) && /^\w/.test(word)) ? " " : "") + word;
    if (isWhole) index = use.to - 1;
  }
  return text.trim();
}
