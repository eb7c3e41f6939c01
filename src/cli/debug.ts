import type { BuildOptions } from "../packages/request.ts";
import type { LevCommand } from "./common.ts";

export function debugCommand(program: LevCommand): void {
  program
    .define("debug [args...]", "build each unit alone, and start gdb or lldb", "lev debug -- --its-own-flag")
    .option("--bin <name>", "debug src/bin/NAME.cppl")
    .option("--test <name>", "debug tests/NAME.cppl")
    .option(
      "--debugger <command>",
      "gdb or lldb, with any arguments (default: LEV_DEBUGGER, or the first that is installed)",
    )
    .withOptions("build")
    .onRun<BuildOptions & { bin?: string; test?: string; debugger?: string }>(async (options, reporter, args) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { buildOneProgram, withPrograms } = await import("../packages/operations/build.ts");
      const { debuggerCommand } = await import("../tools/debug.ts");
      const { replaceProcess } = await import("../support/exec.ts");
      const project = onlyProject(withPrograms(findProjects(".", options), options.bin));
      const variant = options.release ? { name: "debugged", flags: ["-g"] } : undefined;
      const { path } = await buildOneProgram(project, { ...options, strict: true, variant }, reporter);
      const command = debuggerCommand(options.debugger, path);
      if (options.test !== undefined) process.chdir(project.root);
      await replaceProcess(command, args);
    });
}
