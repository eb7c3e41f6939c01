// Debuggers, sanitizers and coverage tools refer to the `.cppl` files, also when their units are batched.
import { expect } from "bun:test";
import { normalize } from "node:path";
import { filesIn, Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const FILES = {
  "geo/Unit.cppl": `#include <vector>
struct Shape {
  int moved(int n) const {
    int doubled = n * 2;
    if (n > 100)
      return -1;
    return doubled;
  }
};
template <class T> T kept(T value) {
  T next = value + 1;
  return next;
}
int overflow(int index) {
  std::vector<int> cells(2);
  return cells.data()[index];
}
`,
  "main.cppl": `#import geo::Unit
namespace :: {
int main(int argc, char**) {
  int sum = geo::Unit::Shape().moved(21);
  sum += geo::Unit::kept(6);
  return argc > 1 ? geo::Unit::overflow(argc) : sum - 49;
}
}
`,
  ...Object.fromEntries(
    Array.from({ length: 9 }, (_, number) => [
      `filler/F${number}.cppl`,
      "#include <vector>\nint value() { return 1; }\n",
    ]),
  ),
};

async function built(compiler, flags) {
  const sandbox = new Sandbox(FILES);
  Object.assign(sandbox.env, { CXX: compiler, CXXFLAGS: flags });
  expect((await sandbox.compiled("-j", "2")).flat()).not.toContain("filler::F4");
  return sandbox;
}

for (const compiler of ["g++", CLANG]) {
  testWith(compiler, "gdb")(`gdb stops in a moved body and in a template, with ${compiler}`, async () => {
    using sandbox = await built(compiler);
    const commands = [
      "break Unit.cppl:5",
      "break Unit.cppl:12",
      "run",
      "print doubled",
      "backtrace",
      "continue",
      "print next",
    ];
    const { stdout } = await sandbox.run(
      "gdb",
      "-nx",
      "-batch",
      ...commands.flatMap((each) => ["-ex", each]),
      "target/debug/work",
    );
    expect(stdout).toMatch(
      /Breakpoint 1, geo::Unit::Shape::moved .* at (\.\/)?geo\/Unit\.cppl:5\n5\s+if \(n > 100\)\n\$1 = 42\n/,
    );
    expect(stdout).toMatch(/in main .* at \S*main\.cppl:4/);
    expect(stdout).toMatch(
      /Breakpoint 2, geo::Unit::kept<int> .* at (\.\/)?geo\/Unit\.cppl:12\n12\s+return next;\n\$2 = 7\n/,
    );
  });

  const runtime =
    compiler === CLANG
      ? ["/usr/lib/llvm-19/lib/clang/19/include/sanitizer/asan_interface.h", "llvm-symbolizer-19"]
      : [];
  testWith(compiler, ...runtime)(`AddressSanitizer reports source files and lines, with ${compiler}`, async () => {
    using sandbox = await built(compiler, "-fsanitize=address");
    const { stderr } = await sandbox.run("target/debug/work", "overflow");
    expect(stderr).toMatch(/#0 .* in geo::Unit::overflow\(int\) .*geo\/Unit\.cppl:16/);
    expect(stderr).toMatch(/#1 .* in main .*main\.cppl:6/);
  });
}

testWith("gcov")("gcov counts the lines of a unit", async () => {
  using sandbox = await built("g++", "--coverage");
  await sandbox.run("target/debug/work");
  const { stdout } = await sandbox.run(
    "gcov",
    "--stdout",
    "--relative-only",
    ...filesIn(sandbox.root, "target/debug/.lev/fast/obj/*.gcda", true),
  );
  expect(stdout).toContain("Source:geo/Unit.cppl");
  expect(stdout).not.toMatch(/Source:.*\.lev/);
  expect(stdout).toMatch(/ 1: +4: +int doubled = n \* 2;\n +1: +5:.*\n +#####: +6: +return -1;/);
  expect(stdout).toMatch(/ 1: +11: +T next = value \+ 1;/);
});

for (const compiler of ["g++", CLANG]) {
  testWith(compiler, "llvm-addr2line-19")(
    `prefix maps apply to debug info and __FILE__, with ${compiler}`,
    async () => {
      using sandbox = new Sandbox({
        "../work-libs/lib.h": "inline int lib() { return 1; }\n",
        "geo/beside.h": "inline const char* beside() { return __FILE__; }\n",
        "geo/Unit.cppl": `#include <lib.h>
#include "beside.h"
extern "C" int printf(const char*, ...);
void show() { printf("%s %s %d", __FILE__, beside(), lib()); }
`,
        "main.cppl": "#import geo::Unit\nnamespace :: { int main() { geo::Unit::show(); } }\n",
      });
      const { root, env } = sandbox;
      /** What the program prints, and then the debug info's paths for lib.h, beside.h and the unit. */
      async function pathsWith(flags) {
        Object.assign(env, { CXX: compiler, CXXFLAGS: `-I${root}-libs ${flags}` });
        const { stdout } = await sandbox.lev("run");
        const symbols = (await sandbox.run("nm", "target/debug/work")).stdout;
        const addresses = ["3lib", "6beside", "4show"].map(
          (name) => new RegExp(`^(\\w+) .*${name}E?v$`, "m").exec(symbols)[1],
        );
        const places = (await sandbox.run("llvm-addr2line-19", "-e", "target/debug/work", ...addresses)).stdout;
        return [stdout, ...places.match(/^[^:\n]+/gm).map(normalize)];
      }
      const [plain, lib] = ["geo/Unit.cppl geo/beside.h 1", `${root}-libs/lib.h`];
      const under = (folder) => [lib, `${folder}/beside.h`, `${folder}/Unit.cppl`];
      expect(await pathsWith("-gz")).toEqual([plain, ...under(`${root}/geo`)]);
      expect(await pathsWith("-fmacro-prefix-map=geo/=")).toEqual(["Unit.cppl beside.h 1", ...under(`${root}/geo`)]);
      expect(await pathsWith("-fdebug-prefix-map=geo=/shapes")).toEqual([plain, ...under("/shapes")]);
      const mapped = await pathsWith(`-ffile-prefix-map=${sandbox.scratch}=/build`);
      expect(mapped).toEqual([plain, "/build/work-libs/lib.h", ...under("/build/work/geo").slice(1)]);
      expect(sandbox.read("target/debug/work")).not.toContain(root);
    },
  );
}
