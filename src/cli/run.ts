import type { Command } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import type { Selection } from "../project/workspace.ts";
import { error } from "../support/diagnostic.ts";
import { displayPath } from "../support/files.ts";
import { finishedText } from "../support/terminal.ts";
import { defineCommand, onRun, withBuildOptions } from "./common.ts";

const ORDINARY_ENDS = ["SIGINT", "SIGPIPE"];

export function runCommand(program: Command): void {
  const command = withBuildOptions(
    defineCommand(program, "run [args...]", "build the program and run it", "lev run -- --its-own-flag"),
  ).option("--bin <name>", "run src/bin/NAME.cppl");
  onRun<BuildOptions & Selection & { bin?: string }>(command, async (options, reporter, args) => {
    const { findProjects, onlyProject } = await import("../project/workspace.ts");
    const { buildOneProgram, withPrograms } = await import("../packages/operations/build.ts");
    const { runForeground } = await import("../support/process.ts");
    const { runnerFor } = await import("../toolchain/target.ts");
    const project = onlyProject(withPrograms(findProjects(".", options), options.bin));
    const { path } = await buildOneProgram(project, options, reporter);
    reporter.status("Finished", finishedText(options.release ? "release" : "debug"));
    reporter.status("Running", displayPath(path));
    const { code, signal } = await runForeground([...runnerFor(options.target), path, ...args]);
    if (signal && !ORDINARY_ENDS.includes(signal))
      reporter.report(error(`${displayPath(path)} was ended by ${signal}`));
    process.exitCode = code;
  });
}
