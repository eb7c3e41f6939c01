import type { PublishOptions } from "../packages/publishing/destination.ts";
import type { LevCommand } from "./common.ts";

export function publishCommand(program: LevCommand): void {
  program
    .define("publish", "publish the library's declarations and prebuilt objects", "lev publish --dry-run")
    .option("--dry-run", "do everything but write to the registry")
    .option("--add-build", "add objects for another ABI or other features to the published version")
    .option("--allow-breaking", "publish breaking changes under a version that does not announce them")
    .option("--library <name>", "publish this ordinary library among the dependencies, as headers and objects")
    .option("--library-version <version>", "the library's version, if neither CMake nor a tag tells it")
    .withOptions("features", "registry", "target", "package", "jobs", "lock")
    .onRun<PublishOptions>(async (options, reporter) => {
      const { findPackage } = await import("../project/workspace.ts");
      const { publish } = await import("../packages/publishing/publish.ts");
      const { name, version, location } = await publish(findPackage(".", options), options, reporter);
      const what = `${options.addBuild ? "a build of " : ""}${name} ${version} to ${location}`;
      if (options.dryRun) reporter.status("Finished", `a dry run; it would publish ${what}`);
      else reporter.status("Published", what);
    });
}
