import { BUILTIN_TYPES, CLASS_KEYS, QUALIFIERS, TYPE_OPERATORS } from "../lex/keywords.ts";
import type { Code } from "../preprocess/code.ts";
import { afterAngles } from "./angles.ts";
import type { Name } from "./syntax.ts";

/** Thrown where the outline cannot parse a declaration. It is cheap, as it has no stack trace. */
export class Unreadable {}

/** The result of `read`, or undefined if the tokens cannot be parsed that way. */
export function tryRead<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (thrown) {
    if (thrown instanceof Unreadable) return undefined;
    throw thrown;
  }
}

export function startsName(code: Code, index: number): boolean {
  const text = code.text(index);
  return code.isIdentifier(index) || text === "::" || text === "operator" || text === "~";
}

export function closeAngles(code: Code, open: number, context?: "parameters"): number {
  const end = afterAngles(code, open, context);
  if (end < 0) throw new Unreadable();
  return end;
}

/** Skips the words and names that spell a type, up to where its declarator would start. */
export function afterTypeWords(code: Code, from: number): number {
  let index = code.afterAttributes(from);
  for (let hasType = false; ; index = code.afterAttributes(index)) {
    const text = code.text(index);
    if (QUALIFIERS.has(text) || CLASS_KEYS.has(text) || text === "typename") {
      index++;
      continue;
    }
    if (BUILTIN_TYPES.has(text) || text === "auto") index++;
    else if (TYPE_OPERATORS.has(text) || (!hasType && startsName(code, index))) index = readName(code, index).to;
    else return index;
    hasType = true;
  }
}

function afterOperator(code: Code, from: number): number {
  const [text, next] = [code.text(from), code.text(from + 1)];
  if (text === "") throw new Unreadable();
  if (text === "new" || text === "delete") return next === "[" && code.text(from + 2) === "]" ? from + 3 : from + 1;
  if (text === "(" || text === "[") return code.after(from);
  if (text === '""' && code.tokens[from + 1]?.kind === "name") return from + 2;
  if (text === "co_await" || (code.tokens[from]?.kind !== "name" && text !== "::")) return from + 1;
  return afterPointerOperators(code, afterTypeWords(code, from));
}

/** Skips `*`, `&`, `Class::*`, `...` and their qualifiers. */
export function afterPointerOperators(code: Code, from: number): number {
  for (let index = from; ; ) {
    const text = code.text(index);
    if (text === "*" || text === "&" || text === "&&" || text === "..." || QUALIFIERS.has(text)) {
      index++;
    } else if (code.isAttribute(index)) {
      index = code.afterAttributes(index);
    } else {
      const isNamed = code.isIdentifier(index) || text === "::" || TYPE_OPERATORS.has(text);
      const end = isNamed ? readName(code, index).to : index;
      if (!isNamed || code.text(end) !== "::" || code.text(end + 1) !== "*") return index;
      index = end + 2;
    }
  }
}

/** Reads a name such as `::a::B<int>::~B` or `decltype(x)::type`. It stops before a `::*`. */
export function readName(code: Code, from: number): Name {
  const parts: string[] = [];
  let index = code.text(from) === "::" ? from + 1 : from;
  for (;;) {
    if (code.text(index) === "template") index++;
    const last = index;
    const text = code.text(index);
    if (text === "operator") index = afterOperator(code, index + 1);
    else if (text === "~" && code.isIdentifier(index + 1)) index += 2;
    else if (TYPE_OPERATORS.has(text) && code.text(index + 1) === "(") index = code.after(index + 1);
    else if (code.isIdentifier(index)) index++;
    else throw new Unreadable();
    parts.push(index === last + 1 ? text : code.spell({ from: last, to: index }).replace(/ (?=\W)|(?<=\W) /g, ""));
    const hasArguments = code.text(index) === "<";
    if (hasArguments) index = closeAngles(code, index);
    if (text === "operator" || code.text(index) !== "::" || code.text(index + 1) === "*") {
      return { from, to: index, parts, last, isQualified: last > from, hasArguments };
    }
    index++;
  }
}

export function isOperatorName(part: string): boolean {
  return /^operator\W/.test(part);
}

/** Skips a clause such as `requires A<T> && (sizeof(T) > 1) || requires { ... }`, if there is one. */
export function afterRequiresClause(code: Code, from: number): number {
  if (code.text(from) !== "requires") return from;
  for (let index = from + 1; ; index++) {
    if (code.text(index) === "requires")
      index = code.after(code.text(index + 1) === "(" ? code.after(index + 1) : index + 1);
    else if (startsName(code, index)) index = readName(code, index).to;
    else index = code.after(index);
    // The compiler's own traits, such as `__is_class(T)`, are the only calls allowed without parentheses around them.
    if (code.text(index) === "(" && code.text(index - 1).startsWith("__")) index = code.after(index);
    if (code.text(index) !== "&&" && code.text(index) !== "||") return index;
  }
}
