import type { RemoveOptions } from "../packages/operations/remove.ts";
import type { LevCommand } from "./common.ts";

export function removeCommand(program: LevCommand): void {
  program
    .define("remove <package...>", "remove a dependency", "lev remove some::Package")
    .option("--dev", "remove it from [dev-dependencies] only")
    .withOptions("package", "lock")
    .onRun<RemoveOptions>(async (options, reporter, names) => {
      const { findPackage } = await import("../project/workspace.ts");
      const { remove } = await import("../packages/operations/remove.ts");
      await remove(findPackage(".", options), names, options, reporter);
      reporter.status("Removed", names.join(", "));
    });
}
