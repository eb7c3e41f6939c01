import { displayPath } from "../support/files.ts";
import type { LevCommand } from "./common.ts";

export function newCommand(program: LevCommand): void {
  program
    .define("new <name>", "create a program or a library in a new folder", "lev new --lib some::Package")
    .option("--lib", "create a library, named like its namespace")
    .option("--dir <folder>", "the folder to create (default: the last part of the name)")
    .onRun<{ lib?: boolean; dir?: string }>(async (options, reporter, [wanted = ""]) => {
      const { newProject } = await import("../project/scaffold.ts");
      const { name, folder, isLibrary } = newProject(wanted, options);
      reporter.status("Created", `the ${isLibrary ? "library" : "program"} ${name} in ${displayPath(folder)}/`);
    });
}
