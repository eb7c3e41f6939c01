import type { Command } from "commander";
import type { PublishOptions } from "../packages/publishing/publish.ts";
import {
  defineCommand,
  onRun,
  withJobsOption,
  withLockOptions,
  withPackageOption,
  withRegistryOption,
  withTargetOption,
} from "./common.ts";

export function publishCommand(program: Command): void {
  const command = defineCommand(
    program,
    "publish",
    "publish the library's declarations and prebuilt objects",
    "lev publish --dry-run",
  )
    .option("--dry-run", "do everything but write to the registry")
    .option("--add-build", "add objects for another ABI to the published version")
    .option("--allow-breaking", "publish breaking changes under a version that does not announce them");
  withLockOptions(withJobsOption(withPackageOption(withTargetOption(withRegistryOption(command)))));
  onRun<PublishOptions>(command, async (options, reporter) => {
    const { findPackage } = await import("../project/workspace.ts");
    const { publish } = await import("../packages/publishing/publish.ts");
    const project = findPackage(".", options);
    const { name, version } = project.manifest.package;
    const what = `${options.addBuild ? "a build of " : ""}${name} ${version} to ${await publish(project, options, reporter)}`;
    if (options.dryRun) reporter.status("Finished", `a dry run; it would publish ${what}`);
    else reporter.status("Published", what);
  });
}
