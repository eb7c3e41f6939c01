import type { Command } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { defineCommand, onRun, reportFinished, withBuildOptions } from "./common.ts";

export function buildCommand(program: Command): void {
  const command = withBuildOptions(
    defineCommand(program, "build", "build the project into target/", "lev build --release"),
  );
  onRun<BuildOptions>(command, async (options, reporter) => {
    const { findProject } = await import("../project/project.ts");
    const { buildPrograms } = await import("../packages/operations.ts");
    await buildPrograms(findProject("."), options, reporter);
    reportFinished(reporter, options.release);
  });
}
