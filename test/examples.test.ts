import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

test.concurrent("the calculator example builds from its committed lock file and calculates", async () => {
  using sandbox = new Sandbox();
  cpSync(join(REPOSITORY, "examples"), sandbox.root, { recursive: true, filter: (path) => !path.endsWith("/target") });
  const tour = await sandbox.lev("run", "--locked", "-C", "calc");
  expect(tour.stdout).toMatch(/^area\(radius\) +19\.635$/m);
  expect(tour.stdout).toMatch(/^hypot\(3, 4\) \* -2 +-10$/m);
  const wrong = await sandbox.tryLev("run", "-C", "calc", "--", "2 ^ 3 ^ 2 - 1 - 1", "1 +", "f(x) = f(x)", "f(1)");
  expect(wrong.code).toBe(1);
  expect(wrong.stdout).toMatch(/ 510\n.*did not expect the end\n.*defined\n.*calls nest too deeply\n$/);
  await sandbox.lev("test", "-C", "Table");
});

testWith("cmake", "awk")(
  "the converter example uses a CMake library, a generator, a feature and an embedded file",
  async () => {
    using sandbox = new Sandbox();
    cpSync(join(REPOSITORY, "examples/convert"), sandbox.root, {
      recursive: true,
      filter: (path) => !path.endsWith("/target"),
    });
    expect((await sandbox.lev("run", "--locked", "--", "1.5", "km", "m")).stdout).toBe("1,500.00 m\n");
    expect((await sandbox.tryLev("run")).stdout).toBe(`convert 0.1.0\n${sandbox.read("src/usage.txt")}`);
    expect((await sandbox.tryLev("run", "--", "1", "mi", "m")).stderr).toContain("there is no unit `mi`");
    expect((await sandbox.lev("run", "--features", "imperial", "--", "1", "mi", "m")).stdout).toBe("1,609.34 m\n");
  },
);
