import type { BuildOptions } from "../packages/request.ts";
import { displayPath } from "../support/files.ts";
import { finishedText } from "../support/terminal.ts";
import type { LevCommand } from "./common.ts";

export function runCommand(program: LevCommand): void {
  program
    .define("run [args...]", "build the program and run it", "lev run -- --its-own-flag")
    .withOptions("build")
    .option("--bin <name>", "run src/bin/NAME.cppl")
    .onRun<BuildOptions & { bin?: string }>(async (options, reporter, args) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { buildOneProgram, withPrograms } = await import("../packages/operations/build.ts");
      const { replaceProcess } = await import("../support/exec.ts");
      const { runnerFor } = await import("../toolchain/target.ts");
      const project = onlyProject(withPrograms(findProjects(".", options), options.bin));
      const { path } = await buildOneProgram(project, options, reporter);
      reporter.status("Finished", finishedText(options.release ? "release" : "debug"));
      reporter.status("Running", displayPath(path));
      await replaceProcess([...runnerFor(options.target), path], args);
    });
}
