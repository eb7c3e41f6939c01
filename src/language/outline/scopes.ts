import { type Block, type Item, isBlock } from "./syntax.ts";

/** The enclosing namespaces and classes, outermost first. Unnamed and inline namespaces are left out. */
export type Path = readonly string[];

/** The namespaces and blocks around a declaration. */
export interface Scope {
  path: Path;
  /** The unit's name as part of an identifier. */
  unitSymbol: string;
  isGlobal: boolean;
  /** It is inside `extern "C" { }`, where templates are not allowed. */
  hasLinkage: boolean;
  /** How many unnamed namespaces enclose it. */
  unnamedDepth: number;
}

export interface ScopedItem {
  item: Item;
  scope: Scope;
}

export function innerPath(path: Path, block: Item): Path {
  if (!isBlock(block)) return path;
  return block.kind === "global" ? [] : block.isInline ? path : [...path, ...block.names];
}

/** A path in ASCII letters, digits and `_`. Each part's length keeps `a::b_c` apart from `a_b::c`. */
export function mangle(path: Path): string {
  return path
    .map((part) => `${part.length}${part.replace(/\W/g, (byte) => `_${byte.charCodeAt(0).toString(16)}`)}`)
    .join("");
}

function innerScope(scope: Scope, block: Block): Scope {
  return {
    ...scope,
    path: innerPath(scope.path, block),
    isGlobal: scope.isGlobal || block.kind === "global",
    hasLinkage: scope.hasLinkage || block.kind === "linkage",
    unnamedDepth: scope.unnamedDepth + (block.kind === "unnamed" ? 1 : 0),
  };
}

/** All items at namespace scope, in source order, each block before its items. */
export function scopedItems(items: readonly Item[], path: Path): ScopedItem[] {
  const scoped: ScopedItem[] = [];
  function visit(list: readonly Item[], scope: Scope): void {
    for (const item of list) {
      scoped.push({ item, scope });
      if (isBlock(item)) visit(item.items, innerScope(scope, item));
    }
  }
  visit(items, { path, unitSymbol: mangle(path), isGlobal: false, hasLinkage: false, unnamedDepth: 0 });
  return scoped;
}
