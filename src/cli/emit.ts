import { type Command, Option } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { printResult } from "../support/reporter.ts";
import { defineCommand, onRun, withBuildOptions } from "./common.ts";

export function emitCommand(program: Command): void {
  const command = withBuildOptions(
    defineCommand(
      program,
      "emit <unit>",
      "show the code that lev generates for a unit",
      "lev emit geo::Point --definition",
    ),
  )
    .addOption(
      new Option("--declaration", "the header that importers see (default)").conflicts(["definition", "truncated"]),
    )
    .addOption(new Option("--definition", "the source file that is compiled").conflicts("truncated"))
    .option("--truncated", "the .cppl file that is published");
  onRun<BuildOptions & { definition?: boolean; truncated?: boolean }>(
    command,
    async (options, reporter, [unit = ""]) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { emit } = await import("../packages/operations/build.ts");
      const part = options.definition ? "definition" : options.truncated ? "truncated" : "declaration";
      printResult(await emit(onlyProject(findProjects(".", options)), unit, part, options, reporter));
    },
  );
}
