import { type Command, Option } from "commander";
import { defineCommand, onRun } from "./common.ts";

export function lspCommand(program: Command): void {
  const command = defineCommand(program, "lsp", "run the language server on stdin and stdout, for an editor", "lev lsp")
    .option("--clangd <command>", "the clangd to use (default: LEV_CLANGD, or the newest on PATH)")
    // Editors pass these to every server.
    .addOption(new Option("--stdio").hideHelp())
    .addOption(new Option("--clientProcessId <id>").hideHelp());
  onRun<{ clangd?: string }>(command, async ({ clangd }) => (await import("../editor/server.ts")).serve(clangd));
}
