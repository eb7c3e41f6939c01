import { present } from "../support/diagnostic.ts";
import { type ActionKey, actionKey } from "../support/hash.ts";
import { type Edges, postOrder } from "./traversal.ts";

/**
 * Returns a function that hashes what `own` gives for a node and for every node that it leads to, such as a unit's
 * declaration and all that it imports. The graph must have no cycle. Each node is hashed once, when it is first needed.
 */
export function transitiveHash<T>(own: (node: T) => unknown, edges: Edges<T>): (node: T) => ActionKey {
  const hashes = new Map<T, ActionKey>();
  const isNew = (node: T): boolean => !hashes.has(node);
  const add = (node: T): void =>
    void hashes.set(node, actionKey(own(node), ...edges(node).map((each) => hashes.get(each))));
  return (node) => {
    if (isNew(node) && !edges(node).some(isNew)) add(node);
    if (isNew(node)) postOrder([node], (other) => edges(other).filter(isNew)).forEach(add);
    return present(hashes.get(node), "hash");
  };
}
