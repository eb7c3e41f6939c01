import { Limiter } from "./concurrency.ts";
import type { Reporter } from "./reporter.ts";

/** Runs `work` on up to `jobs` items at once, and shows the names of the running ones in the progress line. */
export function mapWithProgress<T extends { name: string }, R>(
  items: readonly T[],
  { verb, jobs, reporter }: { verb: string; jobs: number; reporter: Reporter },
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const limiter = new Limiter(jobs);
  const running = new Set<string>();
  let done = 0;
  const show = (): void => reporter.progress({ done, total: items.length, running: [...running] }, verb);
  const run = async (item: T): Promise<R> => {
    running.add(item.name);
    show();
    const result = await work(item);
    running.delete(item.name);
    done++;
    show();
    return result;
  };
  return Promise.all(items.map((item) => limiter.run(() => run(item))));
}
