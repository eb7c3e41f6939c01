import { postOrder } from "../../project/traversal.ts";
import { Failure } from "../../support/diagnostic.ts";
import type { Progress } from "../../support/reporter.ts";
import { firstNotBefore } from "../../support/search.ts";

export interface RunOptions {
  /** Go on after a failure, with all that does not wait for what failed. */
  keepsGoing?: boolean;
  onProgress?(progress: Progress): void;
}

export interface Task {
  title: string;
  /** An estimate, in any unit that all the tasks share. */
  cost: number;
  after?: readonly Task[];
  run(): Promise<unknown>;
}

interface Node {
  task: Task;
  waitsFor: number;
  followers: Node[];
  /** The cost of the longest path from its start to the end of all work. */
  remaining: number;
}

function prepare(tasks: readonly Task[]): Node[] {
  const order = postOrder(tasks, (task) => task.after ?? []);
  const nodes = new Map(
    order.map((task): [Task, Node] => [task, { task, waitsFor: task.after?.length ?? 0, followers: [], remaining: 0 }]),
  );
  for (const node of nodes.values()) for (const task of node.task.after ?? []) nodes.get(task)?.followers.push(node);
  for (const node of [...nodes.values()].reverse()) {
    node.remaining = node.task.cost + node.followers.reduce((most, follower) => Math.max(most, follower.remaining), 0);
  }
  return [...nodes.values()];
}

/**
 * Runs up to `jobs` tasks at once, those on the longest path first. After a failure no task starts, the running ones
 * end, and the diagnostics of all that failed are thrown together.
 */
export async function runTasks(
  tasks: readonly Task[],
  jobs: number,
  { onProgress, keepsGoing }: RunOptions = {},
): Promise<void> {
  const ready: Node[] = [];
  const enqueue = (node: Node): void => {
    ready.splice(
      firstNotBefore(ready, (other) => other.remaining < node.remaining),
      0,
      node,
    );
  };
  const nodes = prepare(tasks);
  for (const node of nodes) if (node.waitsFor === 0) enqueue(node);
  const running = new Map<Node, Promise<void>>();
  let done = 0;
  const failures: unknown[] = [];

  async function run(node: Node): Promise<void> {
    try {
      await node.task.run();
      done++;
      for (const follower of node.followers) if (--follower.waitsFor === 0) enqueue(follower);
    } catch (thrown) {
      failures.push(thrown);
    }
  }

  for (;;) {
    const node = running.size < jobs && (failures.length === 0 || keepsGoing) ? ready.pop() : undefined;
    if (node) {
      running.set(
        node,
        run(node).then(() => void running.delete(node)),
      );
      continue;
    }
    onProgress?.({ done, total: nodes.length, running: [...running.keys()].map(({ task }) => task.title) });
    if (running.size === 0) break;
    await Promise.race(running.values());
  }
  const unexpected = failures.filter((thrown) => !(thrown instanceof Failure));
  if (unexpected.length > 0) throw unexpected[0];
  if (failures.length > 0) throw new Failure((failures as Failure[]).flatMap((failure) => failure.diagnostics));
}
