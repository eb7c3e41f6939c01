import type { LevCommand } from "./common.ts";

export function initCommand(program: LevCommand): void {
  program
    .define("init [name]", "make the current folder a project, named after it by default", "lev init")
    .option("--lib", "make it a library, named like its namespace")
    .onRun<{ lib?: boolean }>(async (options, reporter, [wanted]) => {
      const { initProject } = await import("../project/scaffold.ts");
      const { name, isLibrary } = initProject(process.cwd(), wanted, options.lib === true);
      reporter.status("Created", `the ${isLibrary ? "library" : "program"} ${name}`);
    });
}
