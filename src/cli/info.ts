import type { RegistryOptions } from "../packages/registries/registries.ts";
import { printResult } from "../support/reporter.ts";
import type { LevCommand } from "./common.ts";

export function infoCommand(program: LevCommand): void {
  program
    .define(
      "info <package[@version]>",
      "show a published package's versions, dependencies and builds",
      "lev info some::Package",
    )
    .withOptions("registry")
    .option("--offline", "use only what has been downloaded")
    .onRun<RegistryOptions>(async (options, reporter, [wanted = ""]) => {
      const { info } = await import("../packages/operations/browse.ts");
      printResult(await info(wanted, options, reporter));
    });
}
