import type { RegistryOptions } from "../packages/registries/registries.ts";
import type { BuildOptions } from "../packages/request.ts";
import { printResult } from "../support/reporter.ts";
import type { LevCommand } from "./common.ts";

export function diffCommand(program: LevCommand): void {
  program
    .define(
      "diff [package] [old] [new]",
      "compare the interface with the previous release's, or two releases",
      "lev diff\n  lev diff some::Package 1.0.0 1.1.0",
    )
    .withOptions("registry", "package", "lock")
    .onRun<BuildOptions & RegistryOptions>(async (options, reporter, words) => {
      const { findPackage } = await import("../project/workspace.ts");
      const { diff } = await import("../packages/operations/diff.ts");
      printResult(await diff(words, () => findPackage(".", options), options, reporter));
    });
}
