import { firstNotBefore } from "../../support/search.ts";
import type { Code } from "../outline/code.ts";
import { type Block, type Item, isBlock } from "../outline/syntax.ts";
import type { Edit } from "../split/edits.ts";

export interface Placement {
  /** The blocks around it, outermost first. */
  blocks: Block[];
  /** Whether it is inside a declaration: in a body, a class, an enum or an initializer. */
  isEmbedded: boolean;
}

/** Where a directive at this offset stands among the items. */
export function placementOf(code: Code, items: readonly Item[], offset: number): Placement {
  const next = code.indexAt(offset);
  const blocks: Block[] = [];
  for (let list = items; ; ) {
    const item = list[firstNotBefore(list, (each) => each.to <= next)];
    if (!item || item.from >= next) return { blocks, isEmbedded: false };
    if (!isBlock(item) || next <= item.open) return { blocks, isEmbedded: true };
    blocks.push(item);
    list = item.items;
  }
}

/** The edits that turn `namespace :: { }` into leaving the unit's namespace. */
export function globalBlockEdits(items: readonly Item[]): Edit[] {
  return items.flatMap((item): Edit[] =>
    item.kind === "global"
      ? [
          { from: item.from, to: item.open + 1, insert: [{ scope: "global" }] },
          { from: item.to - 1, to: item.to, insert: [{ scope: "unit" }] },
        ]
      : [],
  );
}

/** Two lists of edits as one. At one position, an insertion comes before a replacement. */
export function mergeEdits(left: readonly Edit[], right: readonly Edit[]): Edit[] {
  return [...left, ...right].sort((one, other) => one.from - other.from || one.to - other.to);
}

/** Between the items of an unnamed namespace, whose text is the definition's alone. */
export function isPrivatePlace({ blocks, isEmbedded }: Placement): boolean {
  return !isEmbedded && blocks.some((block) => block.kind === "unnamed");
}
