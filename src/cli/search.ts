import type { SearchOptions } from "../packages/operations/browse.ts";
import { printResult } from "../support/reporter.ts";
import { type LevCommand, wholeNumber } from "./common.ts";

export function searchCommand(program: LevCommand): void {
  program
    .define("search [words...]", "find packages by name, keyword or description", "lev search json parser")
    .option("--limit <n>", "how many to show", wholeNumber(1, 100), 20)
    .option("--page <n>", "which page of the results", wholeNumber(1), 1)
    .withOptions("registry")
    .onRun<SearchOptions>(async (options, reporter, words) => {
      const { search } = await import("../packages/operations/browse.ts");
      printResult(await search(words.join(" "), options, reporter));
    });
}
