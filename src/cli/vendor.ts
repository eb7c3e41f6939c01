import type { LockOptions } from "../packages/fetching/fetcher.ts";
import { displayPath } from "../support/files.ts";
import { count } from "../support/text.ts";
import type { LevCommand } from "./common.ts";

export function vendorCommand(program: LevCommand): void {
  program
    .define("vendor", "copy the dependencies into vendor/lev, so that builds need no registry", "lev vendor")
    .withOptions("lock")
    .onRun<LockOptions>(async (options, reporter) => {
      const { findWorkspace } = await import("../project/workspace.ts");
      const { vendor } = await import("../packages/operations/vendor.ts");
      const { folder, packages } = await vendor(findWorkspace("."), options, reporter);
      reporter.status("Vendored", `${count(packages, "package")} in ${displayPath(folder)}/`);
    });
}
