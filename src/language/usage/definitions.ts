// What a unit in the global namespace defines, so that its symbols can be told from those of the others in its batch.
import type { Analysis } from "../analysis.ts";
import { mangle, scopedItems } from "../outline/scopes.ts";
import { type Declaration, type Item, isBlock, lastPart } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { declaredType } from "../split/declared.ts";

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

function namesDefinedBy(item: Item, scope: string | undefined, hasLinkage = false): string[] {
  if (isBlock(item)) {
    const inner = item.kind === "global" ? undefined : (item.names.at(-1) ?? scope);
    return item.items.flatMap((each) => namesDefinedBy(each, inner, hasLinkage || item.kind === "linkage"));
  }
  if (item.kind !== "declaration" || item.template === "template") return [];
  const { words, definition, type, linkage } = item.specifiers;
  const members = definition?.members.flatMap((each) => namesDefinedBy(each, lastPart(definition.name))) ?? [];
  const own = item.declarators.flatMap(({ name, shape, initializer, asVariable }) => {
    const isDeclared = !item.body && !initializer && !asVariable && (shape === "function" || words.has("extern"));
    if (!name || isDeclared) return [];
    const last = type.length > 0 && !/^operator\W/.test(lastPart(name)) ? lastPart(name) : "";
    const hasC = hasLinkage || linkage !== undefined;
    return [definitionName(name.parts.at(-2) ?? scope, last), ...(hasC ? [definitionName(undefined, last)] : [])];
  });
  return [...members, ...own];
}

function isInlinable(code: Code, item: Declaration): boolean {
  const { words, attributes } = item.specifiers;
  if (words.has("static") || words.has("typedef")) return false;
  if (item.template !== "none" || words.has("inline") || words.has("constexpr") || attributes.length > 0) return true;
  return item.declarators.some(
    (each) =>
      (each.shape !== "function" || each.asVariable) &&
      (words.has("const") || code.has(each, "const") || each.shape === "reference" || item.specifiers.typeName),
  );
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
