import type { Command } from "commander";
import type { RegistryOptions } from "../packages/registries/registries.ts";
import { printResult } from "../support/reporter.ts";
import { defineCommand, onRun, withRegistryOption } from "./common.ts";

export function infoCommand(program: Command): void {
  const command = defineCommand(
    program,
    "info <package[@version]>",
    "show a published package's versions, dependencies and builds",
    "lev info some::Package",
  );
  withRegistryOption(command).option("--offline", "use only what has been downloaded");
  onRun<RegistryOptions>(command, async (options, reporter, [wanted = ""]) => {
    const { info } = await import("../packages/operations/browse.ts");
    printResult(await info(wanted, options, reporter));
  });
}
