import { ASM_WORDS, QUALIFIERS, wordSet } from "../lex/keywords.ts";
import type { Code } from "../preprocess/code.ts";
import { MAX_NESTING } from "../source.ts";
import { listItemEnd } from "./angles.ts";
import {
  afterPointerOperators,
  afterRequiresClause,
  afterTypeWords,
  readName,
  startsName,
  Unreadable,
} from "./names.ts";
import { type Reading, readingOf } from "./parameters.ts";
import type { Declarator, Initializer, Shape, Signature } from "./syntax.ts";

interface DeclaratorPlace {
  /** The end of the enclosing block. */
  limit: number;
  /** Whether `(...)` after the name can be an initializer, as it cannot for a member or a typedef. */
  takesArguments: boolean;
  /** Whether it can be a structured binding. */
  takesBinding: boolean;
}

type Core = Omit<Declarator, "from" | "to" | "initializer" | "otherwise">;

const AFTER_PARAMETERS_ONLY = wordSet("{ : = ( [ -> & && const volatile noexcept throw try requires override final");

function pointerShape(code: Code, from: number, to: number): Shape {
  for (let index = to - 1; index >= from; index--) {
    if (code.partner(index) >= 0) index = code.partner(index);
    else if (code.text(index) === "*") return "pointer";
    else if (code.text(index).startsWith("&")) return "reference";
  }
  return "simple";
}

function afterReturnType(code: Code, from: number, depth: number): number {
  let index = afterPointerOperators(code, afterTypeWords(code, from));
  while (code.text(index) === "(" || code.text(index) === "[") {
    index = code.text(index) === "[" ? code.after(index) : signatureEnd(readSignature(code, index, depth + 1));
  }
  return index;
}

function readSignature(code: Code, open: number, depth = 0): Signature {
  if (depth > MAX_NESTING) throw new Unreadable();
  let index = code.after(open);
  for (;;) {
    const text = code.text(index);
    if (QUALIFIERS.has(text) || text === "&" || text === "&&") index++;
    else if (text === "noexcept" || text === "throw")
      index = code.text(index + 1) === "(" ? code.after(index + 1) : index + 1;
    else break;
  }
  const end = code.afterAttributes(index);
  const returns = code.text(end) === "->" ? { from: end + 1, to: afterReturnType(code, end + 1, depth) } : undefined;
  return { open, qualifiersEnd: index, end, returns };
}

function signatureEnd(signature: Signature): number {
  return signature.returns?.to ?? signature.end;
}

function readParentheses(code: Code, core: Core, open: number): Reading {
  if (AFTER_PARAMETERS_ONLY.has(code.text(code.after(open)))) return "parameters";
  return core.name && code.text(core.name.last) === "operator" ? "parameters" : readingOf(code, open);
}

/** Reads a declarator's name and what surrounds it. `open` is set if parentheses could be parameters or arguments. */
function readCore(code: Code, from: number, place: DeclaratorPlace, ifAmbiguous: Reading): Core & { open?: number } {
  let index = afterPointerOperators(code, from);
  const outerShape = pointerShape(code, from, index);
  let core: Core & { open?: number } = { shape: "simple", typeEnd: index };
  if (code.text(index) === "(") {
    core = readCore(code, index + 1, { ...place, takesArguments: false, takesBinding: false }, ifAmbiguous);
    if (code.afterAttributes(core.typeEnd) !== code.partner(index)) throw new Unreadable();
    index = code.after(index);
  } else if (code.text(index) === "[" && place.takesBinding) {
    return { shape: "binding", bracket: index, typeEnd: code.after(index) };
  } else if (startsName(code, index)) {
    core.name = readName(code, index);
    index = core.name.to;
  }
  for (let isFirst = true; ; isFirst = false) {
    const at = code.afterAttributes(index);
    if (code.text(at) === "[") {
      if (core.shape === "simple") core = { ...core, shape: "array", bracket: at };
      index = code.after(at);
      continue;
    }
    if (code.text(at) !== "(" || !isFirst) break;
    let reading = place.takesArguments ? readParentheses(code, core, at) : "parameters";
    if (reading === "either") [core.open, reading] = [at, ifAmbiguous];
    if (reading === "arguments") break;
    const signature = readSignature(code, at);
    if (core.shape === "simple") core = { ...core, shape: "function", signature };
    index = signatureEnd(signature);
  }
  return { ...core, shape: core.shape === "simple" ? outerShape : core.shape, typeEnd: index };
}

function afterTrailers(code: Code, from: number, core: Core, limit: number): number {
  for (let index = from; ; ) {
    const text = code.text(index);
    if (code.isAttribute(index)) index = code.afterAttributes(index);
    else if (ASM_WORDS.has(text)) index = code.after(index + 1);
    else if (core.shape === "function" && (text === "override" || text === "final")) index++;
    else if (text === "requires") index = afterRequiresClause(code, index);
    // A bit-field's width, with its initializer if it has one.
    else if (core.shape !== "function" && text === ":") return listItemEnd(code, index + 1, limit);
    else return index;
  }
}

function readInitializer(code: Code, from: number, shape: Shape, limit: number): Initializer | undefined {
  const style = code.text(from);
  if (style === "=") return { style, from, to: listItemEnd(code, from + 1, limit) };
  return shape !== "function" && (style === "(" || style === "{") ? { style, from, to: code.after(from) } : undefined;
}

export function readDeclarator(
  code: Code,
  from: number,
  place: DeclaratorPlace,
  ifAmbiguous: Reading = "parameters",
): Declarator {
  const { open, ...core } = readCore(code, from, place, ifAmbiguous);
  const to = afterTrailers(code, core.typeEnd, core, place.limit);
  const declarator: Declarator = { ...core, from, to, initializer: readInitializer(code, to, core.shape, place.limit) };
  if (open !== undefined && ifAmbiguous === "parameters")
    declarator.asVariable = readDeclarator(code, from, place, "arguments");
  return declarator;
}
