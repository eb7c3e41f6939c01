import type { Package } from "../../project/package.ts";

/** `LEV_PACKAGE_NAME` and `LEV_PACKAGE_VERSION`, as `NAME=VALUE`. A folder with no manifest has version 0.0.0. */
export function packageMacros({ name, version = "0.0.0" }: Pick<Package, "name" | "version">): string[] {
  return [`LEV_PACKAGE_NAME=${JSON.stringify(name)}`, `LEV_PACKAGE_VERSION=${JSON.stringify(version)}`];
}
