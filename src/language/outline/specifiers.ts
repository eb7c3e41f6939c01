import { BUILTIN_TYPES, CLASS_KEYS, QUALIFIERS, SPECIFIERS, TYPE_OPERATORS } from "../lex/keywords.ts";
import type { Code } from "../preprocess/code.ts";
import { splitList } from "./angles.ts";
import { afterPointerOperators, afterTypeWords, readName, startsName } from "./names.ts";
import { readingOf } from "./parameters.ts";
import { type Item, lastPart, type Name, type Specifiers } from "./syntax.ts";

interface SpecifierPlace {
  /** The name of the enclosing class; empty if it has none, and absent outside a class. */
  className?: string;
  readMembers(open: number, className: string): Item[];
}

const STANDARD_SPELLINGS = new Map([
  ["__inline", "inline"],
  ["__inline__", "inline"],
  ["__const", "const"],
  ["__const__", "const"],
  ["__thread", "thread_local"],
  ["_Thread_local", "thread_local"],
]);

/** Whether a name that comes before any type is that of a constructor, destructor, conversion or deduction guide. */
function isDeclaredName(code: Code, name: Name, className: string | undefined): boolean {
  if (code.text(name.last) === "operator" || code.text(name.last) === "~") return true;
  const open = code.afterAttributes(name.to);
  if (code.text(open) !== "(") return false;
  const next = code.text(code.after(open));
  const last = lastPart(name);
  // In `X (*f)();` and `X (f)();` the parentheses belong to another member's declarator.
  if (!name.isQualified && last === className)
    return next !== "(" && (next !== "[" || code.isAttribute(code.after(open)));
  if (next === "->" || (name.isQualified && name.parts.at(-2) === last)) return true;
  // A constructor may also be defined through another name of its class.
  return name.isQualified && (next === ":" || next === "try" || readingOf(code, open) === "parameters");
}

function readBases(code: Code, from: number, to: number): Name[] {
  return splitList(code, { from, to }).map((base) => {
    let index = code.afterAttributes(base.from);
    while (/^(public|protected|private|virtual)$/.test(code.text(index))) index++;
    return readName(code, index);
  });
}

function afterBaseClause(code: Code, colon: number): number {
  let index = colon + 1;
  while (index < code.length && !/^[{;)}\]]$/.test(code.text(index))) {
    index = startsName(code, index) ? readName(code, index).to : code.after(index);
  }
  return index;
}

/** Reads `struct X`, or a whole class or enum with its braces, and returns where it ends. */
function readClassKey(code: Code, from: number, specifiers: Specifiers, place: SpecifierPlace): number {
  const key = code.text(from);
  const nameAt = code.afterAttributes(key === "enum" && CLASS_KEYS.has(code.text(from + 1)) ? from + 2 : from + 1);
  const name = code.isIdentifier(nameAt) || code.text(nameAt) === "::" ? readName(code, nameAt) : undefined;
  let index = name?.to ?? nameAt;
  if (/^(final|__final)$/.test(code.text(index)) && /^[:{]$/.test(code.text(index + 1))) index++;
  const colon = code.text(index) === ":" ? index : undefined;
  if (colon !== undefined && key !== "enum") index = afterBaseClause(code, colon);
  else if (colon !== undefined && code.tokens[colon + 1]?.kind !== "number") index = afterTypeWords(code, colon + 1);
  if (code.text(index) !== "{") {
    specifiers.typeName = name;
    return index;
  }
  const bases = colon === undefined || key === "enum" ? [] : readBases(code, colon + 1, index);
  const members = key === "enum" ? [] : place.readMembers(index, lastPart(name));
  let to = code.after(index);
  // A GNU attribute straight after the braces belongs to the type.
  while (code.text(to).startsWith("__attribute")) to = code.after(to + 1);
  specifiers.definition = { from, to, key, name, nameAt, bases, open: index, members };
  return to;
}

function afterPlaceholder(code: Code, index: number): number | undefined {
  if (code.text(index) === "auto") return index + 1;
  const isDecltype = code.text(index) === "decltype" && code.text(index + 2) === "auto" && code.text(index + 3) === ")";
  return isDecltype ? index + 4 : undefined;
}

/** Reads one type specifier and returns where it ends, or undefined if the declarator starts here. */
function readTypePiece(
  code: Code,
  from: number,
  hasType: boolean,
  specifiers: Specifiers,
  place: SpecifierPlace,
): number | undefined {
  const text = code.text(from);
  if (BUILTIN_TYPES.has(text) && !(hasType && text === "char8_t")) return from + 1;
  if (hasType) return undefined;
  if (CLASS_KEYS.has(text)) return readClassKey(code, from, specifiers, place);
  let end = afterPlaceholder(code, from);
  if (end === undefined) {
    if (text !== "typename" && !TYPE_OPERATORS.has(text) && !startsName(code, from)) return undefined;
    const name = readName(code, text === "typename" ? from + 1 : from);
    if (isDeclaredName(code, name, place.className)) return undefined;
    end = afterPlaceholder(code, name.to);
    if (end === undefined) {
      specifiers.typeName = name;
      return name.to;
    }
  }
  specifiers.placeholder = { from, to: end };
  return end;
}

/** Before C++20, words such as `constinit` are identifiers. Used as one, such a word is not followed by another. */
function isUsedAsName(code: Code, index: number): boolean {
  return (
    code.isIdentifier(index) &&
    afterPointerOperators(code, index + 1) === index + 1 &&
    /^[=;,({]$/.test(code.text(index + 1))
  );
}

export function readSpecifiers(code: Code, from: number, place: SpecifierPlace): Specifiers {
  const specifiers: Specifiers = { from, to: from, words: new Map(), attributes: [], type: [] };
  for (let hasType = false; ; ) {
    const at = specifiers.to;
    const text = code.text(at);
    const piece = { from: at, to: at + 1 };
    if (code.isAttribute(at)) {
      piece.to = code.afterAttributes(at);
      specifiers.attributes.push(piece);
    } else if (text === "extern" && code.tokens[at + 1]?.kind === "string") {
      specifiers.linkage = piece.to++;
    } else if (QUALIFIERS.has(text) || (SPECIFIERS.has(text) && !isUsedAsName(code, at))) {
      if (text === "explicit" && code.text(at + 1) === "(") piece.to = code.after(at + 1);
      specifiers.words.set(STANDARD_SPELLINGS.get(text) ?? text, piece);
      if (QUALIFIERS.has(text)) specifiers.type.push(piece);
    } else {
      const end = readTypePiece(code, at, hasType, specifiers, place);
      if (end === undefined) return specifiers;
      piece.to = end;
      specifiers.type.push(piece);
      hasType = true;
    }
    specifiers.to = piece.to;
  }
}
