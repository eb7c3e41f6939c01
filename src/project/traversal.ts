// Graph algorithms without recursion, since a chain of imports can be thousands of units long.

export type Edges<T> = (node: T) => readonly T[];

/** All nodes reachable from `starts`, in depth-first post-order: each comes after its successors, except in a cycle. */
export function postOrder<T>(starts: Iterable<T>, edges: (node: T) => Iterable<T>, seen = new Set<T>()): T[] {
  const order: T[] = [];
  for (const start of starts) {
    if (seen.has(start)) continue;
    seen.add(start);
    const stack = [{ node: start, rest: edges(start)[Symbol.iterator]() }];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const next = top.rest.next();
      if (next.done) {
        order.push(top.node);
        stack.pop();
      } else if (!seen.has(next.value)) {
        seen.add(next.value);
        stack.push({ node: next.value, rest: edges(next.value)[Symbol.iterator]() });
      }
    }
  }
  return order;
}

/** The strongly connected components (by Kosaraju's algorithm), each after the components that it has edges to. */
export function components<T>(nodes: readonly T[], edges: Edges<T>): T[][] {
  const order = postOrder(nodes, edges);
  // Nearly every graph of units has no cycle, and then each edge leads to an earlier node.
  const earlier = new Set<T>();
  const isEarlier = (node: T): boolean => earlier.has(node);
  if (order.every((node) => edges(node).every(isEarlier) && earlier.add(node))) return order.map((node) => [node]);
  const reversed = new Map(order.map((node): [T, T[]] => [node, []]));
  for (const node of order) for (const target of edges(node)) reversed.get(target)?.push(node);
  const seen = new Set<T>();
  const groups = order.toReversed().map((node) => postOrder([node], (each) => reversed.get(each) ?? [], seen));
  return groups.filter((group) => group.length > 0).reverse();
}

/** A shortest cycle through `start`, which is its first node. */
export function shortestCycle<T>(start: T, edges: Edges<T>): T[] | undefined {
  const cameFrom = new Map<T, T | undefined>([[start, undefined]]);
  for (const node of cameFrom.keys()) {
    for (const target of edges(node)) {
      if (!cameFrom.has(target)) cameFrom.set(target, node);
      if (target !== start) continue;
      const cycle: T[] = [];
      for (let step: T | undefined = node; step !== undefined; step = cameFrom.get(step)) cycle.push(step);
      return cycle.reverse();
    }
  }
  return undefined;
}
