import type { MigrateOptions } from "../interop/migrate/migrate.ts";
import type { LevCommand } from "./common.ts";

export function migrateCommand(program: LevCommand): void {
  program
    .define(
      "migrate <folder>",
      "convert a project of headers and sources into a new lev project",
      "lev migrate old --out new",
    )
    .requiredOption("--out <folder>", "the new project's folder")
    .option("--name <name>", "the new project's name (default: from the old folder's name)")
    .option(
      "--compile-commands <file>",
      "the flags of each source (default: compile_commands.json in the folder, or one below)",
    )
    .withOptions("jobs")
    .onRun<MigrateOptions>(async (options, reporter, [folder = ""]) => {
      await (await import("../interop/migrate/migrate.ts")).migrate(folder, options, reporter);
    });
}
