import { Option } from "commander";
import type { ExportOptions } from "../interop/export/export.ts";
import { displayPath } from "../support/files.ts";
import type { LevCommand } from "./common.ts";

export function exportCommand(program: LevCommand): void {
  program
    .define(
      "export [folder]",
      "write the library as an install tree for CMake and pkg-config",
      "lev export --shared --prefix ~/.local",
    )
    .option("--prefix <folder>", "where to write it (default: target/export)")
    .addOption(new Option("--out <folder>", "the same").hideHelp())
    .addOption(new Option("--static", "a static library (default)").conflicts("shared"))
    .option("--shared", "a shared library")
    .option("--modules", "also write C++20 module interfaces")
    .option("--name <name>", "the library's name (default: the package's, with - for ::)")
    .addOption(new Option("--release", "optimized (default)").conflicts("debug"))
    .option("--debug", "with debug info, and not optimized")
    .withOptions("features", "target", "package", "jobs", "lock")
    .onRun<ExportOptions & { out?: string }>(async (options, reporter, [folder]) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { exportLibrary } = await import("../interop/export/export.ts");
      const project = onlyProject(findProjects(".", options));
      const { name, target, prefix } = await exportLibrary(
        project,
        { ...options, prefix: options.prefix ?? options.out ?? folder },
        reporter,
      );
      reporter.status(
        "Exported",
        `to ${displayPath(prefix)}/: \`find_package(${name})\` gives ${target}, and \`pkg-config ${name}\` its flags`,
      );
    });
}
