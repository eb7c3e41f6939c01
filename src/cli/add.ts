import type { AddOptions } from "../packages/operations/add.ts";
import { type LevCommand, nameList } from "./common.ts";

function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function addCommand(program: LevCommand): void {
  program
    .define("add [package[@range]...]", "add a dependency, or change its version", "lev add some::Package@1.2")
    .option("--dev", "add it for tests only")
    .option("--path <folder>", "use the package or library in this folder rather than a published one")
    .option("--git <url>", "use the package or library in this git repository")
    .option("--rev <commit>", "with --git: this commit")
    .option("--branch <name>", "with --git: this branch")
    .option("--tag <name>", "with --git: this tag")
    .option("--url <url>", "use the library in this .tar.gz, .tar or .zip archive")
    .option("--sha256 <hash>", "with --url: the checksum that the archive must have")
    .option("--cmake-target <name>", "for a CMake library: link this target; may be repeated", nameList)
    .option("--cmake-option <name=value>", "for a CMake library: set this option; may be repeated", repeated)
    .option("--optional", "use it only if a feature asks for it")
    .option("-F, --features <list>", "turn on these features of the dependency", nameList)
    .option("--all-features", "turn on all of its features")
    .option("--no-default-features", "leave its default features off")
    .withOptions("registry", "package", "lock")
    .onRun<AddOptions>(async (options, reporter, wanted) => {
      const { findPackage } = await import("../project/workspace.ts");
      const { add } = await import("../packages/operations/add.ts");
      for (const { name, version, kind } of await add(findPackage(".", options), wanted, options, reporter))
        reporter.status("Added", `${version ? `${name} ${version}` : name} to [${kind}]`);
    });
}
