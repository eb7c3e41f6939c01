import { attributesOf, named } from "../outline/attributes.ts";
import { readParameters } from "../outline/parameters.ts";
import type { Scope } from "../outline/scopes.ts";
import {
  type Declaration,
  type Declarator,
  type Entity,
  type Item,
  isBlock,
  lastPart,
  type Name,
  type Signature,
} from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { isDeclaredWeak, removeDefinitionOnly, WEAK } from "./attributes.ts";
import type { Context, KeepReason } from "./context.ts";
import { applied, type Edit, inOrder, insertAt, moveWhole, removeItem, type Split } from "./edits.ts";
import { keptFunction } from "./kept-attributes.ts";
import { makeInline, removeStatic } from "./linkage.ts";
import type { Entry } from "./name-table.ts";

export interface FunctionHead extends Entity {
  name: Name;
  signature: Signature;
}

/** A function with a body, or with `= default`. */
export interface FunctionDefinition extends FunctionHead {
  body: Range;
}

export function asFunctionDefinition(code: Code, declaration: Declaration): FunctionDefinition | undefined {
  const [declarator, other] = declaration.declarators;
  if (!declarator?.name || !declarator.signature || other) return undefined;
  const { name, signature, initializer } = declarator;
  const isDefaulted = initializer && code.text(initializer.from + 1) === "default";
  const body = declaration.body ?? (isDefaulted ? { from: initializer.from, to: declaration.to } : undefined);
  return body && { declaration, declarator, name, signature, body };
}

function inlineKey(code: Code, owner: string | undefined, name: Name, signature: Signature): string {
  const parameters = readParameters(code, signature.open);
  const isEmpty = code.spell(code.inside(signature.open)) === "void";
  return `${owner ?? ""}::${lastPart(name)}/${isEmpty ? 0 : parameters.length}`;
}

function saysInline(code: Code, declaration: Declaration, declarator: Declarator): boolean {
  return (
    declaration.specifiers.words.has("inline") ||
    named(attributesOf(code, declaration, declarator), "always_inline").length > 0
  );
}

/** A function is inline if any declaration says so. To be safe, overloads with as many parameters count as one. */
export function findDeclaredInline(
  code: Code,
  items: readonly Item[],
  found = new Set<string>(),
  owner?: string,
): Set<string> {
  for (const item of items) {
    if (isBlock(item)) findDeclaredInline(code, item.items, found);
    if (item.kind !== "declaration") continue;
    const { definition, words } = item.specifiers;
    if (definition) findDeclaredInline(code, definition.members, found, lastPart(definition.name));
    if (item.body) continue;
    for (const declarator of item.declarators) {
      const { name, signature } = declarator;
      if (name && signature && saysInline(code, item, declarator))
        found.add(inlineKey(code, words.has("friend") ? undefined : owner, name, signature));
    }
  }
  return found;
}

function isDeclaredInline(
  { code, declaredInline, names }: Context,
  { name, signature }: FunctionDefinition,
  scope: Scope,
): boolean {
  if (declaredInline.size === 0) return false;
  const qualifier = { ...name, parts: name.parts.slice(0, -1) };
  const isMember = name.parts.length > 1 && names.lookUp(qualifier, scope.path) !== "namespace";
  return declaredInline.has(inlineKey(code, isMember ? name.parts.at(-2) : undefined, name, signature));
}

/** Why importers need this function's body, if they do. */
export function keepReason(
  code: Code,
  { declaration, declarator, name, signature }: FunctionDefinition,
): KeepReason | undefined {
  const { words, placeholder } = declaration.specifiers;
  if (declaration.template === "template") return "template";
  if (words.has("constexpr") || words.has("consteval")) return "constexpr";
  if (saysInline(code, declaration, declarator)) return "inline";
  const isPlaceholder = (range: Range): boolean => code.has(range, "auto");
  if (readParameters(code, signature.open).some((each) => isPlaceholder(each) && !code.has(each, "->")))
    return "template";
  if (signature.returns ? isPlaceholder(signature.returns) : placeholder || isPlaceholder(name)) return "deduced";
  return undefined;
}

/** The same for a function at namespace scope, which an earlier declaration can make inline. */
export function neededByImporters(
  context: Context,
  definition: FunctionDefinition,
  scope: Scope,
): KeepReason | undefined {
  return keepReason(context.code, definition) ?? (isDeclaredInline(context, definition, scope) ? "inline" : undefined);
}

/** A definition may not repeat the default arguments of its prototype. */
export function removeDefaultArguments(code: Code, signature: Signature): Edit[] {
  return readParameters(code, signature.open).flatMap(({ defaultArgument }): Edit[] =>
    defaultArgument ? [{ ...defaultArgument, insert: [], trim: "before" }] : [],
  );
}

export function leavePrototype(body: Range): Edit {
  return { ...body, insert: [";"], trim: "before" };
}

/** Which function template a specialization or an instantiation belongs to depends on the overloads above it. */
export function mayRebind({ names }: Context, declaration: Declaration, scope: Scope): boolean {
  const name = declaration.declarators[0]?.name;
  if (!name || declaration.template === "none") return false;
  const entries = names.declarations([...scope.path, ...name.parts.slice(0, -1)], lastPart(name));
  const isPrimary = ({ item }: Entry): boolean => item.kind === "declaration" && item.template === "template";
  return (entries.findLast(isPrimary)?.item.from ?? 0) > declaration.from;
}

/** Splits a function that is defined at namespace scope. */
export function splitFunction(context: Context, definition: FunctionDefinition, scope: Scope): Split {
  const { code } = context;
  const { declaration, declarator, name, signature, body } = definition;
  const path = [...scope.path, ...name.parts.slice(0, -1)];
  const defaults = removeDefaultArguments(code, signature);
  // A qualified name was declared before, so importers need no prototype unless this is a specialization.
  const isKnown = name.isQualified && declaration.template === "none";
  const needed = neededByImporters(context, definition, scope);
  let obstacle: string | undefined;
  if (isKnown && defaults.length > 0) obstacle = "its definition adds a default argument";
  if (mayRebind(context, declaration, scope))
    obstacle = "if moved, it could specialize a later template of the same name";
  const kept = needed ?? (obstacle === undefined ? undefined : "unmovable");
  context.bodies.push({ declaration, range: body, path, kept, obstacle });
  if (kept) {
    const isInline = kept === "template" || kept === "constexpr";
    const linkage = isInline ? removeStatic(declaration, scope) : makeInline(code, declaration, scope);
    const split = keptFunction(code, definition, scope.path);
    return { ...split, edits: inOrder([...linkage, ...split.edits]) };
  }
  if (scope.path.length === 0 && name.parts.join() === "main") return moveWhole(declaration);
  const linkage = removeStatic(declaration, scope);
  const head = code.afterAttributes((declaration.specifiers.linkage ?? declaration.specifiers.from - 1) + 1);
  const weak = isDeclaredWeak(context, declarator, path) ? [insertAt(head, `${WEAK} `)] : [];
  const prototype = inOrder([...linkage, ...removeDefinitionOnly(code, declaration, declarator), leavePrototype(body)]);
  return {
    edits: isKnown ? [removeItem(declaration)] : prototype,
    definition: [
      { mark: declaration.from },
      ...applied(code, declaration, inOrder([...weak, ...linkage, ...defaults])),
    ],
  };
}
