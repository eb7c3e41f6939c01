import type { UpdateOptions } from "../packages/operations/update.ts";
import { count } from "../support/text.ts";
import type { LevCommand } from "./common.ts";

export function updateCommand(program: LevCommand): void {
  program
    .define(
      "update [package...]",
      "move dependencies to the newest versions that the manifest allows, or resolve a lock file's merge conflict",
      "lev update some::Package",
    )
    .option("--precise <version>", "move the one named package to exactly this version")
    .option("--dry-run", "show the changes, and write nothing")
    .withOptions("lock")
    .onRun<UpdateOptions>(async (options, reporter, names) => {
      const { findWorkspace } = await import("../project/workspace.ts");
      const { update } = await import("../packages/operations/update.ts");
      const { changes, hadConflict } = await update(findWorkspace("."), names, options, reporter);
      const start = options.dryRun ? "a dry run with" : "with";
      if (hadConflict) reporter.status("Finished", `${start} ${count(changes.length, "change")} beyond the merge`);
      else if (changes.length > 0) reporter.status("Finished", `${start} ${count(changes.length, "change")}`);
      else reporter.status("Finished", "with nothing to update");
    });
}
