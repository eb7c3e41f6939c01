import { Option } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { printResult } from "../support/reporter.ts";
import type { LevCommand } from "./common.ts";

export function emitCommand(program: LevCommand): void {
  program
    .define("emit <unit>", "show the code that lev generates for a unit", "lev emit geo::Point --definition")
    .withOptions("build")
    .addOption(
      new Option("--declaration", "the header that importers see (default)").conflicts(["definition", "truncated"]),
    )
    .addOption(new Option("--definition", "the source file that is compiled").conflicts("truncated"))
    .option("--truncated", "the .cppl file that is published")
    .onRun<BuildOptions & { definition?: boolean; truncated?: boolean }>(async (options, reporter, [unit = ""]) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { emit } = await import("../packages/operations/build.ts");
      const part = options.definition ? "definition" : options.truncated ? "truncated" : "declaration";
      printResult(await emit(onlyProject(findProjects(".", options)), unit, part, options, reporter));
    });
}
