import { postOrder } from "../project/traversal.ts";
import { Failure } from "../support/diagnostic.ts";
import { firstNotBefore } from "../support/search.ts";

export interface Task {
  /** An estimate, in any unit that all the tasks share. */
  cost: number;
  after: readonly Task[];
  run(): Promise<void>;
}

interface Node {
  task: Task;
  waitsFor: number;
  followers: Node[];
  /** The cost of the longest path from its start to the end of all work. */
  remaining: number;
}

function prepare(tasks: readonly Task[]): Node[] {
  const order = postOrder(tasks, (task) => task.after);
  const nodes = new Map(
    order.map((task): [Task, Node] => [task, { task, waitsFor: task.after.length, followers: [], remaining: 0 }]),
  );
  for (const node of nodes.values()) for (const task of node.task.after) nodes.get(task)?.followers.push(node);
  for (const node of [...nodes.values()].reverse()) {
    node.remaining = node.task.cost + node.followers.reduce((most, follower) => Math.max(most, follower.remaining), 0);
  }
  return [...nodes.values()];
}

/**
 * Runs up to `jobs` tasks at once, those on the longest path first. After a failure no task starts, the running ones
 * end, and the diagnostics of all that failed are thrown together.
 */
export async function runTasks(tasks: readonly Task[], jobs: number): Promise<void> {
  const ready: Node[] = [];
  const enqueue = (node: Node): void => {
    ready.splice(
      firstNotBefore(ready, (other) => other.remaining < node.remaining),
      0,
      node,
    );
  };
  for (const node of prepare(tasks)) if (node.waitsFor === 0) enqueue(node);
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];

  async function run(node: Node): Promise<void> {
    try {
      await node.task.run();
      for (const follower of node.followers) if (--follower.waitsFor === 0) enqueue(follower);
    } catch (thrown) {
      failures.push(thrown);
    }
  }

  for (;;) {
    const node = running.size < jobs && failures.length === 0 ? ready.pop() : undefined;
    if (node) {
      const promise: Promise<void> = run(node).then(() => void running.delete(promise));
      running.add(promise);
    } else if (running.size > 0) {
      await Promise.race(running);
    } else {
      break;
    }
  }
  const unexpected = failures.filter((thrown) => !(thrown instanceof Failure));
  if (unexpected.length > 0) throw unexpected[0];
  if (failures.length > 0) throw new Failure((failures as Failure[]).flatMap((failure) => failure.diagnostics));
}
