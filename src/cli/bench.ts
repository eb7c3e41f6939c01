import type { BenchOptions } from "../tools/bench.ts";
import { type LevCommand, splitAtDashes } from "./common.ts";

export function benchCommand(program: LevCommand): void {
  program
    .define("bench [filter...]", "build the programs in benches/ for release, and run them in turn", "lev bench parse")
    .option("--no-run", "only build them")
    .withOptions("build")
    .onRun<BenchOptions>(async (options, reporter, words) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { bench } = await import("../tools/bench.ts");
      const [filters, args] = splitAtDashes(words);
      await bench(findProjects(".", options), { ...options, filters, args }, reporter);
    });
}
