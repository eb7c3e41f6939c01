import type { BuildOptions } from "../packages/request.ts";
import { elapsed } from "../support/clock.ts";
import type { LevCommand } from "./common.ts";

export function checkCommand(program: LevCommand): void {
  program
    .define("check", "find all errors, in tests and examples too, without generating code", "lev check")
    .withOptions("build")
    .onRun<BuildOptions>(async (options, reporter) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { check } = await import("../packages/operations/build.ts");
      const { optionsForMember } = await import("../packages/request.ts");
      const projects = findProjects(".", options);
      for (const project of projects) await check(project, optionsForMember(project, projects, options), reporter);
      reporter.status("Finished", `with no error in ${(elapsed() / 1000).toFixed(2)}s`);
    });
}
