import type { Command } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { fail } from "../support/diagnostic.ts";
import { count } from "../support/text.ts";
import { defineCommand, onRun, withBuildOptions } from "./common.ts";

export function testCommand(program: Command): void {
  const command = withBuildOptions(defineCommand(program, "test", "build and run each of tests/*.cppl", "lev test"));
  onRun<BuildOptions>(command, async (options, reporter) => {
    const { findProject } = await import("../project/project.ts");
    const { buildTests } = await import("../packages/operations.ts");
    const { runForeground } = await import("../support/process.ts");
    const project = findProject(".");
    const tests = await buildTests(project, options, reporter);
    const failed: string[] = [];
    for (const { name, path } of tests) {
      reporter.status("Testing", name);
      const { code, signal } = await runForeground([path], project.root);
      if (code !== 0) failed.push(`${name} (${signal ?? `exit code ${code}`})`);
      if (signal === "SIGINT") break;
    }
    if (failed.length > 0) fail(`${failed.length} of ${count(tests.length, "test")} failed: ${failed.join(", ")}`);
    reporter.status("Passed", count(tests.length, "test"));
  });
}
