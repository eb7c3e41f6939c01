import type { Command } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { defineCommand, onRun, withBuildOptions } from "./common.ts";

export function checkCommand(program: Command): void {
  const command = defineCommand(
    program,
    "check",
    "find all errors, in the tests too, without generating code",
    "lev check",
  );
  onRun<BuildOptions>(withBuildOptions(command), async (options, reporter) => {
    const { findProjects } = await import("../project/workspace.ts");
    const { check } = await import("../packages/operations/build.ts");
    for (const project of findProjects(".", options)) await check(project, options, reporter);
    reporter.status("Finished", `with no error in ${(performance.now() / 1000).toFixed(2)}s`);
  });
}
