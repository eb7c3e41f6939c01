import { BUILTIN_TYPES, INTEGER_TYPES, wordSet } from "../lex/keywords.ts";
import type { Path } from "../outline/scopes.ts";
import type { Entity, Name, Specifiers } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { NameKind } from "./declared.ts";
import { isStandardInteger, standardKind } from "./standard-names.ts";

interface NameLookup {
  lookUp(name: Name, path: Path): NameKind | undefined;
}

type TypeClass = "integer" | "floating" | "class" | "unknown";

const ARITHMETIC = wordSet(
  "= + - * / % << >> & | ^ ~ ! ( ) { } < > <= >= == != && || ? : true false sizeof static_cast",
);
const BUILTIN_NUMBER = /^(0[xX][\da-fA-F']+|0[bB][01']+|[\d']*\.?[\d']*([eE][+-]?\d+)?)([uUlLzZ]*|[fF])$/;

export function typeClassOf(code: Code, names: NameLookup, path: Path, specifiers: Specifiers): TypeClass {
  const { definition, typeName, type } = specifiers;
  if (definition) return definition.key === "enum" ? "integer" : "class";
  if (typeName) {
    const kind = names.lookUp(typeName, path) ?? standardKind(typeName);
    if (kind === "enum" || isStandardInteger(typeName)) return "integer";
    return kind === "class" || standardKind(typeName) === "template" ? "class" : "unknown";
  }
  const builtin = type.map((piece) => code.text(piece.from)).filter((word) => BUILTIN_TYPES.has(word));
  return builtin.length === 0 ? "unknown" : builtin.every((word) => INTEGER_TYPES.has(word)) ? "integer" : "floating";
}

/** A name without template arguments, such as `a::b`. */
export function simpleNameAt(code: Code, from: number): Name {
  const parts: string[] = [];
  let last = code.text(from) === "::" ? from + 1 : from;
  while (parts.push(code.text(last)) && code.text(last + 1) === "::" && code.isIdentifier(last + 2)) last += 2;
  return { from, to: last + 1, parts, last, isQualified: last > from, hasArguments: false };
}

export function isBuiltinLiteral(code: Code, index: number): boolean {
  const { kind, text } = code.token(index);
  return (kind === "number" && BUILTIN_NUMBER.test(text)) || (kind === "char" && text.endsWith("'"));
}

/** Whether an initializer is arithmetic on literals and known constants alone. */
export function isConstantArithmetic(code: Code, names: NameLookup, path: Path, { from, to }: Range): boolean {
  for (let index = from; index < to; index++) {
    const text = code.text(index);
    if (isBuiltinLiteral(code, index) || ARITHMETIC.has(text) || BUILTIN_TYPES.has(text)) continue;
    const name = simpleNameAt(code, index);
    if (!code.isIdentifier(name.last) || names.lookUp(name, path) !== "constant") return false;
    index = name.last;
  }
  return true;
}

export function isIntegerConstant(code: Code, names: NameLookup, path: Path, entity: Entity): boolean {
  const { specifiers } = entity.declaration;
  const { words, placeholder } = specifiers;
  const { shape, initializer } = entity.declarator;
  if (shape !== "simple" || !initializer || words.has("volatile")) return false;
  if (!words.has("const") && !words.has("constexpr")) return false;
  const isInteger = typeClassOf(code, names, path, specifiers) === "integer";
  if (isInteger && words.has("constexpr")) return true;
  const mayBeFloating = code.find(initializer, (text) => /^(float|double)$|^[\d']*(\.|[\d][eE])/.test(text)) >= 0;
  const isList = code.text(initializer.from + 1) === "{";
  return (
    (isInteger || (placeholder !== undefined && !mayBeFloating && !isList)) &&
    isConstantArithmetic(code, names, path, initializer)
  );
}
