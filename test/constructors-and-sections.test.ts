// Code whose meaning depends on which object file it is in, such as constructor functions and section entries. It must
// behave the same in a batched build as under `--strict`, also after edits.
import { expect, test } from "bun:test";
import { patchObject } from "../src/build/compiling/patch.ts";
import { ownersByNamespace } from "../src/build/compiling/symbol-owners.ts";
import { hasTuLocalState, readHeaderCode } from "../src/language/batching/header-state.ts";
import { Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";
import { wideProject } from "./support/wide-project.ts";

const say = (text) => `__builtin_printf("${text} ")`;
const entry = (number) => `[[gnu::used, gnu::section("numbers")]] static const int entry = ${number};\n`;

const FILES = {
  "M1.cppl": `int first = ${say("variable1")};\n`,
  "M2.cppl": `#import M1\n[[gnu::constructor]] static void up() { ${say("constructor2")}; }\n`,
  "M3.cppl": `#import M2\n#define DOWN __attribute__((__destructor__))\nDOWN static void down() { ${say("destructor3")}; }\n`,
  "M4.cppl": `#import M3\nstruct S { S() { ${say("priority4")}; } };\n[[gnu::init_priority(200)]] static S s;\n`,
  "M5.cppl": `#import M4\n[[gnu::constructor(200)]] static void up() { ${say("priority5")}; }\n`,
  "M6.cppl": `#import M5\n[[gnu::destructor]] static void down() { ${say("destructor6")}; }\n`,
  "N1.cppl": entry(1),
  "N2.cppl": '#import N1\n#body\nasm(".pushsection numbers, \\"a\\"\\n.long 2\\n.popsection");\n',
  "N3.cppl": '#import N2\nvoid f() { asm(".pushsection numbers, \\"a\\"\\n.long 3\\n.popsection"); }\n',
  "N4.cppl": `#import N3\n${entry(4)}`,
  "main.cppl": `namespace :: {
    extern "C" const int __start_numbers[], __stop_numbers[];
    int main() { for (auto* at = __start_numbers; at != __stop_numbers; ++at) __builtin_printf("%d ", *at); } }\n`,
};

for (const [compiler, ...flags] of [["g++"], ["g++", "--release"], [CLANG]]) {
  testWith(compiler)(
    `constructors and section entries keep their order with ${[compiler, ...flags].join(" ")}`,
    async () => {
      using sandbox = wideProject(FILES);
      sandbox.env.CXX = compiler;
      const expected = (numbers) => `priority4 priority5 variable1 constructor2 ${numbers} destructor6 destructor3 `;
      const run = async (...more) => (await sandbox.lev("run", "-j", "1", ...flags, ...more)).stdout;
      expect((await sandbox.compiled("-j", "1", ...flags)).some((units) => units.length > 1)).toBe(true);
      expect(await run()).toBe(expected("1 2 3 4"));
      sandbox.replace("N1.cppl", "= 1", "= 5");
      sandbox.replace("N3.cppl", "long 3", "long 6");
      expect(await run()).toBe(expected("5 2 6 4"));
      if (flags.length > 0) expect(await run("--strict")).toBe(expected("5 2 6 4"));
    },
  );
}

test.concurrent("a batch is patched only if all its sections are known to be harmless", async () => {
  const isPatched = async (code, ...flags) => {
    using sandbox = new Sandbox({
      "a.cpp": `#include <iostream>\nnamespace A { void f() { std::cout << "x"; } ${code} }`,
    });
    expect((await sandbox.run("g++", "-g", "-fPIC", ...flags, "-c", "a.cpp")).code).toBe(0);
    return patchObject(sandbox.path("a.o"), { overridden: ["A"], ownersOf: ownersByNamespace(new Set(["A"])) });
  };
  expect(await isPatched("", "-ffunction-sections", "-fdata-sections")).toBe(true);
  expect(await isPatched('[[gnu::section(".data.table")]] int entry = 1;')).toBe(false);
  expect(await isPatched("[[gnu::constructor]] void up() {}")).toBe(false);
  expect(await isPatched("", "-fpatchable-function-entry=2")).toBe(false);
});

test("a header's stateless constants and functions do not keep its includers out of batches", () => {
  const isStateful = (text) => hasTuLocalState(readHeaderCode({ identity: "h", text }));
  const harmless = [
    'static const char* const name = "x"; const int sizes[] = {1, 2}; const std::string title = "x";',
    "const size_t most = std::numeric_limits<size_t>::max(); constexpr Point origin{}; extern const Point far;",
    "static inline int at(int n) { static const int table[] = {1, 2}; return table[n]; }",
    'inline void wait() { asm volatile("1: pause" ::: "memory"); } [[nodiscard]] int f() __attribute__((weak, cold));',
    "struct S { static int count; }; template <class T> int Box<T>::count = 0;",
  ];
  const stateful = [
    "static std::function<void(int)> hook{};",
    "static Box<const int> box;",
    "const auto id = next<int>();",
    "static Log& log = open();",
    'asm("nop");',
    "[[vendor::novel]] void f();",
    "namespace {",
  ];
  expect(harmless.filter(isStateful)).toEqual([]);
  expect(stateful.filter((text) => !isStateful(text))).toEqual([]);
});
