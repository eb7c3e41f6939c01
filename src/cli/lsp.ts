import { Option } from "commander";
import type { LevCommand } from "./common.ts";

export function lspCommand(program: LevCommand): void {
  program
    .define("lsp", "run the language server on stdin and stdout, for an editor", "lev lsp")
    .option("--clangd <command>", "the clangd to use (default: LEV_CLANGD, or the newest on PATH)")
    // Editors pass these to every server.
    .addOption(new Option("--stdio").hideHelp())
    .addOption(new Option("--clientProcessId <id>").hideHelp())
    .onRun<{ clangd?: string }>(async ({ clangd }) => (await import("../editor/server.ts")).serve(clangd));
}
