// What an edit recompiles, in a project that is batched.
import { expect, test } from "bun:test";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";
import { NAMES, output, wideFiles, wideProject } from "./support/wide-project.ts";

for (const compiler of ["g++", CLANG]) {
  testWith(compiler)(
    `with ${compiler}, an edited unit is compiled alone, and the rest of its batch calls the new code`,
    async () => {
      using sandbox = wideProject({
        "B.cppl":
          "#import A\nstruct Guard { int& n; ~Guard() { n += 100; } };\nint value() { int n = 0; try { Guard guard{n}; n = A::value(); } catch (int) {} return n; }\n",
        "main.cppl": '#import L\n#include <cstdio>\nnamespace :: { int main() { std::printf("%d", B::value()); } }\n',
      });
      sandbox.env.CXX = compiler;
      expect(await output(sandbox)).toBe("101");
      expect((await sandbox.lev("build", "-j", "2")).stderr).not.toContain("Linking");
      sandbox.replace("A.cppl", "return 1;", "return 2;");
      expect(await sandbox.compiled()).toEqual([["A"]]);
      expect(await output(sandbox)).toBe("102");
      // B was compiled when this could not throw.
      sandbox.replace("A.cppl", "return 2;", "\n  throw 0;");
      expect(await sandbox.compiled()).toEqual([["A"]]);
      expect(await output(sandbox)).toBe("100");
      // The old definition in the batch must not stand in for a missing one.
      sandbox.write({ "A.cppl": "int value();\n" });
      expect((await sandbox.tryLev("build")).stderr).toContain("`A::value()` is declared but never defined");
      sandbox.write({ "A.cppl": wideFiles()["A.cppl"] });
      expect(await sandbox.compiled()).toEqual([]);
      expect(await output(sandbox)).toBe("101");
    },
  );
}

test.concurrent("an interface edit recompiles the units that use what changed, and a new comment recompiles no importer", async () => {
  using sandbox = wideProject({
    "A.cppl": "struct Size { char bytes[1]; };\nint value() { return 1; }\n",
    "C.cppl": "#import B\nusing Passed = A::Size;\nint value() { return 1; }\n",
    "K.cppl": "#import J\nint value() { return sizeof(C::Passed); }\n",
  });
  expect(await output(sandbox)).toBe("12");
  sandbox.replace("A.cppl", "struct", "// The size.\n\nstruct");
  expect(await sandbox.compiled()).toEqual([["A"]]);
  sandbox.replace("A.cppl", "bytes[1]", "bytes[5]");
  expect((await sandbox.compiled()).flat().sort()).toEqual(["A", "C", "K"]);
  expect(await output(sandbox)).toBe("16");
});

test.concurrent("a warning disappears with its cause, even if the batch that gave it is still in use", async () => {
  using sandbox = wideProject({
    "A.cppl": "[[deprecated]] int old();\nint value() { return 1; }\n#body\nint old() { return 1; }\n",
    "B.cppl": "#import A\nint value() { return A::old(); }\n",
  });
  expect((await sandbox.lev("build")).stderr).toContain("B.cppl:2:");
  sandbox.replace("A.cppl", "[[deprecated]] ", "");
  expect((await sandbox.lev("build")).stderr).not.toContain("warning");
});

test.concurrent("a pruned import still passes on its includes, its global blocks and its folder's namespace", async () => {
  using sandbox = new Sandbox({
    "first.h": "#pragma once\n#define FIRST 1\n",
    "second.h": "#pragma once\nconstexpr int second = FIRST + 1;\n",
    "one/Includes.cppl": '#include "../first.h"\n#include <cassert>\n#include <cstdio>\nint unused() { return 0; }\n',
    "Global.cppl": "#import one::Includes\nnamespace :: { inline int global() { return 3; } }\n",
    "Later.cppl": '#import Global\n#include "second.h"\n',
    "main.cppl":
      '#import Later\nusing namespace one;\nnamespace :: { int main() { assert(FIRST); std::printf("%d%d", second, global()); } }\n',
  });
  const { stdout, stderr } = await sandbox.lev("run", "-v");
  expect(stdout).toBe("23");
  expect(stderr.match(/Running .* -c .*main\.cppl/g)).toHaveLength(1);
  sandbox.replace("one/Includes.cppl", "int unused", "long unused");
  expect((await sandbox.compiled()).flat()).not.toContain("main.cppl");
  sandbox.replace("Global.cppl", "3", "4");
  expect(await output(sandbox)).toBe("24");
  sandbox.replace("Later.cppl", '#include "second.h"', "");
  expect((await sandbox.tryLev("build")).stderr).toContain("main.cppl:3:");
});

test.concurrent("a batch is recompiled, not patched, if its old code would still initialize a variable or call a removed function", async () => {
  const registry =
    '#include <cstdio>\ntemplate <class T> struct R { static int id; };\ntemplate <class T> int R<T>::id = std::printf("+");\n';
  using sandbox = wideProject({
    "A.cppl": `${registry}int value() { return R<int>::id; }\n`,
    "H.cppl": "#import G\nint gone();\nint value() { return 1; }\n#body\nint gone() { return 1; }\n",
    "I.cppl": "#import H\nint value() { return H::gone(); }\n",
  });
  expect(await output(sandbox)).toBe("+12");
  sandbox.replace("A.cppl", "R<int>::id", "1");
  expect(await output(sandbox)).toBe("12");
  sandbox.replace("H.cppl", "int gone() { return 1; }", "");
  sandbox.replace("I.cppl", "H::gone()", "2");
  expect(await output(sandbox)).toBe("13");
});

test.concurrent("after `lev clean`, back on an earlier branch and in a second checkout, nothing is compiled", async () => {
  using sandbox = wideProject();
  const switchTo = (value) =>
    sandbox.write(
      Object.fromEntries(
        NAMES.slice(0, 6).map((name) => [`${name}.cppl`, wideFiles()[`${name}.cppl`].replace("1;", `${value};`)]),
      ),
    );
  for (const flags of [[], ["--release"]]) {
    switchTo(1);
    await sandbox.lev("build", ...flags);
    sandbox.write({ "L.cppl": `#import K\nint value() { return 2; } // ${flags}\n` });
    await sandbox.lev("build", ...flags);
    switchTo(2);
    expect(await output(sandbox, ...flags)).toBe("19");
    switchTo(1);
    expect(await sandbox.compiled(...flags)).toEqual([]);
    await sandbox.lev("clean");
    expect(await sandbox.compiled(...flags)).toEqual([]);
    expect(await output(sandbox, ...flags)).toBe("13");
  }
  await sandbox.run("cp", "-r", sandbox.root, `${sandbox.scratch}/second`);
  sandbox.cwd = `${sandbox.scratch}/second`;
  await sandbox.lev("clean");
  sandbox.write({ "L.cppl": "#import K\nint value() { return 2; } // \n" });
  expect(await sandbox.compiled()).toEqual([]);
});

for (const compiler of ["g++", CLANG]) {
  testWith(compiler, ...(compiler === CLANG ? ["mold"] : []))(
    `with ${compiler} and lto, code is optimized across units and the initialization order is kept`,
    async () => {
      const announcing = (name, imported) =>
        `${imported ? `#import ${imported}\n` : ""}#include <cstdio>\nint started = std::printf("${name}");\n`;
      using sandbox = new Sandbox({
        "levitation.toml": '[package]\nname = "app"\n[profile.release]\nlto = true\n',
        "src/B.cppl": announcing("b"),
        "src/C.cppl": announcing("c", "B"),
        "src/A.cppl": announcing("a", "C"),
        "src/Small.cppl": "int tiny(int n) { return n - 1; }\n",
        "src/main.cppl":
          "#import A\n#import Small\nnamespace :: { int main(int argc, char**) { return Small::tiny(argc); } }\n",
      });
      sandbox.env.CXX = compiler;
      const main = async () => (await sandbox.run("objdump", "--disassemble=main", "target/release/app")).stdout;
      expect(await output(sandbox, "--release")).toBe("bca");
      expect(await main()).not.toContain("tiny");
      sandbox.replace("levitation.toml", "true", "false");
      expect(await output(sandbox, "--release")).toBe("bca");
      expect(await main()).toContain("tiny");
    },
  );
}

testWith("/usr/include/nlohmann/json.hpp")(
  "a third-party header that a group of units all include is precompiled, and visible to no other unit",
  async () => {
    const user =
      "#include <nlohmann/json.hpp>\nint value() { return nlohmann::json::value_t::null == nlohmann::json::value_t{}; }\n";
    using sandbox = new Sandbox({
      ...Object.fromEntries([..."ABCD"].map((name) => [`${name}.cppl`, user])),
      "main.cppl": "namespace :: { int main() {} }\n",
    });
    // With one job, every compile comes after the precompiled header and uses it.
    expect((await sandbox.lev("build", "-j", "1")).stderr).toContain("Precompiling <nlohmann/json.hpp>");
    sandbox.replace("A.cppl", "return", "\nreturn");
    expect((await sandbox.lev("build", "-v")).stderr.match(/Running .* -c .*/g)).toEqual([
      expect.stringContaining("preamble.h"),
    ]);
    sandbox.write({ "main.cppl": "nlohmann::json unseen;\n" });
    expect((await sandbox.tryLev("build")).stderr).toContain("main.cppl:1:1");
  },
);
