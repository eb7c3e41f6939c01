// Flags that users set, and compilers behind wrapper scripts.
import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { messageFlags } from "../src/toolchain/flags.ts";
import { normalizeMessages } from "../src/toolchain/message-form.ts";
import { readUserFlags } from "../src/toolchain/user-flags.ts";
import { filesIn, Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";
import { wrapCompiler } from "./support/wide-project.ts";

const printing = (head, value) =>
  `${head}\nnamespace :: { extern "C" int printf(const char*, ...); int main() { printf("%d", ${value}); } }\n`;

/** Builds until a stamp can be left, and runs the program without lev. */
async function built(sandbox) {
  await Bun.sleep(20);
  await sandbox.lev("build");
  await sandbox.lev("build");
  return (await sandbox.run("target/debug/work")).stdout;
}

const C_PROJECT = {
  "both.h": "#define BOTH 1\n",
  "only.h": "namespace only {}\n",
  "c.c": `int seen(void) {
  int unused;
  return BOTH + FROM_FILE + 100 * __SSP_STRONG__ + 1000 * (_OPENMP > 0) + PASSED;
}\n`,
  "flags.txt": "'-DFROM_FILE=(5 + 5)' -fno-rtti\n",
  "main.cppl": printing('namespace :: { extern "C" int seen(); }', "seen()"),
};
const C_FLAGS =
  "-Wall -fopenmp -fstack-protector-strong -include both.h -include cstddef -Xpreprocessor -DPASSED=10000 @flags.txt " +
  "-std=c++20 -Wold-style-cast -Werror=non-virtual-dtor -fvisibility-inlines-hidden --param ssp-buffer-size=4";

test.concurrent("C files get every flag except those that are only for C++", async () => {
  using sandbox = new Sandbox(C_PROJECT);
  Object.assign(sandbox.env, { CXX: "g++ -fpermissive", CXXFLAGS: C_FLAGS });
  const { stdout, stderr } = await sandbox.lev("run", "-q");
  expect(stdout).toBe("11311");
  expect(stderr.match(/^warning.*/gm)).toEqual([expect.stringContaining("unused variable")]);
  sandbox.env.CXXFLAGS += " -include only.h";
  expect((await sandbox.lev("build")).stderr).toContain("without `-include only.h`, which is not valid C");
});

testWith(CLANG)("C files do not get the flags that the compiler in CC does not know", async () => {
  using sandbox = new Sandbox(C_PROJECT);
  Object.assign(sandbox.env, {
    CXX: CLANG,
    CC: "gcc",
    CXXFLAGS: "-include both.h @flags.txt -fstack-protector-strong -Wdocumentation -fstandalone-debug",
    CFLAGS: "-D_OPENMP=1 -DPASSED=0",
  });
  const { stdout, stderr } = await sandbox.lev("run", "-q");
  expect(stdout).toBe("1311");
  expect(stderr.match(/^warning.*/gm)).toEqual([expect.stringContaining("without `-fstandalone-debug`, which gcc")]);
});

// Only compiler queries, whose answers are error messages, tell lev that `k` is a constant and how large `table` is.
const NEEDS_QUERIES = {
  "n.h": "constexpr int N = 3;\n#define ITEMS [0] = 1, [1] = 2\n",
  "A.cppl": '#include "n.h"\nconst int k = N;\nint table[] = {ITEMS};\n',
  "main.cppl": printing("#import A\nstatic_assert(A::k == 3);", "int(sizeof A::table)"),
};

async function expectReadableMessages(sandbox) {
  sandbox.write(NEEDS_QUERIES);
  expect((await sandbox.lev("run", "-q")).stdout).toBe("8");
  sandbox.replace("main.cppl", "A::k == 3", "missing");
  const { stderr } = await sandbox.tryLev("build", "-q");
  expect(stderr).toMatch(/^error: [^\n]*missing[ -~’]*\n +--> main\.cppl:2:15\n/);
}

for (const [compiler, flags, forced] of [
  [
    "g++",
    "-fdiagnostics-format=json -fno-show-column -fdiagnostics-column-origin=0 -fmessage-length=20",
    [
      "-fdiagnostics-format=json",
      "-fdiagnostics-color=always -fdiagnostics-urls=always -fdiagnostics-show-caret -fdiagnostics-show-line-numbers",
      "-fmessage-length=20",
    ],
  ],
  [
    CLANG,
    "-fdiagnostics-format=sarif -fno-show-source-location -Xclang -fdiagnostics-format -Xclang vi",
    ["-fdiagnostics-format=msvc -fcolor-diagnostics", "-fdiagnostics-print-source-range-info -fmessage-length=20"],
  ],
]) {
  testWith(compiler)(`with ${compiler}, message format flags break neither compiler queries nor errors`, async () => {
    using sandbox = new Sandbox({ "outer.txt": "@inner.txt", "inner.txt": flags });
    const quiet = compiler === CLANG ? "-Wno-c99-designator" : "";
    Object.assign(sandbox.env, { CXX: `${compiler} ${flags}`, CXXFLAGS: `${flags} @outer.txt ${quiet}` });
    await expectReadableMessages(sandbox);
    sandbox.env.CXXFLAGS = quiet;
    for (const last of forced) {
      await wrapCompiler(sandbox, `exec ${compiler} "$@" ${last}`);
      await expectReadableMessages(sandbox);
    }
  });
}

test("GCC's SARIF is read, and its nested notes are turned off", () => {
  const at = (startLine) => ({
    physicalLocation: { artifactLocation: { uri: "A.cppl" }, region: { startLine, startColumn: 5 } },
  });
  const relatedLocations = [{ ...at(1), message: { text: "first here" } }];
  const log = {
    runs: [{ results: [{ level: "error", message: { text: "twice" }, locations: [at(2)], relatedLocations }] }],
  };
  for (const text of [JSON.stringify(log), JSON.stringify(log, null, 1).replace("{\n ", "{").replace(/\n}$/, "}")])
    expect(normalizeMessages(`${text}\n`)).toBe("A.cppl:2:5: error: twice\nA.cppl:1:5: note: first here\n");
  expect(messageFlags({ family: "gcc", version: "16.1.0" })).toContain("-fdiagnostics-plain-output");
});

test("response files are read as compilers read them", () => {
  using sandbox = new Sandbox({ "a.txt": `-DA="x y" '-DB=\\'b\\'' -DC=c\\ d\n@a.txt @absent` });
  expect(readUserFlags(["@a.txt"], sandbox.root)).toEqual(["-DA=x y", "-DB='b'", "-DC=c d", "@a.txt", "@absent"]);
});

testWith("clang++-14")("c++23 works with a Clang that calls it c++2b", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": '[package]\nname = "app"\nversion = "1.0.0"\nstd = "c++23"\n',
    "src/main.cppl": printing("", "int(7uz) + (__cplusplus > 202002)"),
  });
  sandbox.env.CXX = "clang++-14";
  expect(await sandbox.lev("run", "-q")).toMatchObject({ stdout: "8", stderr: "" });
});

const VERSIONS = {
  "c.c": "int c_version(void) { return __GNUC__; }\n",
  "main.cppl": printing('namespace :: { extern "C" int c_version(); }', "__GNUC__ * 100 + c_version()"),
};

/** A shim that is no script. */
const SHIM = `#include <stdlib.h>
#include <unistd.h>
int main(int, char** argv) { argv[0] = getenv("CHOSEN"); return execv(argv[0], argv); }\n`;

testWith("g++-11", "g++-12")("another compiler behind a script or a shim is noticed, for C++ and for C", async () => {
  using sandbox = new Sandbox(VERSIONS);
  const tools = `${sandbox.scratch}/tools`;
  sandbox.write({ [`${tools}/shim.cpp`]: SHIM, [`${tools}/cc`]: '#!/bin/sh\nexec $CHOSEN_FOR_C "$@"\n' });
  await sandbox.run("g++", `${tools}/shim.cpp`, "-o", `${tools}/g++`);
  await sandbox.run("chmod", "+x", `${tools}/cc`);
  Object.assign(sandbox.env, { PATH: `${tools}:${process.env.PATH}`, CC: `${tools}/cc` });
  const choose = (cxx, c) => Object.assign(sandbox.env, { CHOSEN: Bun.which(cxx), CHOSEN_FOR_C: c });
  choose("g++-12", "gcc-12");
  expect(await built(sandbox)).toBe("1212");
  expect(filesIn(sandbox.env.LEV_HOME, "**/stamps/*")).toHaveLength(1);
  choose("g++-12", "gcc-11");
  expect(await built(sandbox)).toBe("1211");
  choose("g++-11", "gcc-11");
  await sandbox.lev("clean");
  expect(await built(sandbox)).toBe("1111");
});

testWith(
  "ccache",
  "g++-11",
  "g++-12",
)("another compiler behind a ccache link is noticed, by ccache too", async () => {
  using sandbox = new Sandbox({ "main.cppl": printing("int bits(int n) { return n + 1 > n; }", "bits(2147483647)") });
  const tools = `${sandbox.scratch}/tools`;
  sandbox.write({ [`${tools}/real/g++`]: '#!/bin/sh\nexec g++-12 $ADDED "$@"\n' });
  await sandbox.run("chmod", "+x", `${tools}/real/g++`);
  symlinkSync(Bun.which("ccache"), `${tools}/g++`);
  Object.assign(sandbox.env, { PATH: `${tools}:${tools}/real:${process.env.PATH}`, CCACHE_DIR: `${tools}/cache` });
  expect(await built(sandbox)).toBe("1");
  // This flag changes no macro.
  sandbox.env.ADDED = "-fwrapv";
  expect(await built(sandbox)).toBe("0");
});

for (const compiler of ["g++", CLANG]) {
  testWith(compiler)(`${compiler} is not run by a build that has nothing to do`, async () => {
    using sandbox = new Sandbox({ "main.cppl": printing("", "1") });
    sandbox.env.CXX = compiler;
    await built(sandbox);
    const [stamp] = filesIn(sandbox.env.LEV_HOME, "**/stamps/*");
    expect(JSON.parse(sandbox.read(`${sandbox.env.LEV_HOME}/${stamp}`)).at(-1)).toEqual([]);
  });
}

testWith(CLANG)("a link flag that the compiler's driver refuses is named", async () => {
  using sandbox = new Sandbox({ "main.cppl": printing("", "1") });
  Object.assign(sandbox.env, { CXX: CLANG, LDFLAGS: "--no-such-flag" });
  expect((await sandbox.tryLev("build")).stderr).toContain("'--no-such-flag'");
});

testWith("clang++-14")("Clang 14's wrong calls to a function with target_clones get a warning", async () => {
  using sandbox = new Sandbox({
    "A.cppl": '[[gnu::target_clones("default", "avx2")]] int f() { return 1; }\n',
    "main.cppl": printing("#import A", "A::f()"),
  });
  sandbox.env.CXX = "clang++-14";
  expect((await sandbox.tryLev("check")).stderr).toMatch(/other units get wrong results.*\n +--> A\.cppl:1:3/);
});
