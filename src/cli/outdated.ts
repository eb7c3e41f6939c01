import type { LockOptions } from "../packages/fetching/fetcher.ts";
import { printResult } from "../support/reporter.ts";
import type { LevCommand } from "./common.ts";

export function outdatedCommand(program: LevCommand): void {
  program
    .define("outdated", "list the dependencies that have newer versions", "lev outdated")
    .withOptions("lock")
    .onRun<LockOptions>(async (options, reporter) => {
      const { findWorkspace } = await import("../project/workspace.ts");
      const { outdated } = await import("../packages/operations/outdated.ts");
      const table = await outdated(findWorkspace("."), options, reporter);
      if (table) printResult(table);
      else reporter.status("Finished", "every dependency is up to date");
    });
}
