// Keeps the list of tests for `scripts/test --quick` in step with the tests and the source.
import { expect, test } from "bun:test";
import { dirname } from "node:path";
import { run } from "../scripts/lib/tools.ts";
import { filesOf, QUICK_TESTS } from "./support/quick-tests.ts";
import { filesIn, REPOSITORY, Sandbox } from "./support/sandbox.ts";

test("the quick tests name every folder of the source, and no folder that is gone", () => {
  const folders = filesIn(REPOSITORY, "{src,registry}/**/*.ts").map((path) => dirname(path).replace(/^src\//, ""));
  expect(new Set(QUICK_TESTS.flatMap(([, , exercised]) => exercised))).toEqual(new Set(folders));
});

test("every entry in the list of quick tests selects a test", async () => {
  using sandbox = new Sandbox();
  // No name matches this pattern, so nothing runs, and the report lists every test as skipped.
  const options = ["-t", "$^", "--reporter=junit", `--reporter-outfile=${sandbox.path("report.xml")}`];
  await run([process.execPath, "test", ...filesOf(QUICK_TESTS), ...options], { cwd: REPOSITORY });
  const tests = [...sandbox.read("report.xml").matchAll(/<testcase name="([^"]*)".* file="test\/([^"]*)\.test\.ts"/g)];
  const selectsTest = ([file, start]) =>
    tests.some(([, name, itsFile]) => itsFile === file && name.replaceAll("&apos;", "'").startsWith(start));
  expect(QUICK_TESTS.filter((entry) => !selectsTest(entry))).toEqual([]);
});
