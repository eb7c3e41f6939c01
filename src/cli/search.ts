import type { Command } from "commander";
import type { SearchOptions } from "../packages/operations/browse.ts";
import { printResult } from "../support/reporter.ts";
import { defineCommand, onRun, wholeNumber, withRegistryOption } from "./common.ts";

export function searchCommand(program: Command): void {
  const command = defineCommand(
    program,
    "search [words...]",
    "find packages by name, keyword or description",
    "lev search json parser",
  )
    .option("--limit <n>", "how many to show", wholeNumber(1, 100), 20)
    .option("--page <n>", "which page of the results", wholeNumber(1), 1);
  onRun<SearchOptions>(withRegistryOption(command), async (options, reporter, words) => {
    const { search } = await import("../packages/operations/browse.ts");
    printResult(await search(words.join(" "), options, reporter));
  });
}
