// C++20 modules inside a project.
import { expect } from "bun:test";
import { utimesSync } from "node:fs";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const PROJECT = {
  "levitation.toml": '[package]\nname = "app"\nstd = "c++20"\n',
  "src/factor.h": "#define FACTOR 2\n",
  "src/z.cppm":
    "export module shapes;\nexport import :area;\nexport import base;\nimport :inner;\nexport int sides();\nexport int hidden() { return inner(); }\n",
  "src/a.ixx":
    'module;\n#include "factor.h"\nexport module shapes:area;\nexport inline int area(int n) { return FACTOR * n; }\n',
  "src/inner.cppm": "module shapes:inner;\n#ifdef NEVER\nimport missing;\n#endif\nint inner() { return 5; }\n",
  "src/base.ccm": "export module base;\nexport inline constexpr int one = 1;\n",
  "src/sides.cpp": "module shapes;\nint sides() { return 3; }\n",
  "src/plain.cpp": "import <vector>;\nimport base;\nint count() { return std::vector<int>{one, one}.size(); }\n",
  "src/Unit.cppl":
    "import <array>;\nimport shapes;\nconst int size = one + 1;\nstd::array<int, size> both() { return {area(2), sides()}; }\n",
  "src/Apart.cppl": "int apart() { return 0; }\n",
  "src/main.cppl":
    '#import Unit\n#include <cstdio>\nnamespace :: { int count(); int main() { std::printf("%d %d %d %d\\n", Unit::both()[0], Unit::both()[1], hidden(), count()); } }\n',
};

for (const [CXX, ...tools] of [["g++"], [CLANG, "clang-scan-deps-19"]]) {
  testWith(CXX, ...tools)(
    `with ${CXX}, modules are built in order, and an edit rebuilds only its dependents`,
    async () => {
      using sandbox = new Sandbox(PROJECT);
      sandbox.env.CXX = CXX;
      const after = async (change) => {
        change();
        const compiled = (await sandbox.compiled()).flat().sort();
        return [(await sandbox.run("target/debug/app")).stdout, ...compiled];
      };
      expect((await after(() => {}))[0]).toBe("4 3 5 2\n");
      expect(await after(() => utimesSync(sandbox.path("src/factor.h"), 1, 1))).toEqual(["4 3 5 2\n"]);
      expect(await after(() => sandbox.replace("src/sides.cpp", "3", "4"))).toEqual(["4 4 5 2\n", "src/sides.cpp"]);
      expect(await after(() => sandbox.replace("src/factor.h", "2", "3"))).toEqual([
        ...["6 4 5 2\n", "Unit", "src/a.ixx", "src/main.cppl", "src/sides.cpp", "src/z.cppm"],
      ]);
      const failure = async (path, before, text) => {
        sandbox.replace(path, before, text);
        const { stderr } = await sandbox.tryLev("build");
        sandbox.replace(path, text, before);
        return stderr;
      };
      expect(await failure("src/Unit.cppl", "import shapes", "import shpaes")).toMatch(
        /no module `shpaes`.*Unit.cppl:2:1.*did you mean `shapes`/s,
      );
      expect(await failure("src/base.ccm", "base;", "base;\nimport shapes;")).toMatch(
        /modules import each other: (base|shapes) -> /,
      );
      expect(await failure("src/base.ccm", "= 1", "= nothing")).toContain("src/base.ccm:2:");
      expect(await failure("src/base.ccm", "export module", "#import Apart\nexport module")).toContain(
        "cannot be both a unit and a part of a C++20 module",
      );
      expect(await failure("levitation.toml", "c++20", "c++17")).toContain("modules need C++20");
    },
  );
}

testWith()("a compiler that is too old for modules gets a clear error", async () => {
  const old = '#!/bin/sh\nexec g++ -U__GNUC__ -D__GNUC__=10 "$@"\n';
  using sandbox = new Sandbox({ ...PROJECT, "old-g++": old });
  await sandbox.run("chmod", "+x", "old-g++");
  sandbox.env.CXX = sandbox.path("old-g++");
  expect((await sandbox.tryLev("build")).stderr).toMatch(/gcc 10\S* cannot build C\+\+20 modules/);
});
