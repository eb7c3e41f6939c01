import type { Command } from "commander";
import { STAMP_PATH, stampText } from "../build/stamp.ts";
import type { BuildOptions } from "../packages/request.ts";
import { writeIfPossible } from "../support/files.ts";
import type { ReporterOptions } from "../support/reporter.ts";
import { finishedText } from "../support/terminal.ts";
import { defineCommand, onRun, withBuildOptions } from "./common.ts";

export function buildCommand(program: Command): void {
  const command = withBuildOptions(
    defineCommand(program, "build", "build the project into target/", "lev build --release"),
  );
  onRun<BuildOptions & ReporterOptions>(command, async (options, reporter) => {
    const { findProject } = await import("../project/project.ts");
    const { buildPrograms } = await import("../packages/operations.ts");
    await buildPrograms(findProject("."), options, reporter);
    const profile = options.release ? "release" : "debug";
    const stamp = options.verbose || options.timings ? undefined : stampText({ isQuiet: reporter.isQuiet, profile });
    if (stamp) writeIfPossible(STAMP_PATH, stamp);
    reporter.status("Finished", finishedText(profile));
  });
}
