import type { Command } from "commander";
import { displayPath } from "../support/files.ts";
import { defineCommand, onRun } from "./common.ts";

export function cleanCommand(program: Command): void {
  onRun(defineCommand(program, "clean", "remove what lev built in target/", "lev clean"), async (_, reporter) => {
    const { findWorkspaceRoot } = await import("../project/workspace.ts");
    const { clean } = await import("../build/clean.ts");
    const removed = await clean(findWorkspaceRoot("."));
    reporter.status("Removed", removed.map(displayPath).join(", ") || "nothing");
  });
}
