// Unity batches and precompiled headers never change what a program means. These tests use a real compiler.
import { expect, test } from "bun:test";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const FILLERS = Array.from({ length: 10 }, (_, index) => `Z${index}`);

function project(files, expression = "0") {
  const fillers = FILLERS.map((name, index) => [
    `${name}.cppl`,
    `static int helper() { return ${index}; }\nint value() { return helper(); }\n`,
  ]);
  const units = Object.keys(files).flatMap((name) =>
    name.endsWith(".cppl") ? name.slice(0, -5).replaceAll("/", "::") : [],
  );
  const imports = units.map((name) => `#import ${name}\n`).join("");
  const main = `${imports}#include <cstdio>\nnamespace :: { int main() { std::printf("%d", int(${expression})); } }\n`;
  return new Sandbox({ ...Object.fromEntries(fillers), "main.cppl": main, ...files });
}

/** With one job, all units that can be batched go into one translation unit. */
const ONE_JOB = ["-j", "1"];

const SAME_MEANING = {
  "a private overload": [
    {
      "A.cppl": "int pick(long) { return 1; }\n#body\nint pick(int) { return 2; }\n",
      "B.cppl": "#import A\nint get() { return A::pick(0); }\n",
    },
    "1",
  ],
  "a private function that argument-dependent lookup finds": [
    {
      "A.cppl": "struct Thing {};\nstatic int describe(Thing) { return 2; }\n",
      "B.cppl":
        "#import A\ntemplate <class T> int describe(T) { return 1; }\nint get() { return describe(A::Thing{}); }\n",
    },
    "1",
  ],
  "a private specialization": [
    {
      "A.cppl": "template <class T> constexpr int size = 1;\n#body\ntemplate <> constexpr int size<char> = 2;\n",
      "B.cppl": "#import A\nint get() { return A::size<char>; }\n",
    },
    "1",
  ],
  "a unit's macro": [
    { "A.cppl": "#define LEAK 2\nint a() { return LEAK; }\n", "B.cppl": "int LEAK = 1;\nint get() { return LEAK; }\n" },
    "1",
  ],
  "a global overload": [
    {
      "pick.h": "#pragma once\ninline int pick(long) { return 1; }\n",
      "A.cppl": '#include "pick.h"\nnamespace :: { inline int pick(int) { return 2; } }\n',
      "B.cppl": '#include "pick.h"\nint get() { return pick(0); }\n',
    },
    "1",
  ],
  "a macro from a header that only one unit includes": [
    {
      "two.h": "#define number() 2\n",
      "A.cppl": '#body\n#include "two.h"\n',
      "B.cppl": "int (number)() { return 1; }\nint get() { return number(); }\n",
    },
    "1",
  ],
  "a header's static variable": [
    {
      "count.h": "#pragma once\nstatic int count = 0;\n",
      "A.cppl": '#include "count.h"\nint bump = ++count;\n',
      "B.cppl": '#include "count.h"\nint get() { return ++count; }\n',
    },
    "1",
  ],
  ...Object.fromEntries(
    Object.entries({
      "constant with a constructor":
        "inline int made;\nstruct Made { int n = ++made; };\nconst Made mine;\n#define MINE mine.n",
      "constant from a call": "inline int made;\ninline int make() { return ++made; }\nconst int MINE = make();",
      "pointer to constants":
        'static const char* at = "\\1\\2";\ninline int seen;\n#define MINE (*at++ == 1 ? ++seen : 0)',
      "constructor function":
        "inline int made;\n[[gnu::constructor]] static void make() { ++made; }\n#define MINE (made > 1 ? ++seen : 0)\ninline int seen;",
      "static function's constant":
        "inline int made;\nstatic int mine() { static const int n = ++made; return n; }\n#define MINE mine()",
    }).map(([name, text]) => [
      `a header's ${name}`,
      [
        {
          "own.h": `#pragma once\n${text}\n`,
          "A.cppl": '#include "own.h"\nint get() { return MINE; }\n',
          "B.cppl": "#import A\nint get() { int first = A::get(); return MINE - first; }\n",
        },
        "1",
      ],
    ]),
  ),
  "a system header's static variable": [
    {
      "count.h": "#pragma once\n#pragma GCC system_header\nstatic int count = 0;\n",
      "A.cppl": '#include "count.h"\nint bump = ++count;\n',
      "B.cppl": '#include "count.h"\nint get() { return ++count; }\n',
    },
    "1",
  ],
  "a nearer namespace of the same name": [
    {
      "util.cppl": "int get() { return 1; }\n",
      "net/Alpha.cppl": "#import net::util\n",
      "net/util.cppl": "int get() { return 2; }\n",
      "net/Zed.cppl": "#import util\nint get() { return util::get(); }\n",
      "B.cppl": "#import [bodydep] net::Zed\nint get() { return net::Zed::get(); }\n",
      "main.cppl": '#import B\n#include <cstdio>\nnamespace :: { int main() { std::printf("%d", B::get()); } }\n',
    },
    "1",
  ],
  "a macro from the precompiled header": [
    {
      ...Object.fromEntries(
        ["C", "D", "E", "F"].map((name) => [`${name}.cppl`, "#include <string>\n#include <cerrno>\n"]),
      ),
      "B.cppl": "int get() { int errno = 1, EOF = errno; return EOF; }\n",
    },
    "1",
  ],
};

for (const [name, [files, expected]] of Object.entries(SAME_MEANING)) {
  test.concurrent(`${name} does not leak between the units of a batch`, async () => {
    using sandbox = project(files, "B::get()");
    expect((await sandbox.lev("run", ...ONE_JOB)).stdout).toBe(expected);
    expect(await sandbox.compiled(...ONE_JOB)).toEqual([]);
  });
}

const STILL_WRONG = {
  "a missing import": { "A.cppl": "int one() { return 1; }\n", "B.cppl": "int two() { return A::one(); }\n" },
  "using a body import in an inline function": {
    "A.cppl": "int one() { return 1; }\n",
    "B.cppl": "#import [bodydep] A\ninline int two() { return A::one(); }\n",
  },
  "using another unit's private name": {
    "A.cppl": "static int one() { return 1; }\n",
    "B.cppl": "#import A\nint two() { return A::one(); }\n",
  },
  "using a private name through a using-directive": {
    "A.cppl": "#body\nint one() { return 1; }\n",
    "B.cppl": "#import A\nusing namespace A; int two() { return one(); }\n",
  },
  "using a class that only another unit's definition completes": {
    "A.cppl": "struct Impl;\nImpl* make();\n#body\nstruct Impl { int n; };\n",
    "B.cppl": "#import A\nint two() { return A::make()->n; }\n",
  },
};

for (const [name, files] of Object.entries(STILL_WRONG)) {
  test.concurrent(`${name} is still an error in a batched build`, async () => {
    using sandbox = project({ ...files, "main.cppl": "namespace :: { int main() {} }\n" });
    const { code, stderr } = await sandbox.tryLev("build", ...ONE_JOB);
    expect(code).toBe(1);
    expect(stderr).toContain("--> B.cppl:");
  });
}

for (const compiler of ["g++", CLANG]) {
  testWith(compiler)(
    `with ${compiler}, batches use a precompiled header, and an edited unit leaves its batch`,
    async () => {
      // Each imports the next, so the initialization order is the reverse of the names' order.
      const unit = (number) =>
        `${number < 11 ? `#import U${String.fromCharCode(98 + number)}\n` : ""}#include <iostream>\nint started = (std::cout << "${number} ", 0);\nint value() { return 1; }\n`;
      const files = Object.fromEntries(
        Array.from({ length: 12 }, (_, number) => [`U${String.fromCharCode(97 + number)}.cppl`, unit(number)]),
      );
      using sandbox = new Sandbox({
        ...files,
        "main.cppl": "#import Ua\nnamespace :: { int main() { std::cout << Uf::value(); } }\n",
      });
      sandbox.env.CXX = compiler;
      const order = "11 10 9 8 7 6 5 4 3 2 1 0 ";
      const cold = await sandbox.lev("run", "-j", "2");
      expect(cold.stdout).toBe(`${order}1`);
      expect(cold.stderr).toContain("Precompiling 1 standard header");
      expect(cold.stderr.match(/Compiling .*/g).sort()).toEqual([
        "Compiling Uf, Ue, Ud and 3 more",
        "Compiling Ul, Uk, Uj and 3 more",
        "Compiling main.cppl",
      ]);

      sandbox.replace("Uc.cppl", "return 1;", "return 2;");
      expect(await sandbox.compiled("-j", "2")).toContainEqual(["Uc"]);
      expect((await sandbox.lev("run", "-j", "2")).stdout).toBe(`${order}1`);
      sandbox.replace("Uc.cppl", "return 2;", "\n\n  return 3;");
      expect(await sandbox.compiled("-j", "2")).toEqual([["Uc"]]);

      sandbox.replace("Uj.cppl", "return 1;", "return missing;");
      expect((await sandbox.tryLev("build")).stderr).toContain("--> Uj.cppl:4:22");
      sandbox.replace("Uj.cppl", "missing", "1");

      await sandbox.lev("clean");
      sandbox.replace("main.cppl", "Uf::value()", "+Uf::value()");
      const again = await sandbox.lev("build", "-v");
      expect(again.stderr).not.toContain("Precompiling");
      expect(again.stderr).toMatch(/preamble\.h.*main\.cppl/);
      // One compile means that the precompiled header worked, and lev did not fall back to a standalone compile.
      expect(again.stderr.match(/Running .* -c .*main\.cppl/g)).toHaveLength(1);
      const strict = await sandbox.lev("run", "--strict", "-v");
      expect(strict.stdout).toBe(`${order}1`);
      expect(strict.stderr).not.toMatch(/preamble|batch/);
    },
  );
}

test.concurrent("a unit's thread_local variables are initialized only when that unit first uses them", async () => {
  const unit = (number) => `#include <cstdio>\nthread_local int started = std::printf("${number}");\n`;
  using sandbox = project({ "A.cppl": unit(8), "B.cppl": unit(7) }, "B::started");
  expect((await sandbox.lev("run", ...ONE_JOB)).stdout).toBe("71");
});
