import { expect } from "bun:test";
import { cpSync } from "node:fs";
import { filesIn, parseSections, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const GOOGLETEST = "/usr/src/googletest";

const { sections: OLD } = parseSections(`-- CMakeLists.txt --
cmake_minimum_required(VERSION 3.16)
project(old C CXX)
configure_file(config.h.in config.h)
add_library(core lib/2d-shape.cpp lib/new.cpp lib/counter.cpp lib/tuned.cpp lib/crc.c)
target_include_directories(core PUBLIC include \${CMAKE_BINARY_DIR})
target_compile_definitions(core PUBLIC EVERYWHERE=7)
target_link_libraries(core z)
set_source_files_properties(lib/new.cpp PROPERTIES COMPILE_DEFINITIONS "WORD=\\"own\\"")
add_executable(old app/main.cpp app/extra.cpp)
add_executable(shape_test test/shape_test.cpp)
target_link_libraries(old core)
target_link_libraries(shape_test core)
-- config.h.in --
#define WIDE 1
-- include/geo/2d-shape.h --
// The shape's comment.
#ifndef SHAPE_H
#define SHAPE_H
#include <string>
// Doubles.
#define TWICE(n) (2 * (n))
#ifndef SIDES
#define SIDES 4
inline int defaulted() { return 1; }
#endif
#define PASSING 1
namespace geo {
static const int kCorners = SIDES * PASSING;
static int area(int n) { return n * n; }
struct Shape {
#ifdef WIDE
  long id;
#else
  char id;
#endif
  std::string name() const;
  int sides() const { return kCorners; }
};
enum Colour {
#define X(name) name,
#include "colours.def"
#undef X
};
}
#undef PASSING
#include "shape-inl.h"
#endif
-- include/geo/colours.def --
X(red) X(green)
-- include/geo/shape-inl.h --
#pragma once
#include "2d-shape.h"
inline int late(const geo::Shape& shape) { return shape.sides(); }
-- lib/2d-shape.cpp --
#include "config.h"
#include <geo/2d-shape.h>
#include "new.h" // for the word
// The body's comment.
std::string geo::Shape::name() const { return word(); }
-- lib/new.h --
#pragma once
const char* word();
-- lib/new.cpp --
#include "new.h"
#include <zlib.h>
const char* word() { return adler32(0, nullptr, 0) == 1 ? WORD : ""; }
-- lib/counter.h --
#pragma once
#include "new.h"
static int counted = 0;
int bump();
-- lib/counter.cpp --
#include "counter.h"
int bump() { return ++counted; }
-- lib/tuned.h --
#pragma once
#ifndef LEVEL
#define LEVEL 1
#endif
int tuned();
-- lib/tuned.cpp --
#define LEVEL 5
#include "tuned.h"
int tuned() { return LEVEL; }
-- lib/lazy.h --
#pragma once
int undefined();
struct Lazy { int never() { return undefined(); } };
-- lib/crc.h --
int crc(void);
-- lib/crc.c --
#include "crc.h"
int crc(void) { int new = EVERYWHERE; return new; }
-- lib/windows.cpp --
#include <windows.h>
-- app/extra.cpp --
int extra() { return 9; }
-- app/main.cpp --
#include "config.h"
#include <cstdio>
#include <geo/2d-shape.h>
#include "../lib/counter.h"
#include "../lib/lazy.h"
#include "../lib/tuned.h"
extern "C" {
#include "../lib/crc.h"
}
int extra();
int main() {
  geo::Shape shape;
  std::printf("%s %s %zu %d %d %d\\n", shape.name().c_str(), word(), sizeof shape, TWICE(late(shape)), geo::area(3), geo::green);
  bump();
  std::printf("%d %d %d %d %d %d\\n", counted, tuned(), LEVEL, crc(), defaulted(), extra());
}
-- test/shape_test.cpp --
#include "config.h"
#include <cstdio>
#include "geo/2d-shape.h"
int main() { return !std::fopen("data/input.txt", "r") || geo::Shape().sides() != 4; }
-- data/input.txt --
`);

const inOld = (files) => Object.fromEntries(Object.entries(files).map(([path, text]) => [`old/${path}`, text]));
const contentsOf = (sandbox, folder) =>
  filesIn(sandbox.path(folder), "**", true).map((path) => [path, sandbox.read(`${folder}/${path}`)]);
const CONFIGURE = ["-G", "Ninja", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"];

testWith(
  "cmake",
  "ninja",
  "pkg-config",
  "/usr/include/zlib.h",
)("a project behaves the same after migration, and the report says why some files are not units", async () => {
  using sandbox = new Sandbox(inOld(OLD));
  await sandbox.run("cmake", "-S", "old", "-B", "old/build", ...CONFIGURE);
  await sandbox.run("cmake", "--build", "old/build");
  const { stdout } = await sandbox.run("old/build/old");
  expect(stdout).toBe("own own 8 8 9 1\n0 5 1 7 1 9\n");
  const before = contentsOf(sandbox, "old");
  await sandbox.lev("migrate", "old", "--out", "new");
  expect(contentsOf(sandbox, "old")).toEqual(before);
  for (const flags of [[], ["--strict", "--release"]])
    expect((await sandbox.lev("run", "-C", "new", ...flags)).stdout).toBe(stdout);
  expect((await sandbox.lev("test", "-C", "new")).stderr).toContain("Passed 1 test");

  const unit = sandbox.read("new/src/old/geo/_2d_shape.cppl");
  expect(unit).toMatch(
    /^\/\/ The shape's comment.*#body.*#import old::lib::new_ \/\/ for the word.*The body's comment/s,
  );
  expect(unit).not.toMatch(/SHAPE_H|define TWICE/);
  expect(sandbox.read("new/src/old/geo/_2d_shape.macros.h")).toContain("// Doubles.\n#define TWICE");
  const report = sandbox.read("new/MIGRATION.md");
  for (const reason of [
    /counter\.h .* has a `counted` of its own/,
    /tuned\.h .* the macro LEVEL, which lib\/tuned\.cpp sets/,
    /lazy\.h .* as a unit it does not build/,
    /crc\.h .* C code includes it/,
    /colours\.def .* inside a declaration/,
    /shape-inl\.h .* include each other/,
    /windows\.cpp .* does not compile it/,
  ])
    expect(report).toMatch(reason);
  expect(sandbox.exists("new/unbuilt/lib/windows.cpp")).toBe(true);
});

testWith()("a small project with no compile_commands.json becomes units, and runs", async () => {
  using sandbox = new Sandbox({
    "old/count.h": "#pragma once\n#define START 4\nint next(int n);\n",
    "old/count.cpp": '#include "count.h"\nint next(int n) { return n + 1; }\n',
    "old/main.cpp": '#include "count.h"\nint main() { return next(START); }\n',
  });
  expect((await sandbox.lev("migrate", "old", "--out", "new")).stderr).toContain("1 of 1 pair");
  expect((await sandbox.tryLev("run", "-C", "new")).code).toBe(5);
});

testWith()("what cannot be migrated is refused with nothing written", async () => {
  using sandbox = new Sandbox({
    "old/a.cpp": '#include "generated.h"\n',
    "taken/file": "",
    "empty/README": "",
    "bad.json": "{}",
  });
  const refusals = [
    [["old", "--out", "old/new"], "lies inside old"],
    [["old", "--out", "taken"], "already exists"],
    [["nowhere", "--out", "new"], "is not a folder"],
    [["empty", "--out", "new"], "there is no C++"],
    [["old", "--out", "new"], "generated.h"],
    [["old", "--out", "new", "--compile-commands", "bad.json"], "is not a list of compile commands"],
  ];
  for (const [args, message] of refusals) expect((await sandbox.tryLev("migrate", ...args)).stderr).toContain(message);
  expect([sandbox.exists("new"), sandbox.exists("old/new")]).toEqual([false, false]);
});

testWith(GOOGLETEST)("GoogleTest and its samples migrate without compile_commands.json", async () => {
  using sandbox = new Sandbox();
  sandbox.env.CXXFLAGS = "-g0"; // Debug info would only make this slower.
  for (const folder of ["include", "src", "samples"])
    cpSync(`${GOOGLETEST}/googletest/${folder}`, sandbox.path(`googletest/${folder}`), { recursive: true });
  const { stderr } = await sandbox.lev("migrate", "googletest", "--out", "new");
  const [joined, pairs] = /(\d+) of (\d+) pairs/.exec(stderr).slice(1).map(Number);
  expect(pairs).toBeGreaterThan(10);
  expect(joined / pairs).toBeGreaterThanOrEqual(0.8);
  // Eight samples borrow this `main`, and two have their own.
  expect(sandbox.read("new/tests/support/gtest_main.cc")).toContain("__attribute__((weak)) int main");
  const tested = await sandbox.lev("test", "-C", "new", "--show-output");
  expect(tested.stdout).toContain("Run this program with --terse_output");
  expect(tested.stderr).toContain("Passed 10 tests");
  expect(tested.stdout).toContain("[       OK ] FactorialTest.Negative");
});
