// Small runs of the scripts whose full runs give the figures in the docs.
import { expect } from "bun:test";
import { join } from "node:path";
import { CPPREFERENCE } from "../scripts/lib/differential/cppreference.ts";
import { LIBRARY_FILES } from "../scripts/lib/differential/libraries.ts";
import { CLANG_QUERY } from "../scripts/lib/differential/moves.ts";
import { REPOSITORY, Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

async function script(name, ...args) {
  using sandbox = new Sandbox();
  const { code, stdout, stderr } = await sandbox.run(join(REPOSITORY, "scripts", name), ...args);
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

testWith(CPPREFERENCE, CLANG_QUERY)(
  "a seeded sample of cppreference's examples behaves the same when split",
  async () => {
    const report = await script("differential", "--corpus", "examples", "--declaring", "--sample", "14", "--seed", "1");
    expect(Number(/(\d+) behave the same, 0 see a later overload, 0 differ/.exec(report)?.[1]), report).toBeGreaterThan(
      7,
    );
  },
);

testWith(...LIBRARY_FILES, CLANG_QUERY)("class-heavy libraries behave the same when split", async () => {
  const report = await script("differential", "--corpus", "libraries");
  expect(report).toContain("7 behave the same");
  expect(Number(/(\d+) of \d+ movable bodies moved/.exec(report)?.[1]), report).toBeGreaterThan(1000);
});

testWith(
  "cmake",
  "ninja",
  "ccache",
  CLANG,
)("the benchmark's programs print the same with every build system", async () => {
  const report = await script("bench", "no-op", "--size", "4", "--peers", "plain,pch,unity,ccache,modules");
  expect(report).toMatch(/^\| Cold build( \| [\d.]+){9} \|$/m);
  expect(await script("bench", "--size", "2", "--peers", "unity", "--only", "signature,branch")).toMatch(
    /^\| Back on the earlier branch .* \| 0 \| 1 \|$/m,
  );
});

testWith(
  "cmake",
  "ninja",
  "/usr/include/nlohmann/json_fwd.hpp",
)("so does its global program", async () => {
  expect(await script("bench", "--program", "global", "--size", "1", "--only", "method")).toMatch(
    /^\| Add a method .* \| 3 \|$/m,
  );
});
