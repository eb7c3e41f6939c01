import type { Command } from "commander";
import type { AddOptions } from "../packages/add.ts";
import { defineCommand, onRun, withLockOptions } from "./common.ts";

export function addCommand(program: Command): void {
  const command = withLockOptions(
    defineCommand(
      program,
      "add <package[@range]>",
      "add a dependency, or change its version",
      "lev add some::Package@1.2",
    ),
  )
    .option("--dev", "add it for tests only")
    .option("--path <folder>", "use the package in this folder rather than a published one");
  onRun<AddOptions>(command, async (options, reporter, [wanted = ""]) => {
    const { findProject, requireManifest } = await import("../project/project.ts");
    const { add } = await import("../packages/add.ts");
    const { name, version, kind } = await add(requireManifest(findProject(".")), wanted, options, reporter);
    reporter.status("Added", `${name} ${version} to [${kind}]`);
  });
}
