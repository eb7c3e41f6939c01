// What patching needs to know of a unit's definitions: their names, and which of them other members of a batch build in.
import type { Analysis } from "../analysis.ts";
import type { Header } from "../emit/generate.ts";
import { isOperatorName } from "../outline/names.ts";
import { mangle, scopedItems } from "../outline/scopes.ts";
import { type Declaration, type Declarator, type Item, isBlock, lastPart } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { declaredType } from "../split/declared.ts";
import { isStandardInteger } from "../split/standard-names.ts";

export interface Definitions {
  /** The unit's name as it appears in the names that lev generates for it. */
  unitSymbol: string;
  /** A `definitionName` for each function or variable that it may define. */
  names: string[];
  /**
   * The names whose definitions the compiler may have built into other members of the batch:
   *
   *   A: extern const int limit;  #body  const int limit = 5;
   *   B: int f() { return limit; }   // after A in a batch, this returns 5 without reading the variable
   */
  inlinable: string[];
}

/** The last two parts of a qualified name. Constructors, destructors and operators all have an empty name. */
export function definitionName(scope: string | undefined, name: string): string {
  return `${scope ?? ""}::${name}`;
}

function namesDefinedBy(item: Item, namespace: string | undefined, hasLinkage = false, className?: string): string[] {
  if (isBlock(item)) {
    const inner = item.kind === "global" ? undefined : (item.names.at(-1) ?? namespace);
    return item.items.flatMap((each) => namesDefinedBy(each, inner, hasLinkage || item.kind === "linkage"));
  }
  if (item.kind !== "declaration" || item.template === "template") return [];
  const { words, definition, type, linkage } = item.specifiers;
  const scope = words.has("friend") ? namespace : (className ?? namespace);
  const members =
    definition?.members.flatMap((each) => namesDefinedBy(each, namespace, false, lastPart(definition.name))) ?? [];
  const own = item.declarators.flatMap(({ name, shape, initializer, asVariable }) => {
    const isDeclared = !item.body && !initializer && !asVariable && (shape === "function" || words.has("extern"));
    if (!name || isDeclared) return [];
    const last = type.length > 0 && !isOperatorName(lastPart(name)) ? lastPart(name) : "";
    const hasC = hasLinkage || linkage !== undefined;
    return [definitionName(name.parts.at(-2) ?? scope, last), ...(hasC ? [definitionName(undefined, last)] : [])];
  });
  return [...members, ...own];
}

function mayBeConstant(code: Code, { specifiers: { words, typeName } }: Declaration, declarator: Declarator): boolean {
  const { shape, asVariable } = declarator;
  if (shape === "function" && !asVariable) return false;
  if (shape === "reference" || code.has(declarator, "const")) return true;
  return shape !== "pointer" && (words.has("const") || (typeName !== undefined && !isStandardInteger(typeName)));
}

function isInlinable(code: Code, item: Declaration): boolean {
  const { words, attributes } = item.specifiers;
  if (words.has("static") || words.has("typedef")) return false;
  if (item.template !== "none" || words.has("inline") || words.has("constexpr") || attributes.length > 0) return true;
  return item.declarators.some((each) => mayBeConstant(code, item, each));
}

/**
 * Whether even an unoptimizing GCC uses the definition of one of the unit's variables in the code of importers that follow
 * it in a batch. It reads the elements of a constant array, and sees whether a `thread_local` has an initializer to run.
 */
export function exposesVariable({ unit: { code }, items, path, split }: Analysis, header: Header | undefined): boolean {
  const kept = new Uint8Array(code.length);
  for (const { from, to } of header?.excerpt.ranges ?? []) kept.fill(1, from, to);
  const exposes = (item: Item, isVisible: boolean): boolean => {
    if (item.kind !== "declaration" || item.template === "template") return false;
    const { words, definition } = item.specifiers;
    if (words.has("thread_local") || definition?.members.some((member) => exposes(member, isVisible))) return true;
    const isMoved = ({ initializer }: Declarator): boolean => initializer !== undefined && !kept[initializer.to - 1];
    return isVisible && item.declarators.some((each) => isMoved(each) && mayBeConstant(code, item, each));
  };
  return scopedItems(items, path).some(({ item }) => exposes(item, split?.visible.has(item) ?? false));
}

export function definitionsOf({ unit: { code }, items, path, split }: Analysis): Definitions {
  const inlinable = scopedItems(items, path).flatMap(({ item, scope }) => {
    if (item.kind !== "declaration" || split?.visible.has(item) || scope.unnamedDepth > 0 || !isInlinable(code, item))
      return [];
    const names = item.declarators.length > 0 ? item.declarators.map(({ name }) => name) : [declaredType(item)];
    // A constructor or an operator is used wherever its class is.
    return names.map((name) => (/^(~|operator\W)/.test(lastPart(name)) ? name?.parts.at(-2) : lastPart(name)) ?? "");
  });
  return {
    unitSymbol: mangle(path),
    names: [...new Set(items.flatMap((item) => namesDefinedBy(item, path.at(-1))))],
    inlinable,
  };
}
