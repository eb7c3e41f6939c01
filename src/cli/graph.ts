import { extname } from "node:path";
import { Option } from "commander";
import type { BuildOptions } from "../packages/request.ts";
import { writeFile } from "../support/files.ts";
import { printResult } from "../support/reporter.ts";
import type { GraphFormat } from "../tools/graph/graph.ts";
import type { LevCommand } from "./common.ts";

const FORMATS: GraphFormat[] = ["tree", "dot", "json", "svg"];

export function graphCommand(program: LevCommand): void {
  program
    .define("graph", "show the units and their imports, and which imports are not needed", "lev graph -o units.svg")
    .addOption(new Option("--format <format>", "the output format (default: by extension, or tree)").choices(FORMATS))
    .option("-o, --output <file>", "write to this file rather than to stdout")
    .option("--tests", "include the tests")
    .withOptions("features", "package", "lock")
    .onRun<BuildOptions & { format?: GraphFormat; output?: string; tests?: boolean }>(async (options, reporter) => {
      const { findProjects, onlyProject } = await import("../project/workspace.ts");
      const { graph } = await import("../tools/graph/graph.ts");
      const { output, format = FORMATS.find((each) => `.${each}` === extname(output ?? "")) ?? "tree" } = options;
      const text = await graph(onlyProject(findProjects(".", options)), format, options, reporter);
      if (output === undefined) return printResult(text);
      writeFile(output, text);
      reporter.status("Wrote", output);
    });
}
