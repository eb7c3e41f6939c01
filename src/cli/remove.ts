import type { Command } from "commander";
import type { RemoveOptions } from "../packages/operations/remove.ts";
import { defineCommand, onRun, withLockOptions, withPackageOption } from "./common.ts";

export function removeCommand(program: Command): void {
  const command = defineCommand(program, "remove <package...>", "remove a dependency", "lev remove some::Package");
  withLockOptions(withPackageOption(command.option("--dev", "remove it from [dev-dependencies] only")));
  onRun<RemoveOptions>(command, async (options, reporter, names) => {
    const { findPackage } = await import("../project/workspace.ts");
    const { remove } = await import("../packages/operations/remove.ts");
    await remove(findPackage(".", options), names, options, reporter);
    reporter.status("Removed", names.join(", "));
  });
}
