import type { InstallOptions } from "../tools/install.ts";
import type { LevCommand } from "./common.ts";

export function installCommand(program: LevCommand): void {
  program
    .define("install", "build for release, and copy the programs to a bin folder", "lev install --prefix /opt/app")
    .option("--prefix <folder>", "put programs in its bin/ and shared libraries in its lib/ (default: ~/.local)")
    .option("--bin <name>", "install only this program")
    .withOptions("build")
    .onRun<InstallOptions>(async (options, reporter) => {
      const { findProjects } = await import("../project/workspace.ts");
      const { install } = await import("../tools/install.ts");
      await install(findProjects(".", options), options, reporter);
    });
}
