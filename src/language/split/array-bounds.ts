import { BUILTIN_TYPES } from "../lex/keywords.ts";
import { splitList } from "../outline/angles.ts";
import { type Entity, type Initializer, lastPart } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { Context } from "./context.ts";

const SIMPLE_STRING = /^"((?:[^"\\\x80-\xff]|\\[ntr"'\\?abfv])*)"$/;

function stringLength(code: Code, { from, to }: Range): number | undefined {
  let length = 1;
  for (let index = from; index < to; index++) {
    const content = code.text(index).length < 10_000 ? SIMPLE_STRING.exec(code.text(index))?.[1] : undefined;
    if (content === undefined) return undefined;
    length += content.replace(/\\./g, "x").length;
  }
  return length;
}

/** Counts the elements, unless brace elision, designators or escapes make the count uncertain. */
function countElements(
  { code, embeddedCount }: Context,
  { declaration, declarator }: Entity,
  initializer: Initializer,
): number | undefined {
  const open = initializer.style === "=" ? initializer.from + 1 : initializer.from;
  if (code.text(open) !== "{") return stringLength(code, { from: open, to: initializer.to });
  const inside = code.inside(open);
  const elements = splitList(code, inside);
  // An `#include` among the elements may bring more of them. A single `#embed` brings a known number.
  const directives = code.source.text.slice(code.startOf(open), code.endOf(inside.to)).split("#").length - 1;
  const embedded =
    directives === 1 ? elements.map(({ from, to }) => to === from + 1 && embeddedCount(from)).find(Boolean) : undefined;
  if (directives > 0 && !embedded) return undefined;
  if (code.has(inside, "<", "...") || elements.some((element) => code.text(element.from) === "[")) return undefined;
  if (elements.length > 0 && elements.every((element) => code.text(element.from) === "{")) return elements.length;
  const holdsPointers = code.has({ from: declarator.from, to: declarator.name?.from ?? 0 }, "*");
  const holdsNumbers =
    declaration.specifiers.type.some((piece) => BUILTIN_TYPES.has(code.text(piece.from))) &&
    code.tokens[inside.from]?.kind !== "string";
  const hasOneDimension = code.text(code.after(declarator.bracket ?? 0)) !== "[";
  return (holdsPointers || holdsNumbers) && hasOneDimension ? elements.length + (embedded || 1) - 1 : undefined;
}

/** The bound that `int a[] = {...}` takes from its initializer, which importers do not see. */
export function omittedBound(context: Context, variable: Entity): number | undefined {
  const { code, compiler } = context;
  const { shape, bracket, initializer, name } = variable.declarator;
  if (shape !== "array" || bracket === undefined || !initializer || code.text(bracket + 1) !== "]") return undefined;
  return (
    countElements(context, variable, initializer) ??
    compiler.ask("bound", bracket, lastPart(name), variable.declaration.to)
  );
}
