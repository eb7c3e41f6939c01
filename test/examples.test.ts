import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY, Sandbox } from "./support/sandbox.ts";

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
