import type { BuildOptions } from "../packages/request.ts";
import { displayPath } from "../support/files.ts";
import type { LevCommand } from "./common.ts";

export function docCommand(program: LevCommand): void {
  program
    .define("doc", "write the API reference of the public units to target/doc", "lev doc")
    .withOptions("features", "package", "workspace", "lock")
    .onRun<BuildOptions>(async (options, reporter) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { requireManifest } = await import("../project/project.ts");
      const { writeReference } = await import("../../registry/pages/doc.ts");
      for (const project of findProjects(".", options))
        reporter.status("Documented", displayPath(await writeReference(requireManifest(project), options, reporter)));
    });
}
