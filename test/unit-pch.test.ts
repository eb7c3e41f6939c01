// The precompiled header of the unit that is being edited: when it is made, and that no compile can tell.
import { describe, expect, test } from "bun:test";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { obstacleIn, SECOND_PASS } from "../src/build/compiling/unit-pch/obstacles.ts";
import { prefixOf } from "../src/build/compiling/unit-pch/prefix.ts";
import { comparePairs } from "./support/objects/compare.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const FOLDER = "target/debug/.lev/fast/pch";
/** Makes a header large enough to be worth precompiling, and no slower to compile. */
const PADDING = `/*${" ".repeat(250_000)}*/\n`;
const MANIFEST = '[package]\nname = "app"\nversion = "0.1.0"\n';
const MAIN = 'extern "C" int printf(const char*, ...);\n';

function header(text) {
  return `#pragma once\n${text}\n${PADDING}`;
}

async function until(isDone) {
  while (!isDone()) await Bun.sleep(20);
}

class Project extends Sandbox {
  constructor(files, env = {}) {
    super(files);
    Object.assign(this.env, { LEV_UNIT_PCH: "wait" }, env);
  }

  pchs() {
    return this.exists(FOLDER) ? readdirSync(this.path(FOLDER)) : [];
  }

  /** Raises the number after `step =` in a file, and runs the program. */
  async edit(name) {
    this.write({ [name]: this.read(name).replace(/(?<=step = )\d+/, (step) => Number(step) + 1) });
    const ran = await this.tryLev("run", "-v");
    const compiles = ran.stderr.split("\n").filter((line) => /Running .* -c .* -o target/.test(line));
    return { ...ran, usesPch: compiles.at(-1)?.includes(".pch.h") ?? false };
  }
}

describe("a prefix", () => {
  const of = (text, options) => prefixOf({ text, partOf: () => undefined, ...options });

  test("ends with the last include before any code", () => {
    expect(of('// a\n#line 3 "a"\n#define A\n/* b */ #include <a>\n#define B\nint x;\n#include <b>\n')).toEqual([
      "#define A",
      "#include <a>",
    ]);
    expect(of("#include <a>\n// b \\\n#include <b>\n#pragma pack(1)\n#include <c>\n")).toEqual(["#include <a>"]);
    expect(of("#include <a>\n#define B /*\n#include <b>\n*/\n")).toEqual(["#include <a>"]);
  });

  test("has only whole conditionals", () => {
    expect(of("#if A\n#include <a>\n#endif\n#if B\n#include <b>\nint x;\n#endif\n")).toEqual([
      "#if A",
      "#include <a>",
      "#endif",
    ]);
  });

  test("takes no macro from the start of the unit's header", () => {
    const text = "#ifndef GUARD\n#define GUARD\n#include <a>\n#define B\n#include <b>\n";
    const partOf = (name) => (name === "own.h" ? { text, isHeader: true } : undefined);
    expect(of('#include "own.h"\n#include <c>\n', { partOf })).toEqual(["#include <a>"]);
  });

  test("may have only pragmas that end within it", () => {
    const obstacle = (...pragmas) =>
      obstacleIn([...pragmas.map((each) => `#pragma ${each}`), SECOND_PASS].join("\n"), { header: "a.h" });
    expect(obstacle("GCC diagnostic push", 'GCC diagnostic ignored "-Wa"', "GCC diagnostic pop")).toBeUndefined();
    expect(obstacle("pack(push, 1)", "pack(2)", "pack(pop)", "GCC unroll 2")).toBeUndefined();
    for (const pragma of ['GCC diagnostic ignored "-Wa"', "pack(1)", "GCC visibility push(hidden)", "weak a"])
      expect(obstacle(pragma)).toContain(pragma);
    expect(obstacle("GCC diagnostic push", 'GCC diagnostic error "-Wa"', "GCC diagnostic pop")).toContain("error");
  });
});

for (const CXX of ["g++", CLANG]) {
  testWith(CXX, "readelf")(`a unit PCH changes no object, message or input with ${CXX}`, async () => {
    using box = new Project(
      {
        "levitation.toml": MANIFEST,
        "src/big.h": header("template <class T> const char* where(T) { return __builtin_FILE(); }\n#define BIG 10"),
        "src/Base.cppl": "template <class T> int line(T) { return __builtin_LINE(); }\n",
        "src/Work.cppl":
          '#import Base\n#include "big.h"\nconst char* file() { return where(1); }\nint value();\n' +
          "#body\nint value() { int step = 0; return step + BIG + 100 * Base::line(1); }\n",
        "src/main.cppl": `#import Work\nnamespace :: {\n${MAIN}int main() { printf("%s %d", Work::file(), Work::value()); }\n}\n`,
      },
      { CXX },
    );
    const edit = () => box.edit("src/Work.cppl");
    await box.lev("build");
    expect(box.pchs()).toEqual([]);
    expect(await edit()).toMatchObject({ stdout: "src/big.h 111", usesPch: false });
    box.env.LEV_REFERENCE_OBJECTS = box.path("../pairs");
    expect(await edit()).toMatchObject({ stdout: "src/big.h 112", usesPch: true });
    expect((await comparePairs(box.path("../pairs"))).flatMap((pair) => pair.differences)).toEqual([]);
    box.env.LEV_REFERENCE_OBJECTS = undefined;

    box.replace("src/Work.cppl", "return step", "1 / 0; return step");
    expect(await edit()).toMatchObject({ stderr: expect.stringContaining("src/Work.cppl:6:"), usesPch: true });
    box.replace("src/Work.cppl", "1 / 0;", "missing;");
    expect(await edit()).toMatchObject({ code: 1, stderr: expect.stringContaining("src/Work.cppl:6:29") });
    box.replace("src/Work.cppl", "missing;", "");
    expect(await edit()).toMatchObject({ stdout: "src/big.h 115", usesPch: true });

    box.replace("src/big.h", "BIG 10", "BIG 20");
    expect((await box.lev("run")).stdout).toBe("src/big.h 125");
    await edit();
    expect(await edit()).toMatchObject({ stdout: "src/big.h 127", usesPch: true });
    box.replace("src/Base.cppl", "template", "\ntemplate");
    expect(await edit()).toMatchObject({ stdout: "src/big.h 228", usesPch: false });
  });
}

test.concurrent("a unit PCH outlasts edits that move the lines of the unit's own header", async () => {
  using box = new Project({
    "big.h": header("#define BIG 10"),
    "Work.cppl": '#include "big.h"\nint value() { int step = 0; return step + BIG; }\nstruct After {};\n',
    "main.cppl": `#import Work\nnamespace :: {\n${MAIN}int main() { printf("%d", Work::value()); }\n}\n`,
  });
  await box.lev("build");
  for (const usesPch of [false, true]) {
    box.replace("Work.cppl", "return", "\nreturn");
    expect(await box.edit("Work.cppl")).toMatchObject({ usesPch });
  }
  box.env.LEV_UNIT_PCH = "0";
  expect(await box.edit("Work.cppl")).toMatchObject({ stdout: "13", usesPch: false });
});

/** A plain C++ file, which is compiled as it is. */
function plainProject(big, code, env) {
  const main = `#include "big.h"\n${MAIN}${code}\nint main() { int step = 0; printf("%d", step + value()); }\n`;
  return new Project({ "levitation.toml": MANIFEST, "src/big.h": big, "src/main.cpp": main }, env);
}

test.concurrent("only the last four unit PCHs are kept", async () => {
  using box = plainProject(header("inline int value() { return 1; }"), "");
  await box.lev("build");
  for (const name of "ABCDE") {
    box.write({ "src/main.cpp": `#define ${name}\n${box.read("src/main.cpp")}` });
    await box.lev("build");
  }
  expect(box.pchs()).toHaveLength(4);
  expect(readdirSync(box.path(`${FOLDER}/../src`)).filter((name) => name.endsWith(".gch"))).toHaveLength(4);
  expect(await box.edit("src/main.cpp")).toMatchObject({ stdout: "2", usesPch: true });
});

const SILENCED = `#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wsign-compare"
template <class T> int less(T a) { return a < sizeof(T); }
#pragma GCC diagnostic pop`;

const HAZARDS = [
  ["has no include guard", "g++", `int value();\n${PADDING}`, "int value() { return 1; }"],
  [
    "pack(1) would lose",
    "g++",
    header("#pragma pack(1)"),
    "struct A { char a; int b; };\nint value() { return sizeof(A) - 4; }",
  ],
  ["had to be repeated", "g++", header(SILENCED), "int value() { return less(1); }"],
  [
    "leaves a macro pushed",
    CLANG,
    header('#define A 1\n#pragma push_macro("A")\n#undef A'),
    '#pragma pop_macro("A")\nint value() { return A; }',
  ],
  [
    "unused private fields",
    CLANG,
    header("class A { int a = 1; public: int get(); };"),
    "int A::get() { return a; }\nint value() { return A().get(); }",
  ],
];

for (const [reason, CXX, big, code] of HAZARDS) {
  testWith(CXX)(`a unit PCH is skipped with the reason "${reason}"`, async () => {
    using box = plainProject(big, code, { CXX, CXXFLAGS: "-Wall -Werror" });
    await box.lev("build");
    await box.edit("src/main.cpp");
    expect(await box.edit("src/main.cpp")).toMatchObject({ stdout: "3", usesPch: false });
    expect((await box.edit("src/main.cpp")).stderr).toContain(reason);
  });
}

/** Its background compile writes its process id to `../started`, and waits for `../go` after reading the headers. */
function slowProject() {
  const box = plainProject(header("inline int value() { return 10; }"), "", { LEV_UNIT_PCH: undefined });
  box.write({
    "../cxx": `#!/bin/sh
case "$*" in *c++-header*-o*) ;; *) exec g++ "$@";; esac
g++ "$@" && echo $$ > ${box.scratch}/pid && mv ${box.scratch}/pid ${box.scratch}/started
while [ -d ${box.scratch} ] && [ ! -e ${box.scratch}/go ]; do sleep 0.05; done
`,
  });
  chmodSync(box.path("../cxx"), 0o755);
  box.env.CXX = box.path("../cxx");
  return box;
}

/** Returns the fields of the compiler's /proc/PID/stat from its state on, or none once it has ended. */
async function startSlowly(box) {
  await box.lev("build");
  await box.edit("src/main.cpp");
  await until(() => box.exists("../started"));
  const path = `/proc/${box.read("../started").trim()}/stat`;
  return () => {
    const fields = existsSync(path) ? readFileSync(path, "utf8").split(") ")[1].split(" ") : [];
    return fields[0] === "Z" ? [] : fields;
  };
}

test.concurrent("no build waits for a unit PCH, and a header that is saved meanwhile makes it invalid", async () => {
  using box = slowProject();
  const status = await startSlowly(box);
  expect(status()[16]).toBe("19");
  const pending = box.pchs();
  expect(await box.edit("src/main.cpp")).toMatchObject({ stdout: "12", usesPch: false });
  expect(box.pchs()).toEqual(pending);
  box.replace("src/big.h", "10", "20");
  box.write({ "../go": "" });
  await until(() => box.exists(`${FOLDER}/${pending[0]}/result.json`));
  box.env.LEV_UNIT_PCH = "wait";
  expect(await box.edit("src/main.cpp")).toMatchObject({ stdout: "23", usesPch: false });
  expect(box.pchs()).toHaveLength(1);
  expect(await box.edit("src/main.cpp")).toMatchObject({ stdout: "24", usesPch: true });
});

for (const [name, remove] of [
  ["lev clean", (box) => box.lev("clean")],
  ["deleting the project", (box) => rmSync(box.root, { recursive: true })],
]) {
  test.concurrent(`${name} ends the background process`, async () => {
    using box = slowProject();
    const status = await startSlowly(box);
    await remove(box);
    await until(() => status().length === 0);
    expect(box.exists("target")).toBe(false);
  });
}

test.concurrent("the program of lev run does not inherit the background process", async () => {
  const code = 'extern "C" int wait(int*);\nint value() { return wait(nullptr); }';
  using box = plainProject(header(""), code, { LEV_UNIT_PCH: undefined });
  await box.lev("build");
  expect((await box.edit("src/main.cpp")).stdout).toBe("0");
  expect(box.pchs()).toHaveLength(1);
});
