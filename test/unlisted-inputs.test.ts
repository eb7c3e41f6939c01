// Files that a result depends on although the compiler's depfile does not list them.
import { expect, test } from "bun:test";
import { cpSync, rmSync, symlinkSync } from "node:fs";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";
import { output, wrapCompiler } from "./support/wide-project.ts";

const MANIFEST = '[package]\nname = "app"\n';
const printing = (head, format, values) =>
  `${head}\nnamespace :: { int main() { __builtin_printf("${format}", ${values}); } }\n`;
const blob = (name, lines) =>
  `asm(".pushsection .rodata\\n.globl ${name}\\n${name}:\\n" ${lines} "\\n.byte 0\\n.popsection");`;

for (const [compiler, ...flags] of [["g++"], ["g++", "--release"], [CLANG]]) {
  testWith(compiler)(`files that the assembler reads are inputs with ${[compiler, ...flags].join(" ")}`, async () => {
    using sandbox = new Sandbox({
      "levitation.toml": `${MANIFEST}[build]\ninclude-dirs = ["data"]\n[profile.release]\nlto = true\n`,
      "src/blob.h": `#define BLOB(name, file) ${blob('" #name "', '".inc" "bin \\"" file "\\""')}\n`,
      "src/A.cppl": '#body\n#include "blob.h"\nBLOB(a, "a.txt")\n',
      "src/B.cppl": `void f() { ${blob("b", '".include \\"b.s\\""')} }\n`,
      "src/c.c": `__${blob("c", '".incbin \\"c.txt\\""').replace("asm", "asm__")}\n`,
      "src/main.cppl": printing('namespace :: { extern "C" const char a[], b[], c[]; }', "%s%s%s", "a, b, c"),
      "b.s": '.incbin "b.txt"\n',
      ...{ "a.txt": "1", "b.txt": "2", "data/c.txt": "3" },
    });
    sandbox.env.CXX = compiler;
    expect(await output(sandbox, ...flags)).toBe("123");
    expect(await sandbox.compiled(...flags)).toEqual([]);
    sandbox.write({ "b.txt": "4" });
    expect(await sandbox.compiled(...flags)).toEqual([["B"]]);
    // The assembler finds this one before that in the include folder.
    sandbox.write({ "a.txt": "5", "c.txt": "6" });
    expect(await output(sandbox, ...flags)).toBe("546");
    cpSync(sandbox.root, `${sandbox.scratch}/other`, { recursive: true, filter: (path) => !path.endsWith("target") });
    sandbox.cwd = `${sandbox.scratch}/other`;
    sandbox.write({ "a.txt": "7" });
    expect(await output(sandbox, ...flags)).toBe("746");
  });
}

test.concurrent("a file that an assembler macro names is read again by every build", async () => {
  const macro = 'asm(".macro take file\\n.incbin \\"\\\\file\\"\\n.endm");';
  using sandbox = new Sandbox({
    "main.cppl": printing(`${macro}\n${blob("a", '"take a.txt"')}\nextern "C" const char a[];`, "%s", "a"),
    "a.txt": "1",
  });
  expect(await output(sandbox)).toBe("1");
  sandbox.write({ "a.txt": "2" });
  expect(await output(sandbox)).toBe("2");
});

testWith(CLANG)("a package's embedded and assembled files are its own, from a path, source or prebuilt", async () => {
  using sandbox = new Sandbox({
    "Lib/levitation.toml": '[package]\nname = "Lib"\nversion = "1.0.0"\n[publish]\nsource = true\n',
    "Lib/src/Lib.cppl": `extern "C" const char a[];\nconstexpr char b[] = {\n#embed "../b.bin" suffix(, 0)\n};\n#body\n${blob("a", '".incbin \\"a.txt\\""')}\n`,
    ...{ "Lib/a.txt": "1", "Lib/b.bin": '2"{' },
    "app/src/main.cppl": printing("#import Lib", "%s%s", "Lib::a, Lib::b"),
  });
  Object.assign(sandbox.env, { CXX: CLANG, CXXFLAGS: "-Wno-c23-extensions" });
  await sandbox.lev("publish", "-C", "Lib");
  for (const [std, dependency] of [
    ["17", '"1"'],
    ["20", '"1"'],
    ["17", '{ path = "../Lib" }'],
  ]) {
    sandbox.write({ "app/levitation.toml": `${MANIFEST}std = "c++${std}"\n[dependencies]\nLib = ${dependency}\n` });
    expect(await output(sandbox, "-C", "app")).toBe('12"{');
  }
  sandbox.write({ "app/a.txt": "9" });
  expect((await sandbox.tryLev("build", "-C", "app")).stderr).toContain(
    "reads its file `a.txt`, and would get this project's",
  );
  await sandbox.lev("export", "-C", "Lib");
  const [header] = new Bun.Glob("Lib/target/**/include/Lib.h").scanSync(sandbox.root);
  rmSync(sandbox.path("Lib/b.bin"));
  expect((await sandbox.run(CLANG, "-fsyntax-only", "-x", "c++", header)).code).toBe(0);
});

testWith(CLANG)(
  "#embed and __has_embed look beside the unit, and array bounds follow changes to the files",
  async () => {
    using sandbox = new Sandbox({
      "levitation.toml": MANIFEST,
      "src/res/Data.cppl": `
      #define NAME "text.bin"
      struct Box { int n; Box(int n) : n(n) {} };
      const char moved[] = {
      #embed "text.bin"
      };
      constexpr char kept[] = {
      #embed NAME
      };
      Box box(
      #embed "text.bin" limit(1)
      );
      int first =
      #embed "text.bin" limit(1)
      ;
      char sized[
      #embed "text.bin" limit(1)
      ] = {1};
      #if __has_embed("more.bin") == __STDC_EMBED_FOUND__
      constexpr int more = 1;
      #else
      constexpr int more = 0;
      #endif\n`,
      "src/res/text.bin": "AB",
      "src/Copy.cppl": "#import res::Data\nint copy[] = {[sizeof res::Data::kept] = 1};\n",
      "src/main.cppl": printing(
        "#import Copy\nusing namespace res::Data;",
        "%zu %zu %d %d %zu %zu %d",
        "sizeof moved, sizeof kept, box.n, first, sizeof sized, sizeof Copy::copy / sizeof(int), more",
      ),
    });
    Object.assign(sandbox.env, { CXX: CLANG, CXXFLAGS: "-w" });
    expect(await output(sandbox)).toBe("2 2 65 65 65 3 0");
    sandbox.write({ "src/res/text.bin": "BCDE", "src/res/more.bin": "" });
    expect(await output(sandbox)).toBe("4 4 66 66 66 5 0");
    sandbox.write({ "src/res/more.bin": "x" });
    expect(await output(sandbox)).toBe("4 4 66 66 66 5 1");
  },
);

for (const compiler of ["g++", CLANG]) {
  testWith(compiler)(`with ${compiler}, a file that a header looks for is noticed wherever it appears`, async () => {
    using sandbox = new Sandbox({ "levitation.toml": `${MANIFEST}[build]\ninclude-dirs = ["include"]\n` });
    const outside = `${sandbox.scratch}/outside.h`;
    const tests = {
      "gen/a.h": '__has_include("../gen/a.h")',
      [outside]: `__has_include("${outside}")`,
      "src/.hidden": '__has_include(".hidden")',
      "include/d.c": "__has_include(<d.c>)",
      "gen/e.h": 'HAS("../gen/e.h")',
      "gen/f.h": "__has_include(F_NAME)",
      "gen/g.h": "HAS(QUOTED(../gen/g.h))",
    };
    const count = Object.values(tests).map((condition) => `#if ${condition}\n+ 1\n#endif\n`);
    sandbox.write({
      "include/macros.h": '#define HAS(x) __has_include(x)\n#define QUOTED(x) #x\n#define F_NAME "../gen/f.h"\n',
      "include/value.h": "#define VALUE 10\n",
      "gen/outer.h": '\ufeff#include "value.h"\n',
      "src/probe.h": `#include <macros.h>\n#include "../gen/outer.h"\nconstexpr int found = VALUE\n${count.join("")};\n`,
      "src/main.cppl": printing('#include "probe.h"', "%d", "found"),
    });
    sandbox.env.CXX = compiler;
    expect(await output(sandbox)).toBe("10");
    expect(await sandbox.compiled()).toEqual([]);
    for (const [index, path] of Object.keys(tests).entries()) {
      sandbox.write({ [path]: "" });
      expect(await output(sandbox), path).toBe(`${11 + index}`);
    }
    sandbox.write({ "gen/value.h": "#define VALUE 20\n" });
    await sandbox.lev("clean");
    expect(await output(sandbox)).toBe("27");
    rmSync(outside);
    expect(await output(sandbox)).toBe("26");
  });

  testWith(compiler)(`with ${compiler}, a user's dependency flags hide no header`, async () => {
    const folder = "third\u00a0party\u3000";
    using sandbox = new Sandbox({
      "main.cppl": printing("#include <v.h>", "%d", "V"),
      "flags.txt": "-MMD -MF other.d",
    });
    const settings = [
      () => (sandbox.env.CXXFLAGS += " -MMD -MP -MT all -MF other.d"),
      () => (sandbox.env.CXXFLAGS += " -Wp,-MMD,other.d,-DKEPT"),
      () => (sandbox.env.CXX += " @flags.txt"),
      () => wrapCompiler(sandbox, `exec ${compiler} "$@" -MMD`),
    ];
    for (const [index, set] of settings.entries()) {
      Object.assign(sandbox.env, { CXX: compiler, CXXFLAGS: `-isystem ${folder}` });
      await set();
      for (const value of [`${index}1`, `${index}2`].map((each) => `1${each}`)) {
        sandbox.write({ [`${folder}/v.h`]: `#define V ${value}\n` });
        expect(await output(sandbox)).toBe(value);
      }
      expect(await sandbox.compiled()).toEqual([]);
    }
    expect(sandbox.exists("other.d")).toBe(false);
  });
}

test.concurrent("a path with `..` after a link is followed as the compiler follows it", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": `${MANIFEST}[build]\nflags = ["-Ilinked"]\n`,
    "far/inner/a.h": '#include "../b.h"\n',
    "far/b.h": "#define B 1\n",
    "b.h": "",
    "src/main.cppl": printing("#include <a.h>", "%d", "B"),
  });
  symlinkSync("far/inner", sandbox.path("linked"));
  expect(await output(sandbox)).toBe("1");
  expect(await sandbox.compiled()).toEqual([]);
  sandbox.write({ "far/b.h": "#define B 2\n" });
  expect(await output(sandbox)).toBe("2");
});

test.concurrent("new data for profile-guided optimization recompiles its units", async () => {
  using sandbox = new Sandbox({ "main.cppl": "namespace :: { int main(int count, char**) { return count > 5; } }\n" });
  const build = (flag) => {
    sandbox.env.CXXFLAGS = `${flag}=${sandbox.path("profiles")}`;
    return sandbox.compiled("--release");
  };
  await build("-fprofile-generate");
  cpSync(sandbox.path("target/release/work"), sandbox.path("measure"));
  await sandbox.run("./measure");
  expect(await build("-fprofile-use")).toEqual([["main.cppl"]]);
  expect(await build("-fprofile-use")).toEqual([]);
  await sandbox.run("./measure");
  expect(await build("-fprofile-use")).toEqual([["main.cppl"]]);
});
