// Line numbers after an edit moves a declaration. The reference is a clean `--strict` build with a cache of its own, and
// LLVM's tools decode both.
import { expect } from "bun:test";
import { cpSync, rmSync } from "node:fs";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const [SYMBOLIZER, DUMP] = ["llvm-symbolizer-19", "llvm-dwarfdump-19"];
const SANITIZERS = "/usr/lib/llvm-19/lib/clang/19/include/sanitizer/asan_interface.h";

const FILES = {
  "geo/Shapes.cppl": `template <class T> T first(T value) { return value * 3; }
int moved(int n) {
  return n + 1;
}
struct Size { int area() const { return 1; } int width; };
struct Counter {
  int count = moved(2);
};
inline int scaled(int n, int by = moved(1)) {
  return n * by;
}
template <class T> T sum(T left, T right) {
  T total = left + right;
  return scaled(total);
}
`,
  // Its file has the same name, and never moves.
  "other/Shapes.cppl": "\n\n\n\n\n\ninline int still(int n) {\n  return n * n;\n}\n",
  "Holder.cppl": `#import geo::Shapes
#import other::Shapes
int use(int n) {
  geo::Shapes::Counter counter;
  n = geo::Shapes::sum(n, counter.count);
  return geo::Shapes::first(n) + geo::Shapes::sum<long>(n, 1) + other::Shapes::still(n);
}
`,
  "Typed.cppl": "#import geo::Shapes\nint use(geo::Shapes::Size size) { return size.width; }\n",
  "Caller.cppl": "#import geo::Shapes\nint use() { return geo::Shapes::moved(1); }\n",
  "main.cppl": `#import [bodydep] Holder
namespace :: { int main(int argc, char**) { return Holder::use(argc > 1 ? 2147483647 : 1) == 0; } }
`,
};

const FILLERS = Object.fromEntries([..."ABCDEF"].map((name) => [`${name}.cppl`, "int use() { return 1; }\n"]));

/** Moves line 1 away from the unit's namespace, the later lines past 255, which takes another byte, and a column. */
function shift(sandbox) {
  sandbox.replace("geo/Shapes.cppl", "template", "// Shapes.\ntemplate");
  sandbox.replace("geo/Shapes.cppl", "  return n + 1;", `${"\n".repeat(248)}  return n + 1;`);
  sandbox.replace("geo/Shapes.cppl", "  T total", "    T total");
}

function moveTypeOnly(sandbox) {
  sandbox.replace(
    "geo/Shapes.cppl",
    "}\nstruct Size { int area() const { return 1; } ",
    "} struct Size { int area() const { return 1; }\n",
  );
}

async function tool(sandbox, ...command) {
  const { code, stdout, stderr } = await sandbox.run(...command);
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** For each function of the project, the frames at each of its addresses. Then where the types and members are declared. */
async function positionsIn(sandbox, program) {
  const symbols = await tool(sandbox, "nm", "--print-size", "--defined-only", program);
  const functions = [...symbols.matchAll(/^(\w+) (\w+) [TtW] (_Z\w*(?:Shapes|3use)\w*|main)$/gm)];
  const owners = functions.flatMap(([, start, size, name]) =>
    Array.from({ length: Number(`0x${size}`) }, (_, index) => ({ name, address: Number(`0x${start}`) + index })),
  );
  const addresses = owners.map(({ address }) => `0x${address.toString(16)}`);
  const frames = JSON.parse(await tool(sandbox, SYMBOLIZER, "--output-style=JSON", "-e", program, ...addresses));
  const code = frames.flatMap(({ Symbol: stack }, index) => {
    const places = stack.map((each) => `${each.FileName}:${each.Line}:${each.Column} from ${each.StartLine}`);
    return stack[0].Line === 0 ? [] : `${owners[index].name} ${places.join(" in ")}`;
  });
  const names = ["Size", "width", "Counter", "count", "total"].map((name) => `--name=${name}`);
  const declared = [
    ...(await tool(sandbox, DUMP, ...names, program)).matchAll(/name\t(.*)\n.*\n.*decl_line\t(\([1-9].*)/g),
  ];
  const all = [...code, ...declared.map(([, name, line]) => name + line)];
  return [...new Set(all.map((each) => each.replaceAll(`${sandbox.cwd}/`, "").replaceAll("./", "")))].sort();
}

async function expectExactLines(sandbox, ...flags) {
  const program = `target/${flags.includes("--release") ? "release" : "debug"}/work`;
  using reference = new Sandbox();
  cpSync(sandbox.cwd, reference.root, { recursive: true, filter: (path) => !path.endsWith("/target") });
  Object.assign(reference.env, { CXX: sandbox.env.CXX, CXXFLAGS: sandbox.env.CXXFLAGS });
  await reference.lev("build", "--strict", ...flags);
  const expected = await positionsIn(reference, program);
  expect(expected.join()).toContain("geo/Shapes.cppl:");
  expect(await positionsIn(sandbox, program)).toEqual(expected);
}

/** The importers that the next build compiles. */
async function importersCompiled(sandbox, ...flags) {
  const units = (await sandbox.compiled(...flags)).flat();
  return units.filter((unit) => unit !== "geo::Shapes").sort();
}

function project(compiler, flags, files = {}) {
  const sandbox = new Sandbox({ ...FILES, ...files });
  Object.assign(sandbox.env, { CXX: compiler, CXXFLAGS: flags });
  return sandbox;
}

for (const compiler of ["g++", CLANG]) {
  for (const [flags, recompiled] of [
    ["", []],
    ["-O2 -gz", []],
    ["-gsplit-dwarf", ["Holder", "Typed"]],
    // GCC names the file for a prototype too.
    ["-flto", compiler === CLANG ? ["Holder", "Typed"] : ["Caller", "Holder", "Typed"]],
    ["-gdwarf-4 -fsanitize=address", ["Holder"]],
  ]) {
    const needs = compiler === CLANG ? [SANITIZERS, "mold"] : [];
    testWith(
      compiler,
      SYMBOLIZER,
      DUMP,
      ...needs,
    )(`line numbers are right after an edit moves them, with ${compiler} -g ${flags}`, async () => {
      using sandbox = project(compiler, flags);
      await sandbox.lev("build");
      shift(sandbox);
      expect(await importersCompiled(sandbox)).toEqual(recompiled);
      await expectExactLines(sandbox);
    });
  }

  testWith(compiler, SANITIZERS)(
    `with ${compiler} and no debug info, moved lines recompile only objects that embed line numbers`,
    async () => {
      using sandbox = project(compiler, "-fsanitize=undefined");
      const overflow = async () => (await sandbox.tryLev("run", "--release", "--", "overflow")).stderr;
      expect(await overflow()).toContain("geo/Shapes.cppl:13:");
      sandbox.env.CXXFLAGS = "-flto";
      await sandbox.lev("build", "--release");
      shift(sandbox);
      expect(await importersCompiled(sandbox, "--release")).toEqual([]);
      sandbox.env.CXXFLAGS = "-fsanitize=undefined";
      const { stderr } = await sandbox.lev("build", "--release", "--explain");
      expect(stderr).toMatch(/Compiling Holder\n +because it holds lines of geo::Shapes that have moved\n/);
      expect(stderr.match(/Compiling/g)).toHaveLength(2);
      expect(await overflow()).toContain("geo/Shapes.cppl:262:");
    },
  );
}

testWith(
  SYMBOLIZER,
  DUMP,
  "gdb",
)("a batch gets its line numbers adjusted instead of a compile, also from the cache and after an undo", async () => {
  using sandbox = project("g++", "", FILLERS);
  const build = () => sandbox.compiled("-j", "1");
  expect((await build()).flat()).not.toContain("geo::Shapes");
  shift(sandbox);
  const { stderr } = await sandbox.lev("build", "-j", "1", "--explain");
  expect(stderr.match(/Compiling.*/g)).toEqual(["Compiling geo::Shapes"]);
  expect(stderr).toMatch(/Adjusted the line numbers in \d+ units\n +because they hold lines of geo::Shapes that/);
  await expectExactLines(sandbox);
  await tool(sandbox, DUMP, "--verify", "target/debug/work");
  // The old copy of `moved` in the patched batch had code on this line, which is blank now.
  const commands = ["break geo/Shapes.cppl:4", "run"].flatMap((each) => ["-ex", each]);
  expect(await tool(sandbox, "gdb", "-nx", "-batch", ...commands, "target/debug/work")).toMatch(
    /Breakpoint 1, geo::Shapes::moved .*Shapes\.cppl:252\n/,
  );

  sandbox.cwd = `${sandbox.scratch}/second/work`;
  cpSync(sandbox.root, sandbox.cwd, { recursive: true });
  await sandbox.lev("clean");
  expect(await build()).toEqual([]);
  await expectExactLines(sandbox);
  sandbox.write(FILES);
  expect(await build()).toEqual([]);
  await expectExactLines(sandbox);

  // lev does not know what this flag does with lines. Only the units that reference the moved code leave the batch.
  sandbox.env.CXXFLAGS = "-fopenmp-simd";
  await build();
  shift(sandbox);
  expect((await build()).flat().sort()).toEqual(["Caller", "Holder", "Typed", "geo::Shapes"]);
  await expectExactLines(sandbox);
});

testWith(SYMBOLIZER, DUMP)(
  "a unit is recompiled if its line numbers cannot be adjusted: a split line, an ambiguous path, a lost header copy",
  async () => {
    using sandbox = project("g++", "");
    await sandbox.lev("build");
    sandbox.replace("geo/Shapes.cppl", "{ return value", "{\n  return value");
    expect(await importersCompiled(sandbox)).toEqual(["Holder"]);
    await expectExactLines(sandbox);

    await sandbox.lev("cache", "clean");
    rmSync(sandbox.path("target/debug/.lev/fast/obj/Typed.o.headers"));
    shift(sandbox);
    expect(await importersCompiled(sandbox)).toEqual(["Typed"]);
    await expectExactLines(sandbox);

    // lev can adjust lines under the first prefix map. Under the second, two files have one path.
    for (const [map, holds] of [
      ["geo=renamed/geo", false],
      ["other=geo", true],
    ]) {
      sandbox.env.CXXFLAGS = `-fdebug-prefix-map=${map}`;
      await sandbox.lev("build");
      sandbox.replace("geo/Shapes.cppl", "// Shapes.", "\n// Shapes.");
      expect((await importersCompiled(sandbox)).includes("Holder")).toBe(holds);
      await expectExactLines(sandbox);
    }
  },
);

testWith(SYMBOLIZER, DUMP)("a strict build adjusts the line numbers of declarations too", async () => {
  using sandbox = project("g++", "");
  await sandbox.lev("build", "--strict");
  moveTypeOnly(sandbox);
  expect(await importersCompiled(sandbox, "--strict")).toEqual([]);
  await expectExactLines(sandbox);
});

testWith("gcov")("coverage is counted on the right lines after an edit moves them", async () => {
  using sandbox = project("g++", "--coverage");
  await sandbox.lev("build");
  sandbox.replace("geo/Shapes.cppl", "int moved", "\n\nint moved");
  expect(await importersCompiled(sandbox)).toEqual(["Holder"]);
  await sandbox.run("target/debug/work");
  const { stdout } = await sandbox.run("gcov", "--stdout", "target/debug/.lev/fast/obj/Holder.gcda");
  expect(stdout).toMatch(/ 15: +T total = left \+ right;/);
  expect(stdout).toMatch(/ 2: +16: +return scaled\(total\);/);

  // Only a type moves, so its user's line numbers are adjusted. The counts stay beside the original object.
  sandbox.write({ "tests/typed.cppl": "#import Typed\nnamespace :: { int main() { return Typed::use({}); } }\n" });
  sandbox.env.CXXFLAGS = undefined;
  await sandbox.lev("test", "--coverage");
  moveTypeOnly(sandbox);
  expect((await sandbox.lev("test", "--coverage")).stderr).toContain("Adjusted");
  expect(sandbox.read("target/debug-coverage/lcov.info")).toContain("SF:Typed.cppl\nDA:2,1\n");
  shift(sandbox);
  const { stderr } = await sandbox.lev("test", "--coverage");
  expect(stderr).not.toMatch(/Compiling (Typed|Caller)/);
  expect(sandbox.read("target/debug-coverage/lcov.info")).toContain("DA:264,0\nDA:265,0\n");
});

testWith(CLANG)(
  "line numbers that the program can read are right, and only the objects that embed them are recompiled",
  async () => {
    using sandbox = new Sandbox({
      "Kept.cppl": `#include <cassert>
int moved() { return 0; }
template <class T> int ask(T asked) { return asked.line(); }
template <class T> void check(T ok) { assert(ok); }
template <class T> const char* nameOf(T) { return __PRETTY_FUNCTION__; }
inline const char* lambda() { return nameOf([] {}); }
`,
      "Asks.cppl": `#import Kept
struct Asked { int line(int at = __builtin_LINE()) { return at; } };
int line() { return Kept::ask(Asked()); }
`,
      "Checks.cppl": "#import Kept\nvoid check(bool ok) { Kept::check(ok); }\n",
      "Names.cppl": "#import Kept\nconst char* name() { return Kept::lambda(); }\n",
      "Caller.cppl": "#import Kept\nint use() { return Kept::moved(); }\n",
      "main.cppl": `#include <cstdio>
namespace :: {
namespace Asks { int line(); }
namespace Checks { void check(bool); }
namespace Names { const char* name(); }
int main(int argc, char**) {
  Checks::check(argc == 1);
  std::printf("%d %s", Asks::line(), Names::name());
}
}
`,
    });
    sandbox.env.CXX = CLANG;
    await sandbox.lev("build");
    await sandbox.lev("build", "--release");
    sandbox.replace("Kept.cppl", "return 0;", "\n  return 0;");
    expect((await sandbox.compiled()).flat().sort()).toEqual(["Asks", "Checks", "Kept", "Names"]);
    expect((await sandbox.compiled("--release")).flat().sort()).toEqual(["Asks", "Kept", "Names"]);
    for (const profile of ["debug", "release"])
      expect((await sandbox.run(`target/${profile}/work`)).stdout).toMatch(/^4 .*lambda at Kept\.cppl:7:/);
    expect((await sandbox.run("target/debug/work", "fail")).stderr).toContain("Kept.cppl:5:");
  },
);
