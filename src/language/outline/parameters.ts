import { BUILTIN_TYPES, CLASS_KEYS, QUALIFIERS, TYPE_OPERATORS } from "../lex/keywords.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { splitList } from "./angles.ts";
import { afterPointerOperators, afterTypeWords, tryRead } from "./names.ts";
import type { Declarator } from "./syntax.ts";

/** Ends before the default argument. */
interface Parameter extends Range {
  nameAt?: number;
  /** From the `=` on. */
  defaultArgument?: Range;
}

function findName(code: Code, { from, to }: Range): number | undefined {
  const start = code.text(from) === "this" ? from + 1 : from;
  let index = tryRead(() => afterPointerOperators(code, afterTypeWords(code, start))) ?? -1;
  while (code.text(index) === "(" && /^[*&]/.test(code.text(index + 1))) {
    index = tryRead(() => afterPointerOperators(code, index + 1)) ?? -1;
  }
  return index > from && index < to && code.isIdentifier(index) ? index : undefined;
}

export function readParameters(code: Code, open: number): Parameter[] {
  return splitList(code, code.inside(open)).map(({ from, to }) => {
    let end = from;
    while (end < to && code.text(end) !== "=") end = code.after(end);
    const defaultArgument = end < to ? { from: end, to } : undefined;
    return { from, to: end, nameAt: findName(code, { from, to: end }), defaultArgument };
  });
}

/** An unnamed parameter gives an empty string. */
export function readParameterNames(code: Code, open: number): string[] {
  return readParameters(code, open).map(({ nameAt }) => code.text(nameAt ?? -1));
}

/** The parameters' types as text, to tell a redeclaration from an overload. */
export function parameterTypes(code: Code, open: number): string {
  const typeOf = ({ from, to, nameAt }: Parameter): string =>
    code.tokens
      .slice(from, to)
      .flatMap((token, offset) => (from + offset === nameAt ? [] : token.text))
      .join(" ");
  const types = readParameters(code, open).map(typeOf).join(",");
  return types === "void" ? "" : types;
}

/** The same for a declarator. Undefined if it declares no function. */
export function parameterTypesOf(code: Code, declarator: Declarator | undefined): string | undefined {
  return declarator?.signature && parameterTypes(code, declarator.signature.open);
}

/** Whether two declarators of one name declare the same function or variable, as far as their spelling tells. */
export function isSameEntity(code: Code, one: Declarator, other: Declarator): boolean {
  const signatureOf = ({ signature }: Declarator): string | undefined =>
    signature &&
    `${parameterTypes(code, signature.open)})${code.has({ from: code.after(signature.open), to: signature.qualifiersEnd }, "const")}`;
  return signatureOf(one) === signatureOf(other);
}

export type Reading = "parameters" | "arguments" | "either";

function readingOfOne(code: Code, { from, to }: Range): Reading {
  const first = code.text(from);
  if (first === "..." || first === "register" || code.isAttribute(from) || QUALIFIERS.has(first)) return "parameters";
  const isTypeWord = BUILTIN_TYPES.has(first) || CLASS_KEYS.has(first) || first === "auto" || first === "typename";
  if (!isTypeWord && !code.isIdentifier(from) && first !== "::" && !TYPE_OPERATORS.has(first)) return "arguments";
  const typeEnd = tryRead(() => afterTypeWords(code, from));
  if (typeEnd === undefined || typeEnd > to) return "either";
  // `a < b, c > d` may well be two comparisons.
  if (code.text(from + 1) === "<" && code.token(from + 1).spaced && code.has({ from, to: typeEnd }, ","))
    return "either";
  const next = typeEnd === to ? "" : code.text(typeEnd);
  if (next === "{" || next === "." || next === "->") return "arguments";
  if (next === "(")
    return isTypeWord && /^[*&]/.test(code.text(typeEnd + 1)) && code.after(typeEnd) < to ? "parameters" : "either";
  if (isTypeWord || (next !== "" && code.isIdentifier(typeEnd)) || QUALIFIERS.has(code.text(typeEnd - 1)))
    return "parameters";
  if (/^[*&]/.test(code.text(to - 1))) return "parameters";
  return /^(|\*|&|&&|\[|=|\.\.\.|::)$/.test(next) ? "either" : "arguments";
}

/** What the parentheses in `T x(...)` hold, as far as their tokens tell. */
export function readingOf(code: Code, open: number): Reading {
  const readings = splitList(code, code.inside(open)).map((item) => readingOfOne(code, item));
  return readings.length === 0 ? "parameters" : (readings.find((reading) => reading !== "either") ?? "either");
}
