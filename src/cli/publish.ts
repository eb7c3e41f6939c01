import type { Command } from "commander";
import type { PublishOptions } from "../packages/publish.ts";
import { defineCommand, onRun, withJobsOption, withLockOptions } from "./common.ts";

export function publishCommand(program: Command): void {
  const command = defineCommand(
    program,
    "publish",
    "publish the library's declarations and prebuilt objects",
    "lev publish --dry-run",
  );
  withLockOptions(withJobsOption(command)).option("--dry-run", "do everything but write to the registry");
  onRun<PublishOptions>(command, async (options, reporter) => {
    const { findProject, requireManifest } = await import("../project/project.ts");
    const { publish } = await import("../packages/publish.ts");
    const { release, location } = await publish(requireManifest(findProject(".")), options, reporter);
    const what = `${release.name} ${release.version} to ${location}`;
    if (options.dryRun) reporter.status("Finished", `a dry run; it would publish ${what}`);
    else reporter.status("Published", what);
  });
}
