import type { Command } from "commander";
import type { RegistryOptions } from "../packages/registries/registries.ts";
import { defineCommand, onRun, withRegistryOption } from "./common.ts";

export function yankCommand(program: Command): void {
  const command = defineCommand(
    program,
    "yank <package@version>",
    "keep a version from being chosen; where it is locked, it still works",
    "lev yank some::Package@1.2.0",
  );
  withRegistryOption(command).option("--undo", "let it be chosen again");
  onRun<RegistryOptions & { undo?: boolean }>(command, async (options, reporter, [wanted = ""]) => {
    const { yank } = await import("../packages/operations/browse.ts");
    reporter.status(options.undo ? "Restored" : "Yanked", await yank(wanted, options, reporter));
  });
}
