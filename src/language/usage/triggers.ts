// Decides under which names a declaration can affect other code. The rules list what is known to act through its name
// alone. Everything else counts for all the users of its class or namespace, or for every importer.
import { dependsOnObjectFile } from "../batching/object-file.ts";
import { hasDynamicInit } from "../dynamic-init.ts";
import { ASM_WORDS } from "../lex/keywords.ts";
import { type Declaration, type Item, lastPart, type Statement } from "../outline/syntax.ts";
import { type Code, type Range, without } from "../preprocess/code.ts";
import { declaredBy, declaredType } from "../split/declared.ts";
import { ALL_TEMPLATE_MEMBERS, isTracked } from "./words.ts";

/** Stands for no particular name: the declaration counts wherever its class or namespace is used. */
export const NO_NAMES: readonly string[] = [];

function ifTracked(names: readonly string[]): readonly string[] {
  return names.every(isTracked) ? names : NO_NAMES;
}

/** The part of a declaration outside its body. */
export function headOf(item: Item): Range[] {
  return without(item, item.kind === "declaration" ? item.body : undefined);
}

export function isFunction({ declarators, specifiers }: Declaration): boolean {
  const [declarator] = declarators;
  return (
    declarators.length === 1 &&
    declarator?.shape === "function" &&
    !specifiers.definition &&
    !specifiers.words.has("typedef")
  );
}

/** Whether the compiler may generate code or data for it, or change its own settings, though nothing uses it. */
export function actsUnreferenced(code: Code, item: Item, inClass: boolean): boolean {
  if (dependsOnObjectFile(code, item) || code.has(item, "_Pragma")) return true;
  if (item.kind !== "declaration") return item.kind === "asm" || item.kind === "unreadable";
  // An `asm` label also renames the calls that the compiler makes up, such as those to `memcpy`.
  if (headOf(item).some((range) => code.find(range, (text) => ASM_WORDS.has(text)) >= 0)) return true;
  const { words } = item.specifiers;
  if (!isFunction(item) || item.template === "instantiation") return hasDynamicInit(code, item, inClass);
  if (inClass || item.template === "template") return false;
  // `inline T x(y);` may be a variable, and GCC compiles a `static` function that nothing calls.
  if (item.declarators[0]?.asVariable) return words.has("inline") || words.has("static");
  return item.body !== undefined && !words.has("inline") && !words.has("constexpr") && !words.has("consteval");
}

/**
 * Whether instantiating a template can affect code that does not use the instance: it initializes a static member before
 * `main`, defines a friend for other types, or remembers whether a type was complete at that point.
 */
export function hasInstanceEffects(code: Code, item: Item, templateName?: string): boolean {
  if (item.kind !== "declaration" || (templateName === undefined && item.template !== "template")) return false;
  const { words, definition } = item.specifiers;
  const testsCompleteness = code.has(item, "sizeof") && code.has(item, "requires", "decltype");
  if (dependsOnObjectFile(code, item) || (testsCompleteness && !isFunction(item))) return true;
  const name = templateName ?? lastPart(definition?.name);
  if (definition?.members.some((member) => hasInstanceEffects(code, member, name))) return true;
  if (words.has("friend")) return item.body !== undefined && !headOf(item).some((range) => code.has(range, name));
  const isData = item.declarators.some(({ shape, asVariable }) => shape !== "function" || asVariable);
  return isData && !words.has("constexpr") && (item.template === "template" || words.has("inline"));
}

/** A function declaration instantiates nothing, unless it has a template's name or an expression in it. */
export function hasCode(code: Code, item: Item): boolean {
  if (item.kind !== "declaration" || !isFunction(item) || item.body) return true;
  const isNamedValue = (text: string, index: number): boolean => text === "=" && code.isIdentifier(index + 1);
  return code.has(item, "<", "decltype", "sizeof", "requires", "[", "{") || code.find(item, isNamedValue) >= 0;
}

function statementNames(code: Code, statement: Statement, inClass: boolean): readonly string[] {
  const { kind, name } = statement;
  // `using Kind = enum { small };` declares `small` too.
  const isNamed =
    (kind === "alias" && !code.has(statement, "{")) || kind === "concept" || (kind === "using" && !inClass);
  return isNamed && name !== undefined ? ifTracked([name]) : NO_NAMES;
}

/** The lambdas in a class's declarations are numbered in order, and the number is part of their mangled names. */
function hasLambdaInHead(code: Code, item: Item): boolean {
  const endsCapture = (text: string, index: number): boolean => text === "]" && /^[({<]$/.test(code.text(index + 1));
  return headOf(item).some((range) => code.find(range, endsCapture) >= 0);
}

/** The names of a member of a class that is not a template. An override needs no rule: its base class spells its name. */
export function memberNames(code: Code, item: Declaration | Statement, className: string): readonly string[] {
  if (hasLambdaInHead(code, item)) return NO_NAMES;
  if (item.kind !== "declaration") return statementNames(code, item, true);
  const { words, definition } = item.specifiers;
  if (isFunction(item)) {
    const name = item.declarators[0]?.name;
    const isSpecial = words.has("virtual") || name?.isQualified || lastPart(name) === className;
    return isSpecial ? NO_NAMES : ifTracked([lastPart(name)]);
  }
  // Unnamed types are numbered too.
  const isNamed = words.has("static") || words.has("typedef") || item.declarators.length === 0;
  if (!isNamed || words.has("friend") || (definition && !definition.name)) return NO_NAMES;
  return ifTracked(declaredBy(code, item, true).map(({ name }) => name));
}

export interface Triggers {
  names: readonly string[];
  /** The class that it is a member of, if it is defined outside that class. */
  owner?: string;
}

/** For a declaration at namespace scope. `isClass` tells the classes that the header has defined there. */
export function namespaceTriggers(
  code: Code,
  item: Declaration | Statement,
  isClass: (name: string) => boolean,
): Triggers {
  if (item.kind !== "declaration") return { names: statementNames(code, item, false) };
  const name = item.declarators.length === 0 ? declaredType(item) : item.declarators[0]?.name;
  const isQualified = [declaredType(item), ...item.declarators.map((each) => each.name)].some(
    (each) => each?.isQualified,
  );
  if (!isQualified) return { names: ifTracked(declaredBy(code, item).map((each) => each.name)) };
  if (!name || item.declarators.length > 1 || item.specifiers.definition) return { names: NO_NAMES };
  const qualifier = name.parts.at(-2) ?? "";
  const names = item.specifiers.type.length === 0 ? NO_NAMES : ifTracked([lastPart(name)]);
  return {
    names: names.length > 0 && item.template !== "none" ? [...names, ALL_TEMPLATE_MEMBERS] : names,
    owner: isClass(qualifier) ? qualifier : undefined,
  };
}
