// Reads the attributes of a declaration, in every syntax and position.
import { wordSet } from "../lex/keywords.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { Declaration, Declarator } from "./syntax.ts";

/** One entry of a list such as `[[gnu::weak, nodiscard]]`. */
export interface Attribute extends Range {
  /** As `__attribute__` spells it, without the underscores of `__weak__`. Another vendor's keeps its namespace. */
  name: string;
  /** The name and the arguments, without the namespace. */
  own: Range;
  /** Whether it is written like `[[nodiscard]]`, with no namespace. */
  isStandard: boolean;
  list: AttributeList;
}

/** `[[...]]`, `__attribute__((...))`, or one with no entries of interest, such as `alignas(...)`. */
export interface AttributeList extends Range {
  isBracketed: boolean;
  attributes: Attribute[];
}

const GNU_NAMESPACES = new Set(["", "gnu", "clang", "_Clang"]);

function withoutUnderscores(word: string): string {
  return word.replace(/^__(.+)__$/, "$1");
}

export function readList(code: Code, start: number): AttributeList {
  const isBracketed = code.text(start) === "[";
  const list: AttributeList = {
    from: start,
    to: code.after(isBracketed ? start : start + 1),
    isBracketed,
    attributes: [],
  };
  if (!isBracketed && !(code.text(start).startsWith("__attribute") && code.text(start + 2) === "(")) return list;
  const inside = code.inside(isBracketed ? start + 1 : start + 2);
  const usesNamespace = code.text(inside.from) === "using" && code.text(inside.from + 2) === ":";
  for (let from = inside.from + (usesNamespace ? 3 : 0); from < inside.to; ) {
    let to = from;
    while (to < inside.to && code.text(to) !== ",") to = code.after(to);
    const isQualified = code.text(from + 1) === "::" && from + 2 < to;
    const namespace = withoutUnderscores(
      isQualified ? code.text(from) : usesNamespace ? code.text(inside.from + 1) : "",
    );
    const own = { from: isQualified ? from + 2 : from, to };
    const word = withoutUnderscores(code.text(own.from));
    const name = GNU_NAMESPACES.has(namespace) ? word : `${namespace}::${word}`;
    if (from < to) list.attributes.push({ from, to, name, own, isStandard: isBracketed && namespace === "", list });
    from = to + 1;
  }
  return list;
}

/** The lists in a range. Only brackets around the token `name` are searched, so parameters' attributes are left out. */
function listsIn(code: Code, { from, to }: Range, name = -1): AttributeList[] {
  const lists: AttributeList[] = [];
  for (let index = from; index < to; ) {
    const list = code.isAttribute(index) ? readList(code, index) : undefined;
    if (list) lists.push(list);
    index = list?.to ?? (index < name && name < code.partner(index) ? index + 1 : code.after(index));
  }
  return lists;
}

/** The lists that apply to what a declarator declares, in source order: the declaration's, and then its own. */
export function attributeListsOf(code: Code, declaration: Declaration, declarator: Declarator): AttributeList[] {
  return [
    ...declaration.specifiers.attributes.flatMap((range) => listsIn(code, range)),
    ...listsIn(code, declarator, declarator.name?.from),
  ];
}

export function attributesOf(code: Code, declaration: Declaration, declarator: Declarator): Attribute[] {
  return attributeListsOf(code, declaration, declarator).flatMap((list) => list.attributes);
}

/** The attributes with one of these names. Compilers ignore `[[weak]]`, which lacks its namespace, and so does this. */
export function named(attributes: readonly Attribute[], names: ReadonlySet<string> | string): Attribute[] {
  return attributes.filter(
    ({ name, isStandard }) => !isStandard && (typeof names === "string" ? name === names : names.has(name)),
  );
}

/** With one of these, a declaration is a definition, although it has no body or initializer. */
export const DEFINING = wordSet("alias ifunc");

export function isDefining(attributes: readonly Attribute[]): boolean {
  return named(attributes, DEFINING).length > 0 && named(attributes, "weakref").length === 0;
}
