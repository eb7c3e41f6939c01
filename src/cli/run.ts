import type { Command } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { error } from "../support/diagnostic.ts";
import { displayPath } from "../support/files.ts";
import { finishedText } from "../support/terminal.ts";
import { defineCommand, onRun, withBuildOptions } from "./common.ts";

const ORDINARY_ENDS = ["SIGINT", "SIGPIPE"];

export function runCommand(program: Command): void {
  const command = withBuildOptions(
    defineCommand(program, "run [args...]", "build the program and run it", "lev run -- --its-own-flag"),
  ).option("--bin <name>", "run src/bin/NAME.cppl");
  onRun<BuildOptions & { bin?: string }>(command, async (options, reporter, args) => {
    const { findProject } = await import("../project/project.ts");
    const { buildOneProgram } = await import("../packages/operations.ts");
    const { runForeground } = await import("../support/process.ts");
    const { path } = await buildOneProgram(findProject("."), options, reporter);
    reporter.status("Finished", finishedText(options.release ? "release" : "debug"));
    reporter.status("Running", displayPath(path));
    const { code, signal } = await runForeground([path, ...args]);
    if (signal && !ORDINARY_ENDS.includes(signal))
      reporter.report(error(`${displayPath(path)} was ended by ${signal}`));
    process.exitCode = code;
  });
}
