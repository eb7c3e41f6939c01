// Random edit sequences on random projects: each incremental build must do what a clean `--strict` build does.
// LEV_TEST_SEEDS=N tries N projects for each compiler.
import { expect } from "bun:test";
import { RandomProject } from "./support/random-project.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const EDITS = 20;
const SEEDS = Number(process.env.LEV_TEST_SEEDS ?? 1);

async function reference(files) {
  using sandbox = new Sandbox(files);
  const { code, stdout } = await sandbox.tryLev("run", "--strict");
  return { code, stdout };
}

for (const [offset, compiler, ...flags] of [
  [0, "g++"],
  [100, "g++", "--release"],
  [200, CLANG],
]) {
  for (let seed = offset + 1; seed <= offset + SEEDS; seed++) {
    testWith(compiler)(`random edits with ${[compiler, ...flags].join(" ")}, seed ${seed}`, async () => {
      const project = new RandomProject(seed);
      using sandbox = new Sandbox();
      sandbox.env.CXX = compiler;
      const story = [];
      for (let step = 0; step <= EDITS; step++) {
        if (step > 0) story.push(project.edit());
        const files = project.files();
        sandbox.write(
          Object.fromEntries(
            Object.entries(files).filter(([name, text]) => !sandbox.exists(name) || sandbox.read(name) !== text),
          ),
        );
        if (project.below(12) === 0) await sandbox.lev("clean");
        const { code, stdout, stderr } = await sandbox.tryLev("run", "-j", "2", ...flags);
        const expected = await reference(files);
        expect({ code, stdout }, `after ${story.join(", ")}\n${stderr}`).toEqual(expected);
        if (step === 0) expect(expected.code, stderr).toBe(0);
      }
    });
  }
}
