import { InvalidArgumentError } from "commander";
import type { TestOptions } from "../tools/testing/test.ts";
import { type LevCommand, splitAtDashes } from "./common.ts";

function seconds(text: string): number {
  if (/^\d+(\.\d+)?s?$/.test(text)) return Number.parseFloat(text);
  throw new InvalidArgumentError("Write a number of seconds.");
}

export function testCommand(program: LevCommand): void {
  program
    .define(
      "test [filter...]",
      "build the tests, and run those whose names match",
      "lev test parser --sanitize address,undefined",
    )
    .option("--timeout <seconds>", "how long one test may run; 0 is no limit", seconds, 300)
    .option("--junit <file>", "write the results as JUnit XML")
    .option("--coverage", "show which lines the tests run, and write lcov.info")
    .option("--show-output", "show what passing tests print too")
    .option("--no-run", "only build them")
    .withOptions("build")
    .onRun<TestOptions>(async (options, reporter, words) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { test } = await import("../tools/testing/test.ts");
      const [filters, args] = splitAtDashes(words);
      await test(findProjects(".", options), { ...options, filters, args }, reporter);
    });
}
