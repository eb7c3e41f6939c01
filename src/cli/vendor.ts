import type { Command } from "commander";
import type { LockOptions } from "../packages/fetching/fetcher.ts";
import { displayPath } from "../support/files.ts";
import { count } from "../support/text.ts";
import { defineCommand, onRun, withLockOptions } from "./common.ts";

export function vendorCommand(program: Command): void {
  const command = defineCommand(
    program,
    "vendor",
    "copy the dependencies into vendor/lev, so that builds need no registry",
    "lev vendor",
  );
  onRun<LockOptions>(withLockOptions(command), async (options, reporter) => {
    const { findWorkspace } = await import("../project/workspace.ts");
    const { vendor } = await import("../packages/operations/vendor.ts");
    const { folder, packages } = await vendor(findWorkspace("."), options, reporter);
    reporter.status("Vendored", `${count(packages, "package")} in ${displayPath(folder)}/`);
  });
}
