import { test } from "bun:test";
import { existsSync } from "node:fs";

export const CLANG = "clang++-19";

/**
 * `test`, or a skipped one that says which optional tool is missing. A tool is a program on PATH or a file's absolute
 * path. With LEV_TEST_NO_SKIP set, a missing tool fails the test.
 */
export function testWith(...tools) {
  const missing = tools.filter((tool) => !(tool.startsWith("/") ? existsSync(tool) : Bun.which(tool)));
  if (missing.length === 0) return test.concurrent;
  const reason = `needs ${missing.join(", ")}`;
  return (name) => {
    if (process.env.LEV_TEST_NO_SKIP) return test(name, () => Promise.reject(new Error(reason)));
    console.warn(`skipped: ${name} (${reason})`);
    test.skip(`${name} (${reason})`, () => {});
  };
}
