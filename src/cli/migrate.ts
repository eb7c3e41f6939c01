import type { Command } from "commander";
import type { MigrateOptions } from "../interop/migrate/migrate.ts";
import { defineCommand, onRun, withJobsOption } from "./common.ts";

export function migrateCommand(program: Command): void {
  const command = defineCommand(
    program,
    "migrate <folder>",
    "convert a project of headers and sources into a new lev project",
    "lev migrate old --out new",
  )
    .requiredOption("--out <folder>", "the new project's folder")
    .option("--name <name>", "the new project's name (default: from the old folder's name)")
    .option(
      "--compile-commands <file>",
      "the flags of each source (default: compile_commands.json in the folder, or one below)",
    );
  onRun<MigrateOptions>(withJobsOption(command), async (options, reporter, [folder = ""]) => {
    await (await import("../interop/migrate/migrate.ts")).migrate(folder, options, reporter);
  });
}
