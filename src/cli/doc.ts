import type { Command } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { displayPath } from "../support/files.ts";
import { defineCommand, onRun, withLockOptions, withMemberOptions } from "./common.ts";

export function docCommand(program: Command): void {
  const command = defineCommand(program, "doc", "write the API reference of the public units to target/doc", "lev doc");
  onRun<BuildOptions>(withLockOptions(withMemberOptions(command)), async (options, reporter) => {
    const { findProjects } = await import("../project/workspace.ts");
    const { requireManifest } = await import("../project/project.ts");
    const { writeReference } = await import("../../registry/pages/doc.ts");
    for (const project of findProjects(".", options))
      reporter.status("Documented", displayPath(await writeReference(requireManifest(project), options, reporter)));
  });
}
