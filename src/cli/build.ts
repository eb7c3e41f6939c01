import { STAMP_PATH, stampText } from "../build/stamp.ts";
import type { BuildOptions } from "../packages/request.ts";
import { writeIfPossible } from "../support/files.ts";
import { finishedText } from "../support/terminal.ts";
import type { LevCommand } from "./common.ts";

export function buildCommand(program: LevCommand): void {
  program
    .define("build", "build the project into target/", "lev build --release")
    .withOptions("build")
    .option("--tests", "build the tests too")
    .onRun<BuildOptions & { tests?: boolean }>(async (options, reporter) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { buildPrograms } = await import("../packages/operations/build.ts");
      for (const project of findProjects(".", options)) await buildPrograms(project, options, reporter);
      const profile = options.release ? "release" : "debug";
      const stamp = options.verbose || options.timings ? undefined : stampText({ isQuiet: reporter.isQuiet, profile });
      if (stamp) {
        writeIfPossible(STAMP_PATH, stamp);
        (await import("../build/cache/eviction.ts")).noteGrowthLater(stamp.length);
      }
      reporter.status("Finished", finishedText(profile));
    });
}
