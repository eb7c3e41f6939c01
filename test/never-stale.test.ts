// Whatever happens between or during builds, the program is the one that the sources describe.
import { expect, test } from "bun:test";
import { copyFileSync, readFileSync, statSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../scripts/lib/tools.ts";
import { filesIn, LEV, Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";
import { output, wideProject, wrapCompiler } from "./support/wide-project.ts";

const printing = (head, expression) =>
  `${head}\n#include <cstdio>\nnamespace :: { int main() { std::printf("%d", ${expression}); } }\n`;

/** Builds twice to leave a stamp, so that the next change must be noticed by the no-op fast path too. Runs the program. */
async function buildAndRun(sandbox) {
  await sandbox.lev("build");
  await sandbox.lev("build");
  return (await sandbox.run("target/debug/work")).stdout;
}

test.concurrent("a header or a unit that is saved during its compile puts nothing wrong into the cache", async () => {
  using sandbox = new Sandbox({ "n.h": "#define N 1\n", "main.cppl": printing('#include "n.h"', "N + 10") });
  // The compiler reads the new header, and the old one is back before it ends.
  await wrapCompiler(
    sandbox,
    `case "$*" in *" -c "*) if [ ! -e .saved ]; then touch .saved; sed -i s/10/20/ main.cppl; sed -i s/1/2/ n.h; g++ "$@"; sed -i s/2/1/ n.h; exit; fi;; esac`,
  );
  expect(await output(sandbox)).toBe("12");
  expect(await output(sandbox)).toBe("21");
  sandbox.replace("main.cppl", "20", "10");
  await sandbox.lev("clean");
  expect(await output(sandbox)).toBe("11");
});

test.concurrent("a source that is saved between its scan and its lowering is built as it was scanned", async () => {
  using sandbox = new Sandbox({ "n.h": "#define N 1\n", "main.cppl": printing('#include "n.h"', "N + 10") });
  await wrapCompiler(
    sandbox,
    `case "$*" in *probe-*) if [ -e .save ]; then rm .save; sed -i s/10/20/ main.cppl; fi;; esac`,
  );
  expect(await buildAndRun(sandbox)).toBe("11");
  sandbox.write({ "n.h": "#define N 2\n", ".save": "" });
  expect(await output(sandbox)).toBe("12");
  expect(await output(sandbox)).toBe("22");
});

test.concurrent("a precompiled header that another project remakes during a compile leaves nothing wrong behind", async () => {
  const unit = "#include <lib.h>\nint value() { return V; }\n";
  const project = (name) => ({
    ...Object.fromEntries([..."ABCD"].map((each) => [`${name}/${each}.cppl`, unit])),
    [`${name}/main.cppl`]: '#import A\nnamespace :: { int main() { __builtin_printf("%d", A::value()); } }\n',
  });
  using sandbox = new Sandbox({
    "inc/lib.h": '#ifndef LIB_H\n#define LIB_H\n#include "v.h"\n#endif\n',
    "inc/v.h": "#define V 1\n",
    ...project("a"),
    ...project("b"),
  });
  const [header, other] = [sandbox.path("inc/v.h"), `"${LEV}" build -q -C "${sandbox.path("b")}"`];
  sandbox.env.CXXFLAGS = `-I${sandbox.path("inc")}`;
  const swap = `sed -i s/1/2/ "${header}"; sleep 0.1; ${other}; sed -i s/2/1/ "${header}"`;
  await wrapCompiler(sandbox, `case "$*" in *" -c "*) if [ -e .swap ]; then rm .swap; ${swap}; fi;; esac`);
  expect((await sandbox.lev("build", "-C", "a")).stderr).toContain("Precompiling <lib.h>");
  sandbox.replace("a/A.cppl", "V;", "V + 100;");
  sandbox.write({ "a/.swap": "" });
  expect(await output(sandbox, "-C", "a")).toBe("102");
  await sandbox.lev("clean", "-C", "a");
  expect(await output(sandbox, "-C", "a")).toBe("101");
});

test.concurrent("compile_commands.json follows a project that is moved away and back", async () => {
  using sandbox = new Sandbox({ "a/main.cppl": "namespace :: { int main() {} }\n" });
  for (const [from, to] of ["ab", "ba", "ab"]) {
    await sandbox.run("mv", from, to);
    await sandbox.lev("build", "-C", to);
    const commands = JSON.parse(sandbox.read(`${to}/target/debug/compile_commands.json`));
    expect(commands.map(({ directory }) => directory)).toEqual([sandbox.path(to)]);
  }
});

test.concurrent("an edit that keeps size and modification time is noticed", async () => {
  using sandbox = new Sandbox({ "n.h": "#define N 1\n", "main.cppl": printing('#include "n.h"', "N + 10") });
  for (const [file, before, after, expected] of [
    ["n.h", "1", "2", "12"],
    ["main.cppl", "10", "30", "32"],
  ]) {
    utimesSync(sandbox.path(file), 1000, 1000);
    await buildAndRun(sandbox);
    sandbox.replace(file, before, after);
    utimesSync(sandbox.path(file), 1000, 1000);
    expect(await buildAndRun(sandbox)).toBe(expected);
  }
});

test.concurrent("the link follows units that are added, renamed or deleted", async () => {
  using sandbox = wideProject();
  await buildAndRun(sandbox);
  sandbox.write({ "extra/Says.cppl": '#include <cstdio>\nstatic int said = std::printf("%s ", __FILE__);\n' });
  expect(await buildAndRun(sandbox)).toBe("extra/Says.cppl 12");
  await sandbox.run("mv", "extra/Says.cppl", "extra/Renamed.cppl");
  expect(await buildAndRun(sandbox)).toBe("extra/Renamed.cppl 12");
  await sandbox.run("rm", "extra/Renamed.cppl");
  expect(await buildAndRun(sandbox)).toBe("12");
  await sandbox.run("rm", "target/debug/work");
  expect(await buildAndRun(sandbox)).toBe("12");
});

test.concurrent("changes to CPATH, to system headers and to headers outside the project are noticed", async () => {
  const tests =
    '#include <lib/n>\n#if __has_include(<lib/more>)\n#define MORE 10\n#elif __has_include("beside.txt")\n#define MORE 20\n#else\n#define MORE 0\n#endif';
  using sandbox = new Sandbox({ "main.cppl": printing(tests, "N + MORE") });
  const outside = (path, text) => sandbox.write({ [`${sandbox.scratch}/${path}`]: text });
  outside("system/lib/n", "#define N 1\n");
  outside("first/.keep", "");
  outside("other/lib/n", "#define N 5\n");
  Object.assign(sandbox.env, { CXXFLAGS: `-isystem ${sandbox.scratch}/system`, CPATH: `${sandbox.scratch}/first` });
  expect(await buildAndRun(sandbox)).toBe("1");
  outside("system/lib/n", "#define N 2\n");
  expect(await buildAndRun(sandbox)).toBe("2");
  outside("first/lib/n", "#define N 3\n");
  expect(await buildAndRun(sandbox)).toBe("3");
  sandbox.write({ "beside.txt": "" });
  expect(await buildAndRun(sandbox)).toBe("23");
  outside("system/lib/more", "");
  expect(await buildAndRun(sandbox)).toBe("13");
  sandbox.env.CPATH = `${sandbox.scratch}/other`;
  expect(await buildAndRun(sandbox)).toBe("15");
});

for (const compiler of ["g++", CLANG]) {
  testWith(compiler)(
    `with ${compiler}, a header that hides a standard one goes into the precompiled header, and so do edits to it`,
    async () => {
      using sandbox = wideProject(
        {
          "A.cppl": "#include <utility>\nint value() { return EXTRA; }\n",
          ".include/.keep": "",
          ".flags": "-DEXTRA=1",
        },
        "#include <utility>\n",
      );
      Object.assign(sandbox.env, { CXX: compiler, CXXFLAGS: "-I.include @.flags" });
      expect(await buildAndRun(sandbox)).toBe("12");
      sandbox.write({ ".flags": "-DEXTRA=2" });
      expect(await buildAndRun(sandbox)).toBe("13");
      for (const extra of [3, 4]) {
        sandbox.write({ ".include/utility": `#include_next <utility>\n#undef EXTRA\n#define EXTRA ${extra}\n` });
        expect(await buildAndRun(sandbox)).toBe(`${11 + extra}`);
      }
    },
  );
}

testWith(CLANG)("Clang's cached precompiled header is used after the build folder was deleted", async () => {
  using sandbox = wideProject({}, "#include <utility>\n");
  sandbox.env.CXX = CLANG;
  await sandbox.lev("build");
  await sandbox.run("rm", "-r", "target");
  sandbox.replace("main.cppl", "A::value()", "1 + A::value()");
  const { stdout, stderr } = await sandbox.lev("run", "-v");
  expect(stdout).toBe("13");
  expect(stderr.match(/Running .* -c .*/g)).toEqual([expect.stringContaining("-include-pch")]);
});

test.concurrent("a changed compiler is noticed, and so is another processor behind -march=native", async () => {
  using sandbox = new Sandbox({ "main.cppl": printing("", "N") });
  await wrapCompiler(sandbox, 'set -- "$@" -DN=1');
  expect(await buildAndRun(sandbox)).toBe("1");
  await wrapCompiler(sandbox, 'set -- "$@" -DN=2');
  expect(await buildAndRun(sandbox)).toBe("2");
  // One compiler and one cache, on two machines.
  await wrapCompiler(sandbox, 'case "$*" in *native*) set -- "$@" -DN=$MACHINE;; esac');
  for (const machine of ["3", "4"]) {
    Object.assign(sandbox.env, { CXXFLAGS: "-march=native", MACHINE: machine });
    expect(await buildAndRun(sandbox)).toBe(machine);
  }
});

test.concurrent("another version of lev trusts neither the state nor the cache", async () => {
  using sandbox = new Sandbox({ "main.cppl": printing("", "1") });
  await buildAndRun(sandbox);
  const identity = readFileSync(join(LEV, "../.sources"), "latin1");
  const other = `${sandbox.scratch}/other-lev`;
  copyFileSync(LEV, other);
  writeFileSync(other, readFileSync(LEV, "latin1").replaceAll(identity, [...identity].reverse().join("")), "latin1");
  expect((await sandbox.run(other, "build")).stderr).toContain("Compiling main.cppl");
});

test.concurrent("a new library that hides the linked one is linked", async () => {
  using sandbox = new Sandbox({ "main.cppl": printing("namespace :: { int n(); }", "n()"), ".first/.keep": "" });
  const library = async (folder, value) => {
    sandbox.write({ [`${folder}/n.cpp`]: `int n() { return ${value}; }\n` });
    await sandbox.run("g++", "-c", `${folder}/n.cpp`, "-o", `${folder}/n.o`);
    await sandbox.run("ar", "rcs", `${folder}/libn.a`, `${folder}/n.o`);
  };
  sandbox.env.LDFLAGS = "-L.first -L .second -ln";
  await library(".second", 1);
  expect(await buildAndRun(sandbox)).toBe("1");
  await library(".first", 2);
  expect(await buildAndRun(sandbox)).toBe("2");
});

test.concurrent("objects beyond the system's limit for a command line are linked", async () => {
  // A small stack makes the limit 128 KiB, and long names pass it with few units.
  const folder = `${"d".repeat(200)}/`.repeat(12);
  const units = Array.from({ length: 64 }, (_, number) => [`project/U${number}.cppl`, "int value() { return 1; }\n"]);
  using sandbox = new Sandbox({
    ...Object.fromEntries(units),
    "project/main.cppl": printing("#import U7", "U7::value()"),
  });
  sandbox.env.LEV_LAUNCHER = `${sandbox.scratch}/one-by-one-cache`;
  sandbox.write({ [sandbox.env.LEV_LAUNCHER]: '#!/bin/sh\nexec "$@"\n' });
  await sandbox.run("chmod", "+x", sandbox.env.LEV_LAUNCHER);
  const ran = await sandbox.run(
    "prlimit",
    "--stack=524288",
    LEV,
    "cppl",
    "-root=project",
    `-buildRoot=${folder}`,
    "-j2",
  );
  expect(ran.code, ran.stderr).toBe(0);
  expect((await sandbox.run("./a.out")).stdout).toBe("1");
});

test.concurrent("after kill -9 or Ctrl-C at any moment, the next build is right", async () => {
  using sandbox = wideProject({}, "#include <utility>\n");
  const random = seededRandom(1);
  for (let value = 2; value < 14; value++) {
    sandbox.replace(
      `${"ABC"[value % 3]}.cppl`,
      /return \d+;/.exec(sandbox.read(`${"ABC"[value % 3]}.cppl`))[0],
      `return ${value};`,
    );
    if (value % 4 === 0) await sandbox.run("rm", "-rf", "target", sandbox.env.LEV_HOME);
    const child = Bun.spawn([LEV, "build"], {
      cwd: sandbox.root,
      env: { ...process.env, ...sandbox.env },
      stderr: "ignore",
    });
    await Bun.sleep(30 + random() * 500);
    child.kill(value % 3 === 0 ? "SIGINT" : "SIGKILL");
    await child.exited;
    const sum = [..."ABC"].reduce(
      (total, name) => total + Number(/return (\d+)/.exec(sandbox.read(`${name}.cppl`))[1]),
      9,
    );
    expect(await output(sandbox)).toBe(`${sum}`);
  }
});

test.concurrent.each([
  ["emptied", (path) => truncateSync(path, 0)],
  ["cut short", (path) => truncateSync(path, statSync(path).size >> 1)],
  [
    "changed in one byte",
    (path) =>
      writeFileSync(
        path,
        readFileSync(path).map((byte, at, all) => (at === all.length >> 1 ? byte ^ 1 : byte)),
      ),
  ],
])("state, objects and cache entries that are %s are made again", async (_, damage) => {
  using sandbox = wideProject(
    { "n.h": "#define N 2\n", "L.cppl": '#import K\n#include "n.h"\nint value() { return N; }\n' },
    "#include <utility>\n",
  );
  await sandbox.lev("build");
  sandbox.replace("A.cppl", "1", "3");
  const damageAll = (folder, pattern) => {
    const files = filesIn(folder, pattern, true);
    expect(files).not.toEqual([]);
    for (const file of files) damage(`${folder}/${file}`);
  };
  for (const [folder, pattern] of [
    [sandbox.root, "target/**/*.{o,h,cpp,json}"],
    [sandbox.root, "target/**/{state,lock,work}"],
    [sandbox.env.LEV_HOME, "cache/{objects,preambles}/**"],
    [sandbox.env.LEV_HOME, "cache/**"],
  ]) {
    expect(await buildAndRun(sandbox)).toBe("15");
    damageAll(folder, pattern);
    if (folder !== sandbox.root) await sandbox.lev("clean");
  }
  expect(await buildAndRun(sandbox)).toBe("15");
});

test.concurrent("two projects build at once on one cache", async () => {
  using first = wideProject({}, "#include <utility>\n");
  using second = wideProject({}, "#include <utility>\n");
  second.env.LEV_HOME = first.env.LEV_HOME;
  second.replace("A.cppl", "1", "2");
  expect(await Promise.all([output(first), output(second)])).toEqual(["12", "13"]);
});

testWith("unshare")("a full disk gives a message, and the build succeeds once there is room", async () => {
  using sandbox = wideProject({ "target/.keep": "" });
  // The disk is a small file system of this process's own, which grows step by step.
  const script = `mount -t tmpfs -o size=4k full target || exit 77
    for size in 4 40 100 140 160 180 200 220 260 9000; do
      mount -o remount,size=\${size}k target && "$0" run -q -j2; echo " $?"
    done`;
  const { code, stdout, stderr } = await sandbox.run("unshare", "--map-root-user", "--mount", "sh", "-c", script, LEV);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/^ 1\n( 1\n|12 0\n)+12 0\n$/);
  expect(stderr).toContain("the disk is full");
  expect(stderr).not.toContain("lev has a bug");
});
