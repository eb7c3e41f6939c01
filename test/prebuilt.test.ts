// Prebuilt objects are linked exactly when that is safe. Each case runs a program whose output would show a wrong layout.
import { expect } from "bun:test";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const WITH_STANDARD_TYPES = `#include <string>
#include <vector>
using Name = std::string;
using Numbers = std::vector<int>;`;

/** For the tests that are not about the standard library, whose headers would take most of their time. */
const WITH_OWN_TYPES = `struct Name { const char* text; const char* c_str() { return text; } };
struct Numbers { int first, second; unsigned long size() { return second; } };`;

const LIBRARY = `struct Record {
  Name name;
  Numbers numbers;
  Outside outside;
  char padding[PADDING];
#if __cplusplus >= 202002L
  long later;
#endif
  int last;
};
Record make() { Record made{}; made.name = Name{"record"}; made.numbers = {1, 2}; made.last = 7; return made; }
`;

const MAIN = `#import my::Lib
#include <cstdio>
namespace :: { int main() { auto r = my::Lib::make(); std::printf("%s %zu %d\\n", r.name.c_str(), r.numbers.size(), r.last); } }
`;

const BASE_FLAGS = "-DPADDING=EXTRA -DEXTRA=8";

function project(hasSource, types) {
  const sandbox = new Sandbox({
    "system/outside.h": "struct Outside {\n#ifdef OUTSIDE_CHECKS\n  long checks[4];\n#endif\n  int value;\n};\n",
    "Lib/levitation.toml": `[package]\nname = "my::Lib"\nversion = "1.0.0"\n[publish]\nsource = ${hasSource}\n`,
    "Lib/src/my/Lib.cppl": `#include <outside.h>\n${types}\n${LIBRARY}`,
    "app/levitation.toml": '[package]\nname = "app"\n[dependencies]\n"my::Lib" = "1"\n',
    "app/src/main.cppl": MAIN,
  });
  sandbox.env.CPLUS_INCLUDE_PATH = sandbox.path("system");
  return sandbox;
}

function use(sandbox, [CXX, flags = ""] = []) {
  Object.assign(sandbox.env, { CXX, CXXFLAGS: `${BASE_FLAGS} ${flags}`, ASAN_OPTIONS: "detect_leaks=0" });
}

/** Publishes with one setting, and then uses the package with each of the others. */
function check(title, tools, publisher, users, types = WITH_STANDARD_TYPES) {
  testWith(...tools)(title, async () => {
    using open = project(true, types);
    using closed = project(false, types);
    // The package with source is used only where the objects do not fit.
    for (const sandbox of users.some(([, difference]) => difference) ? [open, closed] : [closed]) {
      use(sandbox, publisher);
      await sandbox.lev("publish", "-C", "Lib");
    }
    for (const [setting, difference] of users) {
      for (const sandbox of [open, closed]) use(sandbox, setting);
      const { stdout, stderr } = await (difference ? open : closed).lev("run", "-C", "app");
      expect(stdout).toBe("record 2 7\n");
      expect(stderr.includes("Compiling my::Lib"), stderr).toBe(difference !== undefined);
      if (!difference) continue;
      const refused = await closed.tryLev("build", "-C", "app");
      expect(refused.code).toBe(1);
      for (const text of [stderr, refused.stderr]) expect(text).toContain(difference);
    }
  });
}

check(
  "prebuilt objects need the same standard library, in the same mode",
  [CLANG, "/usr/lib/llvm-19/include/c++/v1/string"],
  ["g++"],
  [
    [[CLANG]],
    [[CLANG, "-stdlib=libc++"], "standard library is `libstdc++` there and `libc++` here"],
    [["g++", "-D_GLIBCXX_USE_CXX11_ABI=0"], "_GLIBCXX_USE_CXX11_ABI=0` here"],
    [["g++", "-D_GLIBCXX_DEBUG"], "_GLIBCXX_DEBUG=1"],
  ],
);

check(
  "prebuilt objects need the same values for macros that change a layout",
  [],
  ["g++"],
  [
    [["g++", "-DUNRELATED -D_GLIBCXX_ASSERTIONS -O1"]],
    [["g++", "-UEXTRA -DEXTRA=64"], "the macro EXTRA is `8` there and `64` here"],
    [["g++", "-DOUTSIDE_CHECKS"], "the macro OUTSIDE_CHECKS"],
    [["g++", "-std=c++20"], "language standard is `c++17` there and `c++20` here"],
  ],
);

check(
  "objects from g++ 12 are not linked with g++ 11",
  ["g++-11", "g++-12"],
  ["g++-12"],
  [[["g++-11"], "standard library version is 12 there and only 11 here"]],
);

check(
  "objects from g++ 11 are linked with g++ 12, even if they were published with -flto",
  ["g++-11", "g++-12"],
  ["g++-11", "-flto"],
  [[["g++-12"]], [["g++-12", "-march=native"]]],
);

check(
  "objects built with -march=native need flags that allow the same CPU features",
  ["/usr/lib/x86_64-linux-gnu/libc.so"],
  ["g++", "-march=native"],
  [[["g++"], "it needs CPU features that the flags here do not allow"], [["g++", "-march=native"]]],
  WITH_OWN_TYPES,
);

check(
  "sanitized objects need the same sanitizer of the same compiler",
  [CLANG],
  ["g++", "-fsanitize=address"],
  [
    [["g++ -fsanitize=address"]],
    [["g++"], "sanitizers is `address of gcc"],
    [[CLANG, "-fsanitize=address"], "`address of clang 19` here"],
  ],
  WITH_OWN_TYPES,
);

testWith("pkg-config")("prebuilt objects need a compatible version of their system library", async () => {
  using sandbox = project(false, WITH_OWN_TYPES);
  const install = (version) =>
    sandbox.write({ "pc/outside.pc": `Name: outside\nDescription: x\nVersion: ${version}\n` });
  use(sandbox);
  sandbox.env.PKG_CONFIG_PATH = sandbox.path("pc");
  sandbox.replace("Lib/levitation.toml", "[publish]", '[system]\noutside = "*"\n[publish]');
  install("2.1.0");
  await sandbox.lev("publish", "-C", "Lib");
  install("2.1.5");
  await sandbox.lev("build", "-C", "app");
  install("3.0.0");
  expect((await sandbox.tryLev("build", "-C", "app")).stderr).toContain("outside is 2.1.0 there and 3.0.0 here");
});
