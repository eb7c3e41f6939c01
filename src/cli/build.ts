import { STAMP_PATH, stampText } from "../build/stamp.ts";
import type { BuildOptions } from "../packages/request.ts";
import { writeIfPossible } from "../support/files.ts";
import { finishedText, withColour, withoutColour } from "../support/terminal.ts";
import type { LevCommand } from "./common.ts";

export function buildCommand(program: LevCommand): void {
  program
    .define("build", "build the project into target/", "lev build --release")
    .withOptions("build")
    .option("--tests", "build the tests too")
    .option("--examples", "build the programs in examples/ too")
    .option("--benches", "build the programs in benches/ too")
    .onRun<BuildOptions>(async (options, reporter) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { buildPrograms } = await import("../packages/operations/build.ts");
      const { optionsForMember, profileNameOf } = await import("../packages/request.ts");
      const projects = findProjects(".", options);
      for (const project of projects)
        await buildPrograms(project, optionsForMember(project, projects, options), reporter);
      const profile = profileNameOf(options);
      const warnings = { plain: reporter.transcript(withoutColour), coloured: reporter.transcript(withColour) };
      const stamp =
        options.verbose || options.timings ? undefined : stampText({ isQuiet: reporter.isQuiet, profile, warnings });
      if (stamp) {
        writeIfPossible(STAMP_PATH, stamp);
        (await import("../build/cache/eviction.ts")).noteGrowthLater(stamp.length);
      }
      reporter.status("Finished", finishedText(profile));
    });
}
