// Random edit sequences on random projects: each incremental build must do what a clean `--strict` build does.
// LEV_TEST_SEEDS=N tries N projects of each kind.
import { expect } from "bun:test";
import { rmSync } from "node:fs";
import { RandomProject } from "./support/random-project.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const EDITS = 20;
const SEEDS = Number(process.env.LEV_TEST_SEEDS ?? 1);
const BUILDS = [["g++"], ["g++", "--release"], [CLANG]];

async function reference(files) {
  using sandbox = new Sandbox(files);
  const { code, stdout } = await sandbox.tryLev("run", "--strict");
  return { code, stdout };
}

function update(sandbox, before, files) {
  for (const name of Object.keys(before)) if (!(name in files)) rmSync(sandbox.path(name));
  sandbox.write(Object.fromEntries(Object.entries(files).filter(([name, text]) => before[name] !== text)));
}

for (const [offset, kind] of [
  [0, "namespaced"],
  [100, "global"],
]) {
  for (let seed = offset + 1; seed <= offset + SEEDS; seed++) {
    testWith(CLANG)(
      `after random edits to ${kind} code, incremental builds match a clean one (seed ${seed})`,
      async () => {
        const project = new RandomProject(seed, kind === "global");
        using stack = new DisposableStack();
        const sandboxes = BUILDS.map(() => stack.use(new Sandbox()));
        const story = [];
        let before = {};
        for (let step = 0; step <= EDITS; step++) {
          if (step > 0) story.push(project.edit());
          const files = project.files();
          const expected = await reference(files);
          for (const [index, [compiler, ...flags]] of BUILDS.entries()) {
            const sandbox = sandboxes[index];
            sandbox.env.CXX = compiler;
            update(sandbox, before, files);
            if (project.below(12) === 0) await sandbox.lev("clean");
            const { code, stdout, stderr } = await sandbox.tryLev("run", "-j", "2", ...flags);
            expect({ code, stdout }, `${BUILDS[index]} after ${story.join(", ")}\n${stderr}`).toEqual(expected);
            if (step > 0) continue;
            expect(code, stderr).toBe(0);
            // The project is of use only if its units are batched.
            expect(stderr).toMatch(/Compiling .*, /);
          }
          before = files;
        }
      },
    );
  }
}
