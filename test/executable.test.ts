import { expect, test } from "bun:test";
import { copyFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { LEV, REPOSITORY, Sandbox } from "./support/sandbox.ts";

const MAIN = "namespace :: { int main() { return 0; } }\n";

test.concurrent("a copy of the executable needs no Bun, Node.js or node_modules, and reads no bunfig.toml or .env", async () => {
  using sandbox = new Sandbox({
    "bunfig.toml": 'preload = ["./preload.ts"]\n',
    "preload.ts": 'require("node:fs").writeFileSync("preloaded", "");\n',
    ".env": "CXX=no-such-compiler\n",
    "wrap.h": "struct Wrap { Wrap(int) {} };\nWrap make(int);\n",
    "Unit.cppl": '#include "wrap.h"\n#include <cstdlib>\nint number(std::abs(-3));\n',
    "main.cppl": "#import Unit\nnamespace :: { int main() { return Unit::number; } }\n",
  });
  const [bin, copy] = [join(sandbox.scratch, "bin"), join(sandbox.scratch, "copy")];
  copyFileSync(LEV, copy);
  sandbox.write({ [join(bin, ".keep")]: "" });
  for (const tool of ["g++", "as", "ld"]) symlinkSync(Bun.which(tool), join(bin, tool));
  sandbox.env.PATH = bin;
  const ran = await sandbox.run(copy, "run", "-v");
  expect(ran.code, ran.stderr).toBe(3);
  // The grammar inside the executable has read `std::abs(-3)`, so no compiler query was needed.
  expect(ran.stderr).not.toContain("-fsyntax-only");
  expect(sandbox.exists("preloaded")).toBe(false);
});

test.concurrent("with no compiler on PATH, lev says how to get one", async () => {
  using sandbox = new Sandbox({ "main.cppl": MAIN });
  sandbox.env.PATH = sandbox.root;
  const { code, stderr } = await sandbox.tryLev("build");
  expect(code).toBe(1);
  expect(stderr).toMatch(/^error: no C\+\+ compiler was found.*\nhelp: install g\+\+ or clang\+\+/);
});

test.concurrent("without LEV_HOME, lev keeps its files in the XDG folders", async () => {
  using sandbox = new Sandbox();
  Object.assign(sandbox.env, {
    LEV_HOME: undefined,
    XDG_DATA_HOME: sandbox.path("data"),
    XDG_CACHE_HOME: sandbox.path("cache"),
  });
  await sandbox.newLibrary();
  expect((await sandbox.lev("publish", "-C", "B")).stderr).toContain(sandbox.path("data/lev/registry"));
  expect(sandbox.exists("cache/lev/compilers")).toBe(true);
});

test.concurrent("with a LEV_HOME that cannot be written, a build runs without the cache and a publish fails", async () => {
  using sandbox = new Sandbox({ file: "" });
  sandbox.env.LEV_HOME = sandbox.path("file/home");
  await sandbox.newLibrary();
  expect((await sandbox.lev("build", "-C", "B")).stderr).toContain("warning: the cache cannot be written");
  const { code, stderr } = await sandbox.tryLev("publish", "-C", "B");
  expect(code).toBe(1);
  expect(stderr).toContain("file/home");
});

test.concurrent("under the name cppl, lev takes the original compiler's flags", async () => {
  using sandbox = new Sandbox({ "main.cppl": MAIN });
  symlinkSync(LEV, join(sandbox.scratch, "cppl"));
  expect((await sandbox.run(join(sandbox.scratch, "cppl"))).code).toBe(0);
  expect((await sandbox.run("./a.out")).code).toBe(0);
});

test.concurrent("scripts/lev runs in the caller's folder, and leaves stdout to the program", async () => {
  using sandbox = new Sandbox();
  await sandbox.run(join(REPOSITORY, "scripts/lev"), "new", "app");
  expect((await sandbox.run(join(REPOSITORY, "scripts/lev"), "run", "-C", "app")).stdout).toBe("Hello, world!\n");
});

test.concurrent("two builds at once in one folder take turns", async () => {
  using sandbox = new Sandbox({ "main.cppl": `#include <regex>\n${MAIN}` });
  const runs = await Promise.all([sandbox.lev("run"), sandbox.lev("run")]);
  expect(runs.filter(({ stderr }) => stderr.includes("Compiling"))).toHaveLength(1);
});

test.concurrent("Ctrl-C leaves no compiler running", async () => {
  // The compiler blocks on reading this header until the test ends.
  using sandbox = new Sandbox({ "main.cpp": '#include "pipe"\nint main() {}\n' });
  await sandbox.run("mkfifo", "pipe");
  const child = Bun.spawn([LEV, "build"], {
    cwd: sandbox.root,
    env: { ...process.env, ...sandbox.env },
    stderr: "ignore",
  });
  const pipe = await (await import("node:fs/promises")).open(sandbox.path("pipe"), "w");
  child.kill("SIGINT");
  expect(await child.exited).toBe(130);
  // Writing fails once nothing has the pipe open for reading.
  const writeUntilRefused = async () => {
    for (let tries = 0; tries < 500; tries++) await pipe.write("\n").then(() => Bun.sleep(10));
  };
  await expect(writeUntilRefused()).rejects.toThrow("EPIPE");
  await pipe.close();
});
