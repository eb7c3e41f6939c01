import { Option } from "commander";
import type { ProgramChoice } from "../packages/operations/build.ts";
import type { BuildOptions } from "../packages/request.ts";
import { fail } from "../support/diagnostic.ts";
import type { LevCommand } from "./common.ts";

export function debugCommand(program: LevCommand): void {
  program
    .define("debug [args...]", "build each unit alone, and start gdb or lldb", "lev debug -- --its-own-flag")
    .option("--bin <name>", "debug src/bin/NAME.cppl")
    .option("--test <name>", "debug tests/NAME.cppl")
    .addOption(new Option("--example <name>", "debug examples/NAME.cppl").conflicts(["bin", "test"]))
    .option(
      "--debugger <command>",
      "gdb or lldb, with any arguments (default: LEV_DEBUGGER, or the first that is installed)",
    )
    .withOptions("build")
    .onRun<BuildOptions & ProgramChoice & { debugger?: string }>(async (options, reporter, args) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { buildOneProgram, withPrograms } = await import("../packages/operations/build.ts");
      const { debuggerCommand } = await import("../tools/debug.ts");
      const { replaceProcess } = await import("../support/exec.ts");
      const { configurationFor } = await import("../packages/request.ts");
      const project = onlyProject(withPrograms(findProjects(".", options), options));
      const isOptimized = configurationFor(project, options).profile === "release";
      const variant = isOptimized ? { name: "debugged", flags: ["-g"] } : undefined;
      const { path, platform } = await buildOneProgram(project, { ...options, strict: true, variant }, reporter);
      if (platform.name === "windows")
        fail("lev cannot start a debugger for a Windows program", {
          hint: `it has been built; debug ${path} on Windows, or with winedbg`,
        });
      const command = debuggerCommand(options.debugger, path);
      if (options.test !== undefined) process.chdir(project.root);
      await replaceProcess(command, args);
    });
}
