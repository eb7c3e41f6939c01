import { displayPath } from "../support/files.ts";
import type { LevCommand } from "./common.ts";

export function cleanCommand(program: LevCommand): void {
  program.define("clean", "remove what lev built in target/", "lev clean").onRun(async (_, reporter) => {
    const { findWorkspaceRoot } = await import("../project/workspace.ts");
    const { clean } = await import("../build/clean.ts");
    const removed = await clean(findWorkspaceRoot("."));
    reporter.status("Removed", removed.map(displayPath).join(", ") || "nothing");
  });
}
