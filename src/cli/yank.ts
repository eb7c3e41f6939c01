import type { RegistryOptions } from "../packages/registries/registries.ts";
import type { LevCommand } from "./common.ts";

export function yankCommand(program: LevCommand): void {
  program
    .define(
      "yank <package@version>",
      "keep a version from being chosen; where it is locked, it still works",
      "lev yank some::Package@1.2.0",
    )
    .withOptions("registry")
    .option("--undo", "let it be chosen again")
    .onRun<RegistryOptions & { undo?: boolean }>(async (options, reporter, [wanted = ""]) => {
      const { yank } = await import("../packages/operations/browse.ts");
      reporter.status(options.undo ? "Restored" : "Yanked", await yank(wanted, options, reporter));
    });
}
