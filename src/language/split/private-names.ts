// `static` and unnamed-namespace names are private to the definition, unless code that stays in the declaration
// references them. Then they are shared: they are split like other names and get linkage, so that there is one
// instance.
//
//   static int count;
//   inline int next() { return ++count; }   // importers compile this, so `count` is shared

import { getOrCreate } from "../../support/concurrency.ts";
import { BUILTIN_TYPES, wordSet } from "../lex/keywords.ts";
import { isOperatorName } from "../outline/names.ts";
import { parameterTypesOf, readParameters } from "../outline/parameters.ts";
import type { Scope, ScopedItem } from "../outline/scopes.ts";
import { type Declaration, type Item, isBlock, lastPart } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { Context } from "./context.ts";
import { declaredBy, declaredType, isAnonymousUnion, isTypeKind } from "./declared.ts";
import { applied, isRange, type Split } from "./edits.ts";
import { MAX_OVERLOADS } from "./name-table.ts";

/** The standard library and the language call these without the caller naming them. */
const CALLED_IMPLICITLY = wordSet("swap begin end get make_error_code make_error_condition iter_swap iter_move");

/** A made-up name that every body or expression references. */
const ANY_CODE = "any code";

export function isCalledImplicitly(name: string): boolean {
  return isOperatorName(name) || name.startsWith("operator ") || CALLED_IMPLICITLY.has(name);
}

function redeclaresStatic({ code, names }: Context, declaration: Declaration, scope: Scope): boolean {
  return declaration.declarators.some((own) => {
    const earlier = own.name && !own.name.isQualified ? names.declarations(scope.path, lastPart(own.name)) : [];
    return earlier.slice(0, MAX_OVERLOADS).some(({ item, declarator }) => {
      const isStatic =
        item.kind === "declaration" && item.from < declaration.from && item.specifiers.words.has("static");
      return isStatic && parameterTypesOf(code, own) === parameterTypesOf(code, declarator);
    });
  });
}

export function isPrivate(context: Context, { item, scope }: ScopedItem): boolean {
  if (scope.unnamedDepth > 0) return true;
  return item.kind === "declaration" && (item.specifiers.words.has("static") || redeclaresStatic(context, item, scope));
}

/** The item is shared if one of these names is: those that it declares, and the class whose member it defines. */
function ownerNames({ code, names }: Context, { item, scope }: ScopedItem): string[] {
  const declared = declaredBy(code, item).map((each) => each.name);
  if (isBlock(item)) return item.names;
  if (item.kind !== "declaration") return declared;
  for (const name of [declaredType(item), ...item.declarators.map((declarator) => declarator.name)]) {
    if (!name || (!name.isQualified && item.template !== "instantiation")) continue;
    const isMember =
      name.isQualified && names.lookUp({ ...name, parts: name.parts.slice(0, -1) }, scope.path) !== "namespace";
    declared.push(...(isMember ? name.parts.slice(0, -1) : [lastPart(name)]));
  }
  return declared;
}

/** Some private items affect the code after them without being named by it. */
function isAlwaysShared({ item, scope }: ScopedItem): boolean {
  if (item.kind === "using-namespace") return true;
  // In `static struct X { } x;` the class itself is not private.
  const definition = item.kind === "declaration" && !isAnonymousUnion(item) ? item.specifiers.definition : undefined;
  return (
    scope.unnamedDepth === 0 && definition !== undefined && (definition.name !== undefined || definition.key === "enum")
  );
}

/** The positions where members and parameters are declared. These are not references to a private name. */
export function ownNamePositions(code: Code, item: Item, inClass = false, found = new Set<number>()): Set<number> {
  if (item.kind !== "declaration") return found;
  for (const member of item.specifiers.definition?.members ?? []) ownNamePositions(code, member, true, found);
  for (const { name, signature, asVariable } of item.declarators) {
    if (name && inClass && !item.specifiers.words.has("friend")) found.add(name.last);
    if (signature && !asVariable)
      for (const { nameAt } of readParameters(code, signature.open)) found.add(nameAt ?? -1);
  }
  return found;
}

function parameterNames(code: Code, item: Item): string[] {
  const lists = item.kind === "declaration" ? item.declarators.flatMap(({ signature }) => signature?.open ?? []) : [];
  return lists.flatMap((open) => code.tokens.slice(open, code.partner(open)).map((token) => token.text));
}

function startsCode(code: Code, index: number): boolean {
  const text = code.text(index);
  return (
    text === "return" ||
    text === "static_assert" ||
    text === "decltype" ||
    (text === "{" && !code.isIdentifier(index - 1)) ||
    (text === "=" && code.isIdentifier(index + 1))
  );
}

/** Whether this name clearly follows `.` or `->`, or declares a local variable. */
function isMemberOrLocal(code: Code, index: number): boolean {
  const before = code.text(index - 1);
  if (before === "->") return code.isIdentifier(index - 2);
  return before === "." || (BUILTIN_TYPES.has(before) && code.text(index + 1) !== "(");
}

/**
 * Splits the public items and, transitively, the private ones that those need. Items that are not in the result stay
 * private. `bodyImports` has the last name part of each body import, which the declaration cannot see.
 */
export function splitVisibleItems(
  context: Context,
  scoped: readonly ScopedItem[],
  bodyImports: ReadonlySet<string>,
  split: (scoped: ScopedItem) => Split,
): Map<Item, Split> {
  const { code } = context;
  const splits = new Map<Item, Split>();
  const queue: ScopedItem[] = [];
  const waiting = new Map<string, ScopedItem[]>();
  const wait = (name: string, each: ScopedItem): void => void getOrCreate(waiting, name, () => []).push(each);
  const release = (name: string): void => {
    for (const each of waiting.get(name) ?? []) queue.push(each);
    waiting.delete(name);
  };

  const privates = new Set(scoped.filter((each) => isPrivate(context, each) && !isAlwaysShared(each)));
  const privateTypes = new Set(
    [...privates].flatMap(({ item }) =>
      declaredBy(code, item)
        .filter((each) => isTypeKind(each.kind))
        .map((each) => each.name),
    ),
  );
  for (const each of scoped) {
    if (!privates.has(each)) {
      queue.push(each);
      continue;
    }
    const names = ownerNames(context, each);
    for (const name of names) wait(name, each);
    if (!names.some(isCalledImplicitly)) continue;
    // An operator is shared along with the private type that it takes, or else if any code might call it.
    const mentioned = parameterNames(code, each.item);
    const types = mentioned.filter((name) => privateTypes.has(name));
    if (!mentioned.some((name) => bodyImports.has(name)))
      for (const name of types.length > 0 ? types : [ANY_CODE]) wait(name, each);
  }

  function noteMentions({ from, to }: Range, ownNames: Set<number>): void {
    for (let index = from; index < to; index++) {
      const text = code.text(index);
      if (startsCode(code, index)) release(ANY_CODE);
      if (waiting.has(text) && !ownNames.has(index) && (privateTypes.has(text) || !isMemberOrLocal(code, index)))
        release(text);
    }
  }

  for (const each of queue) {
    if (splits.has(each.item)) continue;
    const result = split(each);
    splits.set(each.item, result);
    if (waiting.size === 0 || isBlock(each.item)) continue;
    const ownNames = ownNamePositions(code, each.item);
    for (const piece of applied(code, each.item, result.edits)) if (isRange(piece)) noteMentions(piece, ownNames);
  }
  return splits;
}
