// Ordinary C and C++ libraries as dependencies, and `[system]` entries that do not come from pkg-config.
import { expect, test } from "bun:test";
import { chmodSync, renameSync, rmSync, utimesSync } from "node:fs";
import { chooseTarget } from "../src/build/libraries/choose-target.ts";
import { layoutOf } from "../src/build/libraries/layout.ts";
import { filesIn, LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const withCMake = testWith("cmake", "ninja");
const PACKAGE = '[package]\nname = "app"\n';
const PROJECT = "cmake_minimum_required(VERSION 3.16)\nproject(shapes VERSION 2.5.0 LANGUAGES C CXX)\n";
const SHAPES = 'shapes = { path = "../shapes", cmake = { targets = ["shapes"] } }';

function app(tables, header, value, folder = "app") {
  return {
    [`${folder}/levitation.toml`]: `${PACKAGE}${tables}\n`,
    [`${folder}/src/main.cpp`]: `#include <${header}>\nextern "C" int printf(const char*, ...);
      int main() { printf("%d", ${value}); }\n`,
  };
}

function sandboxWith(files) {
  const sandbox = new Sandbox(files);
  sandbox.cwd = sandbox.path("app");
  return sandbox;
}

/** Runs the program, and returns what it printed and whether lev started CMake. */
async function run(sandbox, ...args) {
  const { stdout, stderr } = await sandbox.lev("run", "-v", ...args);
  expect(stderr).not.toContain("warning");
  return [stdout, /Running \S*cmake /.test(stderr)];
}

/** Replaces a file with one that has an old modification time, as unpacking an archive does. */
function replaceWithOld(sandbox, name, content) {
  sandbox.write({ [`${name}.new`]: content });
  utimesSync(sandbox.path(`${name}.new`), 1e9, 1e9);
  renameSync(sandbox.path(`${name}.new`), sandbox.path(name));
}

function cached(sandbox, pattern) {
  const folder = `${sandbox.env.LEV_HOME}/cache/libraries`;
  return filesIn(folder, pattern).map((path) => `${folder}/${path}`);
}

test.concurrent("described libraries keep their warnings, private macros and same-named files apart", async () => {
  const entry = (name, n) =>
    `${name} = { path = "../${name}", sources = ["src/*.c"], exclude = ["src/demo.c"], include-dirs = ["include"], defines = ["N=${n}", "${name}_WIDE"], flags = ["-std=c99", "-std=c++11"] }`;
  const library = (name, base) => ({
    [`${name}/include/config.h`]: `#define BASE ${base}\n`,
    [`${name}/include/${name}.h`]: `// Adds N.\n#ifdef ${name}_WIDE\nextern "C" int ${name}();\n#endif\nstatic int unused_${name}(int x) {}\n`,
    [`${name}/src/util.c`]: `#include "config.h"\nint ${name}(void) { int unused; return BASE + N + __STDC_VERSION__ - 199901; }\n`,
    [`${name}/src/demo.c`]: "#error excluded\n",
  });
  using sandbox = sandboxWith({
    ...library("one", 100),
    ...library("two", 20),
    ...app(
      `[build]\nflags = ["-Wall", "-Werror"]\n[dependencies]\n${entry("one", 1)}\n${entry("two", 2)}`,
      "one.h>\n#include <two.h",
      "[](int N) { return N + one() + two(); }(0)",
    ),
  });
  expect(await run(sandbox)).toEqual(["123", false]);
  for (const [before, after, message] of [
    ['["src/*.c"]', '["*.cc"]', "no C or C++ source of the library `one` matches `*.cc`"],
    ['["include"]', '["inc"]', "the library `one` has no folder `inc`"],
    ['sources = ["src/*.c"], ', " ".repeat(3), "has no `sources` that `flags` could apply to"],
  ]) {
    sandbox.replace("levitation.toml", before, after);
    expect((await sandbox.tryLev("build")).stderr).toContain(message);
    sandbox.replace("levitation.toml", after, before);
  }
  for (const name of ["one", "two"]) sandbox.write({ [`../${name}/include/size.h`]: "char buffer[N];\n" });
  expect((await sandbox.tryLev("build")).stderr).toContain("need different values for the macro N");
});

test("the layout of a folder tells headers from sources, and both from tests and programs", () => {
  const layout = (files) => {
    using sandbox = new Sandbox(files);
    return layoutOf(sandbox.root);
  };
  expect(layout({ "a.h": "", "b.h": "", "vorbis.c": "", "tests/a.c": "", "resize_test/b.c": "" })).toEqual({
    ...{ includeDirs: ["."], sources: [], exclude: [] },
  });
  const sources = {
    "src/a.c": '#include "lib/api.h"\n#include "part.c"\n#ifdef SELF_TEST\nint main() {}\n#endif\n',
    "src/part.c": "",
    "src/shell.c": "int\nmain(void) {}",
    "src/test_a.c": "",
    "backends/gl.c": '#include "lib/api.h"\n',
  };
  expect(layout({ "include/lib/api.h": "", ...sources })).toEqual({
    ...{ includeDirs: ["include"], sources: ["src/*.c"], exclude: ["src/part.c", "src/shell.c", "src/test_a.c"] },
  });
});

test("the target that is named after the project is chosen, and its static twin is preferred", () => {
  const target = (name, more) => ({ name, type: "STATIC_LIBRARY", project: "top", folder: "/top", ...more });
  const chosen = (targets, name) => chooseTarget(targets, [name]).name;
  expect(chosen([target("extra"), target("libFoo-Bar")], "foo_bar")).toBe("libFoo-Bar");
  expect(chosen([target("z", { type: "SHARED_LIBRARY" }), target("zstatic")], "z")).toBe("zstatic");
  const inner = { project: "gt", folder: "/top/checks" };
  expect(chosen([target("gt_main", inner), target("gt", inner), target("mock")], "checks")).toBe("gt");
  expect(() => chosen([target("a"), target("b")], "top")).toThrow("`top` has several CMake targets");
});

withCMake("a CMake library in a folder gets the program's settings, and is rebuilt exactly when it must", async () => {
  using sandbox = sandboxWith({
    "shapes/CMakeLists.txt": `${PROJECT}set(CMAKE_CXX_STANDARD 11)
      configure_file(version.h.in include/version.h)
      file(WRITE \${CMAKE_CURRENT_SOURCE_DIR}/rewritten.txt "")
      file(GLOB sources *.cpp *.c)
      add_library(shapes \${sources})
      target_include_directories(shapes PUBLIC \${CMAKE_CURRENT_BINARY_DIR}/include)
      target_compile_definitions(shapes PUBLIC "SIDES=(1 + 3)")
      target_compile_options(shapes PUBLIC -Wall -Werror)\n`,
    "shapes/version.h.in": "#define MINOR @PROJECT_VERSION_MINOR@\nint area();\n",
    "shapes/area.cpp": `#include "../size.h"\nextern "C" int base();
      static_assert(__cplusplus == 201703 && sizeof(wchar_t) == 2 && sizeof(TEXT) == 6, "");
      int area() { int unused; return SIZE + base(); }\n`,
    "shapes/base.c": "int base(void) { return sizeof(L'x') * 500; }\n",
    "shapes/rewritten.txt": "",
    "size.h": "#define SIZE 100\n",
    ...app(
      `[build]\nflags = ["-fshort-wchar", "-fno-rtti"]\ndefines = ['TEXT="a $b;"']\n[dependencies]\n${SHAPES}`,
      "version.h",
      "[] { int unused; return area() + MINOR * 10 + SIDES; }()",
    ),
  });
  expect(await run(sandbox)).toEqual(["1154", true]);
  utimesSync(sandbox.path("../shapes/area.cpp"), new Date(), new Date());
  expect(await run(sandbox, "-j1")).toEqual(["1154", false]);
  const [object] = cached(sandbox, "**/base.c.o");
  const { lastModified } = Bun.file(object);

  replaceWithOld(sandbox, "../size.h", "#define SIZE oops\n");
  const { stderr } = await sandbox.tryLev("build");
  expect(stderr).toMatch(/error: .oops. was not declared.*size\.h:1:14.*while building the library `shapes`/s);
  replaceWithOld(sandbox, "../size.h", "#define SIZE 200\n");
  expect(await run(sandbox)).toEqual(["1254", true]);
  sandbox.write({ "../shapes/more.cpp": "int more() { return 1; }\n" });
  sandbox.replace("src/main.cpp", "return area()", "extern int more(); return more() + area()");
  expect(await run(sandbox)).toEqual(["1255", true]);
  expect(Bun.file(object).lastModified).toBe(lastModified);

  sandbox.replace("../shapes/CMakeLists.txt", "2.5.0", "2.6.0");
  expect(await run(sandbox)).toEqual(["1265", true]);
  sandbox.replace("../shapes/CMakeLists.txt", "set(", 'message(FATAL_ERROR "needs a ruler")\nset(');
  expect((await sandbox.tryLev("build")).stderr).toMatch(/CMake says: needs a ruler.*CMakeLists\.txt:3/s);
});

withCMake("a fetched CMake library is built once for all projects, from a copy, and again if evicted", async () => {
  using sandbox = sandboxWith({
    // This project is in the old style: it takes itself for the top level, and tells its users nothing.
    "shapes/CMakeLists.txt": `${PROJECT}file(RENAME \${CMAKE_CURRENT_SOURCE_DIR}/old.h \${CMAKE_CURRENT_SOURCE_DIR}/new.h RESULT ignored)
      include_directories(\${CMAKE_SOURCE_DIR}/api)
      add_library(inner SHARED inner.c)
      add_library(shapes SHARED shapes.c)
      set_target_properties(shapes PROPERTIES SOVERSION 2)
      target_link_libraries(shapes PRIVATE inner)\n`,
    "shapes/old.h": "",
    "shapes/api/shapes.h": '#ifdef __cplusplus\nextern "C"\n#endif\nint area(void);\n',
    "shapes/inner.c": "int inner(void) { return 6; }\n",
    "shapes/shapes.c": "#include <shapes.h>\nint inner(void);\nint area(void) { return inner() + 1; }\n",
    ...app("", "shapes.h", "area()"),
  });
  const commit = "cd ../shapes && git init -q && git add . && git -c user.name=t -c user.email=t@t commit -qm one";
  expect(await sandbox.run("sh", "-c", commit)).toMatchObject({ code: 0 });
  await sandbox.lev("add", "--git", `file://${sandbox.path("../shapes")}`);
  expect(sandbox.read("levitation.toml")).toContain('cmake = { targets = ["shapes"] }');
  expect(await run(sandbox)).toEqual(["7", true]);

  const other = `${sandbox.read("levitation.toml").slice(PACKAGE.length)}[build]\nflags = ["-Wall"]`;
  sandbox.write(app(other, "shapes.h", "area() + 1", "../other"));
  expect(await run(sandbox, "-C", "../other")).toEqual(["8", false]);
  expect((await sandbox.lev("cache", "info")).stdout).toMatch(/libraries +1,/);

  await sandbox.lev("install", "--prefix", "../prefix");
  await sandbox.lev("cache", "clean", "--keep-downloads");
  expect((await sandbox.run("../prefix/bin/app")).stdout).toBe("7");
  expect(await run(sandbox, "--offline")).toEqual(["7", true]);
});

testWith("cmake", "make")("a killed CMake build leaves nothing that looks finished, also with Make", async () => {
  using sandbox = sandboxWith({
    "shapes/CMakeLists.txt": `${PROJECT}add_custom_command(OUTPUT made.c COMMAND \${CMAKE_CURRENT_SOURCE_DIR}/make.sh made.c)
      add_library(shapes OBJECT made.c)
      target_sources(shapes INTERFACE \${CMAKE_CURRENT_SOURCE_DIR}/area.cpp)\n`,
    "shapes/make.sh": `#!/bin/sh
      echo 'int made(void) { return 1; }' > $1
      if [ -e "$LEV_HOME/kill" ]; then rm "$LEV_HOME/kill"; kill -KILL "$(cat "$LEV_HOME/pid")" 0; fi
      echo 'int made(void) { return 2; }' > $1\n`,
    "shapes/area.cpp": 'extern "C" int made();\nint area() { return made(); }\n',
    "shapes/shapes.h": "int area();\n",
    ...app(`[dependencies]\n${SHAPES}`, "shapes.h", "area()"),
  });
  chmodSync(sandbox.path("../shapes/make.sh"), 0o755);
  const tools = "cmake make g++ gcc as ld ar ranlib sh rm cat uname";
  await sandbox.run("sh", "-c", `mkdir ../bin; for tool in ${tools}; do ln -s "$(command -v $tool)" ../bin; done`);
  sandbox.env.PATH = sandbox.path("../bin");
  sandbox.write({ [`${sandbox.env.LEV_HOME}/kill`]: "" });
  const killed = await sandbox.run("/bin/sh", "-c", 'echo $$ > "$LEV_HOME/pid"; exec "$0" build', LEV);
  expect(killed.code).not.toBe(0);
  expect(cached(sandbox, "**/made.c")).toHaveLength(1);
  expect(await run(sandbox)).toEqual(["2", true]);
  expect(cached(sandbox, "*/work/*/build/Makefile")).toHaveLength(1);
});

withCMake("lev add asks which of several targets is meant, and needs no CMake later for headers alone", async () => {
  using sandbox = sandboxWith({
    "shapes/CMakeLists.txt": `${PROJECT}add_library(round INTERFACE)\nadd_library(square INTERFACE)
      target_include_directories(square INTERFACE api)\ntarget_compile_features(round INTERFACE cxx_std_20)\n`,
    "shapes/api/square.h": "#define SIDES 4\n",
    ...app("", "square.h", "SIDES"),
  });
  const add = (...args) => sandbox.tryLev("add", "--path", "../shapes", ...args);
  expect((await add()).stderr).toMatch(/its targets are round, square.*--cmake-target/s);
  expect((await add("--cmake-target", "sqare")).stderr).toMatch(/no CMake target `sqare`.*`square`/s);
  expect(sandbox.read("levitation.toml")).not.toContain("shapes");
  expect(await add("--cmake-target", "round")).toMatchObject({ code: 0 });
  expect((await sandbox.tryLev("build")).stderr).toContain('set `std = "c++20"`');

  await sandbox.lev("remove", "shapes");
  sandbox.replace("../shapes/CMakeLists.txt", "(shapes", "(square");
  await add();
  expect(sandbox.read("levitation.toml")).toContain('square = { path = "../shapes", include-dirs = ["api"] }');
  expect(await run(sandbox)).toEqual(["4", false]);
});

withCMake("find-package is asked once, and again when the installed library changes", async () => {
  const config = (value) => `add_library(Ruler::ruler INTERFACE IMPORTED)
    set_target_properties(Ruler::ruler PROPERTIES INTERFACE_COMPILE_DEFINITIONS LENGTH=${value}
      INTERFACE_INCLUDE_DIRECTORIES "\${CMAKE_CURRENT_LIST_DIR}/../../../include")\n`;
  const installed = (prefix, value) => ({
    [`${prefix}/lib/cmake/Ruler/RulerConfig.cmake`]: config(value),
    [`${prefix}/include/ruler.h`]: "",
  });
  const system = '[system]\nRuler = { find-package = "*", targets = ["Ruler::ruler"] }\nmath = { libs = ["m"] }';
  using sandbox = sandboxWith({ ...installed("second prefix", 1), ...app(system, "ruler.h", "LENGTH") });
  const calls = sandbox.path("../calls");
  sandbox.write({ "../bin/cmake": `#!/bin/sh\necho >> '${calls}'\nexec '${Bun.which("cmake")}' "$@"\n` });
  chmodSync(sandbox.path("../bin/cmake"), 0o755);
  sandbox.env.PATH = `${sandbox.path("../bin")}:${process.env.PATH}`;
  sandbox.env.CMAKE_PREFIX_PATH = `${sandbox.path("../first")}:${sandbox.path("../second prefix")}`;
  const outcome = async (...args) => [(await run(sandbox, ...args))[0], sandbox.read(calls).length];

  expect((await sandbox.lev("build", "-v")).stderr).toContain(" -lm");
  expect(await outcome()).toEqual(["1", 1]);
  replaceWithOld(sandbox, "../second prefix/lib/cmake/Ruler/RulerConfig.cmake", config(2));
  expect(await outcome()).toEqual(["2", 2]);
  sandbox.write(installed("../first", 3));
  expect(await outcome()).toEqual(["3", 3]);
  for (const prefix of ["first", "second prefix"]) rmSync(sandbox.path(`../${prefix}`), { recursive: true });
  expect((await sandbox.tryLev("build")).stderr).toMatch(/`Ruler`, which app.* needs, was not found.*RulerConfig/s);
  sandbox.replace("levitation.toml", "targets =", 'components = ["CONFIGS", "other.cmake"], targets =');
  expect((await sandbox.tryLev("build")).stderr).toContain("`CONFIGS` of `Ruler`, but that is a keyword");
});
