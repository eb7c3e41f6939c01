// Each package has its own include folders, whatever names the other packages and the program use.
import { expect } from "bun:test";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const guarded = (guard, text) => `#ifndef ${guard}\n#define ${guard}\n${text}\n#endif\n`;
const FOLDERS = '[build]\ninclude-dirs = ["include"]\n';

/** Every function gives the package's number, each from a header that the other package has under the same name. */
function library(name, number) {
  const files = {
    "levitation.toml": `[package]\nname = "${name}"\nversion = "1.0.0"\n${FOLDERS}[publish]\nsource = true\n`,
    "include/config.h": guarded("CONFIG_H", `#define NUMBER ${number}`),
    "include/util.h": guarded("UTIL_H", `constexpr int util${name} = ${number};`),
    "include/inner.h": `#pragma once\nconstexpr int inner${name} = ${number};\n`,
    [`include/${name}/api.h`]: '#pragma once\n#include "detail.h"\n',
    [`include/${name}/detail.h`]: "#pragma once\n#include <inner.h>\n",
    [`src/${name}.cppl`]: `#include <config.h>\n#include "util.h"\n#include <${name}/api.h>
      extern "C" int c${name}();
      inline int kept() { return NUMBER; }
      int moved() {
      #if __has_include("app-only.h")
        return 0;
      #endif
        return NUMBER; }\n`,
    [`src/${name}/Late.cppl`]: `#import [bodydep] ${name}::Checked\n#include "config.h"\ninline int kept() { return NUMBER; }\n`,
    "src/needs.h": "#ifndef CONFIG_H\n#error include config.h first\n#endif\n",
    [`src/${name}/Checked.cppl`]: '#body\n#include "config.h"\n#include "../needs.h"\n',
    // It reaches one header both by its path and through the include folder.
    "src/twice.cpp": '#include "../include/util.h"\n#include <util.h>\n',
    "src/plain.c": `#include "config.h"\nint c${name}(void) { return NUMBER; }\n`,
  };
  return Object.fromEntries(Object.entries(files).map(([path, text]) => [`${name}/${path}`, text]));
}

const NAMES = ["Left", "Right"];
const uses = (name) => [
  `${name}::kept()`,
  `${name}::moved()`,
  `${name}::Late::kept()`,
  `${name}::c${name}()`,
  `util${name}`,
  `inner${name}`,
];
const FILES = {
  ...library("Left", 1),
  ...library("Right", 2),
  "app/include/config.h": guarded("CONFIG_H", "#define OWN 3"),
  "app/include/inner.h": "#error the program's own\n",
  "app/include/app-only.h": "#include <Right/api.h>\n",
  "app/src/main.cppl": `#import Left\n#import Right\n#import Left::Late\n#import Right::Late
    #include "config.h"\n#include "app-only.h"\n#include <initializer_list>
    #if OWN != 3
    #error the conditional does not see the program's own header
    #endif
    namespace :: { int main() { for (int each : {${NAMES.flatMap(uses)}, OWN}) __builtin_printf("%d", each); } }\n`,
};

for (const compiler of ["g++", CLANG]) {
  testWith(compiler)(
    `with ${compiler}, three packages each get their own headers, although the names are the same`,
    async () => {
      using sandbox = new Sandbox(FILES);
      sandbox.env.CXX = compiler;
      const run = async (std, source, build = FOLDERS) => {
        const dependencies = NAMES.map((name) => `${name} = ${source(name)}\n`).join("");
        sandbox.write({
          "app/levitation.toml": `[package]\nname = "app"\nstd = "c++${std}"\n${build}[dependencies]\n${dependencies}`,
        });
        const { stdout, stderr } = await sandbox.lev("run", "-q", "-C", "app");
        expect(stderr).toBe("");
        return stdout;
      };
      const byPath = (name) => `{ path = "../${name}" }`;
      if (compiler === "g++") {
        for (const name of NAMES) await sandbox.lev("publish", "-C", name);
        expect(await run(17, () => '"1"')).toBe("1111112222223");
        expect(await run(20, () => '"1"')).toBe("1111112222223");
      }
      expect(await run(17, byPath)).toBe("1111112222223");
      expect(await sandbox.compiled("-C", "app")).toEqual([]);
      sandbox.replace("Right/include/config.h", "2", "4");
      sandbox.replace("Right/include/inner.h", "2", "5");
      expect(await run(17, byPath)).toBe("1111114444253");
      // A folder in the program's flags is for all packages to search, after their own.
      expect(await run(17, byPath, '[build]\nflags = ["-Iinclude"]\n')).toBe("1011114044253");
      sandbox.replace("Right/include/util.h", "= 2", "= missing");
      expect((await sandbox.tryLev("build", "-C", "app")).stderr).toMatch(/--> .*Right\/include\/util\.h:3:/);
    },
  );
}
