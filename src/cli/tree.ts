import { Option } from "commander";
import type { TreeOptions } from "../packages/operations/tree.ts";
import { printResult } from "../support/reporter.ts";
import { type LevCommand, wholeNumber } from "./common.ts";

export function treeCommand(program: LevCommand): void {
  program
    .define("tree [package]", "show the dependencies, or why one package is among them", "lev tree --why some::Package")
    .option("--why <package>", "show what needs this package; the same as naming it")
    .addOption(new Option("-i, --invert <package>", "Cargo's name for --why").hideHelp())
    .option("--depth <n>", "show at most this many levels", wholeNumber(0))
    .withOptions("features", "target", "package", "workspace", "lock")
    .onRun<TreeOptions & { invert?: string }>(async (options, reporter, [name]) => {
      const { findProjects, findWorkspace } = await import("../project/workspace.ts");
      const { requireManifest } = await import("../project/project.ts");
      const { tree } = await import("../packages/operations/tree.ts");
      const roots = findProjects(".", options).map(requireManifest);
      printResult(
        await tree(findWorkspace("."), roots, { ...options, why: options.why ?? options.invert ?? name }, reporter),
      );
    });
}
