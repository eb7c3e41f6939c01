import type { Command } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import type { Selection } from "../project/workspace.ts";
import { fail } from "../support/diagnostic.ts";
import { count } from "../support/text.ts";
import { defineCommand, onRun, withBuildOptions } from "./common.ts";

export function testCommand(program: Command): void {
  const command = withBuildOptions(defineCommand(program, "test", "build and run each of tests/*.cppl", "lev test"));
  onRun<BuildOptions & Selection>(command, async (options, reporter) => {
    const { findProjects } = await import("../project/workspace.ts");
    const { buildTests } = await import("../packages/operations/build.ts");
    const { runForeground } = await import("../support/process.ts");
    const { runnerFor } = await import("../toolchain/target.ts");
    const tests = [];
    for (const project of findProjects(".", options))
      for (const test of await buildTests(project, options, reporter)) tests.push({ ...test, root: project.root });
    const failed: string[] = [];
    for (const { name, path, root } of tests) {
      reporter.status("Testing", name);
      const { code, signal } = await runForeground([...runnerFor(options.target), path], root);
      if (code !== 0) failed.push(`${name} (${signal ?? `exit code ${code}`})`);
      if (signal === "SIGINT") break;
    }
    if (failed.length > 0) fail(`${failed.length} of ${count(tests.length, "test")} failed: ${failed.join(", ")}`);
    reporter.status("Passed", count(tests.length, "test"));
  });
}
