import { Option } from "commander";
import type { ProgramChoice } from "../packages/operations/build.ts";
import type { BuildOptions } from "../packages/request.ts";
import { displayPath } from "../support/files.ts";
import { finishedText } from "../support/terminal.ts";
import type { LevCommand } from "./common.ts";

export function runCommand(program: LevCommand): void {
  program
    .define("run [args...]", "build the program and run it", "lev run -- --its-own-flag")
    .withOptions("build")
    .option("--bin <name>", "run src/bin/NAME.cppl")
    .addOption(new Option("--example <name>", "run examples/NAME.cppl").conflicts("bin"))
    .onRun<BuildOptions & ProgramChoice>(async (options, reporter, args) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { buildOneProgram, withPrograms } = await import("../packages/operations/build.ts");
      const { replaceProcess } = await import("../support/exec.ts");
      const { profileNameOf } = await import("../packages/request.ts");
      const project = onlyProject(withPrograms(findProjects(".", options), options));
      const { path, runner } = await buildOneProgram(project, options, reporter);
      reporter.status("Finished", finishedText(profileNameOf(options)));
      reporter.status("Running", displayPath(path));
      await replaceProcess([...(await runner()), path], args);
    });
}
