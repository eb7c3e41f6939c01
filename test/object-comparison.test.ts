// The comparison of objects with their references, on which other tests rely: it must report each kind of fault, and
// nothing that is harmless.
import { expect } from "bun:test";
import { copyFileSync } from "node:fs";
import { compareObjects, comparePairs } from "./support/objects/compare.ts";
import { filesIn, LEV, Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const BINUTILS = ["readelf", "objdump"];

/** Each part has its own `#line`, so that the parts can be reordered. */
const PARTS = [
  "[[gnu::noinline]] static int one(int n) { return n * 11 + sink(n); }",
  "[[gnu::noinline]] static int two(int n) { return n * 13 + sink(n); }",
  "static int counts[2], total;\nint call(int n) { counts[0] = 5; total += n; return one(n) - two(total) + counts[n]; }",
  'const char* text() { return "some text"; }',
  "double scale(double x) { return x * 1.25; }",
  "int table[] = {1, 2, 3};",
  "int pick(int n) { switch (n) { case 0: sink(7); case 1: sink(8); case 2: sink(9); case 3: sink(1); case 4: sink(2); } return 0; }",
  "int guarded() { try { return sink(0); } catch (long) { return 1; } }",
  "inline int shared(int n) {\n  return sink(n) + 1;\n}\nint (*user)(int) = shared;",
  "int viaLambda(int n) { struct { int n; } local{n}; return [&] { static int calls; return sink(local.n + ++calls); }(); }",
].map((part, index) => `#line ${10 * (index + 1)}\n${part}\n`);
const HEAD = "int sink(int); int drain(int); static int one(int); static int two(int);\n";
const SOURCE = HEAD + PARTS.join("");

const FAULTS = [
  ["a constant in code", "n * 11", "n * 12", /one.*byte/],
  ["a constant in data", "{1, 2, 3}", "{1, 2, 4}", /table.*byte/],
  ["a floating-point constant", "1.25", "1.75", /scale.*byte/],
  ["a string", "some text", "some test", /text.*byte/],
  ["a line", "#line 90", "#line 91", /shared.*line .*:91:/],
  ["a column", "  return sink(n) + 1", "   return sink(n) + 1", /shared.*line/],
  ["a file", "#line 100", '#line 100 "other.cpp"', /viaLambda.*line other\.cpp/],
  ["a call to a local function", "one(n) - two(total)", "two(n) - one(total)", /call.*relocation/],
  ["a call to another object", "return sink(0)", "return drain(0)", /guarded.*drain/],
  ["a local variable's address", "counts[0] = 5", "counts[1] = 5", /call.*relocation/],
  ["a jump table", "case 3: sink(1); case 4:", "case 4: sink(1); case 3:", /pick.*relocation/],
  ["an exception table", "catch (long)", "catch (char)", /guarded.*_ZTIc/],
  ["a weak reference", "int sink(int);", "[[gnu::weak]] int sink(int);", /weak/],
  ["a missing definition", "int table[] = {1, 2, 3};", "", /table: is only in the reference/],
  ["an initializer", "int table[]", "static int early = sink(1); int table[]", /init_array: is not in the reference/],
];

for (const command of [["g++"], ["g++", "-O2"], [CLANG]]) {
  testWith(command[0], ...BINUTILS)(`the comparison finds faults, and only those (${command.join(" ")})`, async () => {
    using sandbox = new Sandbox();
    const compile = async (source, name) => {
      sandbox.write({ "a.cpp": source });
      const { code, stderr } = await sandbox.run(...command, "-g", "-fPIC", "-c", "a.cpp", "-o", name);
      expect(code, stderr).toBe(0);
      return sandbox.path(name);
    };
    const reference = await compile(SOURCE, "reference.o");
    const differences = async (source, isPatched = false) =>
      (await compareObjects({ used: await compile(source, "used.o"), reference, isPatched })).join("\n");

    const unused = "static const int unused[] = {4}; inline auto first = [] {}; struct Other { int field; };\n";
    expect(await differences(HEAD + unused + PARTS.toReversed().join(""))).toBe("");
    const dead = `[[gnu::used]] static const char* dead() { return "dead"; }\n${SOURCE}`;
    expect(await differences(dead, true)).toBe("");
    expect(await differences(dead)).toMatch(/dead.*is not in the reference/);
    expect(await differences(`int alive() { return 0; }\n${SOURCE}`, true)).toMatch(/alive.*is not in the reference/);
    // With optimization or another compiler, the same fault may show in another way.
    const isExact = command.join() === "g++";
    for (const [what, before, after, message] of FAULTS)
      expect(await differences(SOURCE.replace(before, after), false), what).toMatch(isExact ? message : /./);
  });
}

/** A compiler that reads `stale.h`, if there is one, in place of the declaration of `A`, but not for a reference. */
const STALE_COMPILER = `#!/bin/sh
case "$*" in *.reference.o) ;; *main*.job.cpp*) [ -f stale.h ] && exec g++ -include stale.h "$@" ;; esac
exec g++ "$@"
`;

testWith(...BINUTILS)("the references of a build show a stale object and a missed error", async () => {
  using sandbox = new Sandbox({
    "A.cppl": "inline int value() { return 1; }\n",
    "main.cppl": "#import A\nnamespace :: { int main() { return A::value(); } }\n",
    "compiler.sh": STALE_COMPILER,
  });
  await sandbox.run("chmod", "+x", "compiler.sh");
  const folder = `${sandbox.scratch}/references`;
  Object.assign(sandbox.env, { CXX: sandbox.path("compiler.sh"), LEV_REFERENCE_OBJECTS: folder });
  const differences = async () => {
    await sandbox.lev("build");
    return Object.fromEntries((await comparePairs(folder)).map((pair) => [pair.units, pair.differences.join()]));
  };
  expect(await differences()).toEqual({ A: "", "main.cppl": "" });

  copyFileSync(sandbox.path(filesIn(sandbox.cwd, "target/**/A.lev.h", true)[0]), sandbox.path("stale.h"));
  sandbox.replace("A.cppl", "return 1", "return 2");
  expect(await differences()).toEqual({
    A: "",
    "main.cppl": expect.stringMatching(/value.*byte 1, but the reference has 2/),
  });

  sandbox.replace("A.cppl", "value()", "value(int)");
  const { code, stderr } = await sandbox.run(LEV, "build");
  expect(code).not.toBe(0);
  expect(stderr).toContain("the build missed an error: the reference of main.cppl does not compile");
});
