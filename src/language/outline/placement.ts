import { firstNotBefore } from "../../support/search.ts";
import type { Code } from "../preprocess/code.ts";
import { type Block, type Item, isBlock } from "./syntax.ts";

export interface Placement {
  /** The blocks around it, outermost first. */
  blocks: Block[];
  /** Whether it is inside a declaration: in a body, a class, an enum or an initializer. */
  isEmbedded: boolean;
}

/** Where a directive at this offset lies among the items. */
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

/** Whether it is between the items of an unnamed namespace, which only the definition contains. */
export function isPrivatePlace({ blocks, isEmbedded }: Placement): boolean {
  return !isEmbedded && blocks.some((block) => block.kind === "unnamed");
}
