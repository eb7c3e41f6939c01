import type { BuildOptions } from "../packages/request.ts";
import { fail } from "../support/diagnostic.ts";
import { displayPath } from "../support/files.ts";
import { count } from "../support/text.ts";
import type { LevCommand } from "./common.ts";

export function fmtCommand(program: LevCommand): void {
  program
    .define("fmt [paths...]", "format the sources with clang-format", "lev fmt --check")
    .option("--check", "change nothing, and fail if anything would change")
    .withOptions("package", "workspace", "jobs")
    .onRun<BuildOptions & { check?: boolean }>(async (options, reporter, paths) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { jobsOf } = await import("../packages/request.ts");
      const { formatFiles } = await import("../tools/format.ts");
      const projects = paths.length > 0 ? [] : findProjects(".", options);
      const changed = await formatFiles(projects, paths, options.check === true, jobsOf(options));
      if (options.check && changed.length > 0)
        fail(`${count(changed.length, "file is", "files are")} not formatted`, {
          notes: changed.map((path) => ({ message: displayPath(path) })),
          hint: "run `lev fmt`",
        });
      for (const path of changed) reporter.status("Formatted", displayPath(path));
    });
}
