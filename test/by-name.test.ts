// Rebuilding by name compiles no more than it must, and says why. That it compiles enough is checked against reference
// objects elsewhere.
import { expect, test } from "bun:test";
import { matchTokens } from "../src/language/emit/match-tokens.ts";
import { Sandbox } from "./support/sandbox.ts";

const HUB = `struct Hub {
  // more
  int count = 1;
  constexpr int twice() const { return 2 * scale(); }
  constexpr int scale() const { return 1; }
  int rare(int x) const { return x; }
  constexpr int checked() const { assert(count > 0); return count; }
};
// free
int unrelated() { return 100; }
`;
const USES = { Twice: "Hub().twice()", Rare: "Hub().rare(10)", Checked: "Hub().checked()", Other: "unrelated()" };
const FILLERS = [..."ABCDEF"];

function project(isGlobal) {
  const wrap = (text) => (isGlobal ? `namespace :: {\n${text}}\n` : text);
  const user = (name, use) => `#import hub\n${wrap(`int use${name}() { return ${isGlobal ? "" : "hub::"}${use}; }\n`)}`;
  const users = { ...USES, ...Object.fromEntries(FILLERS.map((name) => [name, "unrelated() - 100"])) };
  const names = Object.keys(users);
  const sum = names.map((name) => `${isGlobal ? "" : `${name}::`}use${name}()`).join(" + ");
  return new Sandbox({
    "hub.cppl": `#include <cassert>\n${wrap(HUB)}`,
    ...Object.fromEntries(names.map((name) => [`${name}.cppl`, user(name, users[name])])),
    "main.cpp": `${names.map((name) => `#import ${name}\n`).join("")}#include <cstdio>\nint main() { std::printf("%d", ${sum}); }\n`,
  });
}

/** Makes an edit, and returns the units that were compiled, what `--explain` said, and the program's output. */
async function after(sandbox, path, from, to) {
  sandbox.replace(path, from, to);
  const { stdout, stderr } = await sandbox.lev("run", "--explain", "-j", "1");
  const compiled = [...stderr.matchAll(/^ +Compiling (.*)$/gm)].flatMap((match) => match[1].split(", "));
  return { compiled: compiled.sort(), stderr, stdout };
}

for (const isGlobal of [false, true]) {
  test.concurrent(`an edit to ${isGlobal ? "global" : "namespaced"} code compiles its unit and the users of the name`, async () => {
    using sandbox = project(isGlobal);
    const edit = (from, to) => after(sandbox, "hub.cppl", from, to);
    const scope = isGlobal ? "" : "hub::";
    expect((await sandbox.lev("run", "-j", "1")).stdout).toBe("113");

    expect(await edit("// free", "int fresh(Hub h) { return h.count; }")).toMatchObject({
      compiled: ["hub"],
      stdout: "113",
    });
    expect(await edit("// more", "int added() const { return 2; } // more")).toMatchObject({ compiled: ["hub"] });

    const signature = await edit("rare(int x) const { return x;", "rare(long x, int y = 5) const { return x + y;");
    expect(signature).toMatchObject({ compiled: ["Rare", "hub"], stdout: "118" });
    expect(signature.stderr).toContain(
      `because the declaration of ${scope}Hub::rare${isGlobal ? " in hub" : ""} has changed`,
    );

    const body = await edit("scale() const { return 1;", "scale() const { return 3;");
    expect(body).toMatchObject({ compiled: ["Twice", "hub"], stdout: "122" });
    expect(body.stderr).toContain(`the declaration of ${scope}Hub::scale`);

    const field = await edit("int count = 1;", "long pad = 0; int count = 2;");
    expect(field).toMatchObject({ compiled: ["Checked", "Rare", "Twice", "hub"], stdout: "123" });

    // Only one object has the message of the `assert` that this moves down a line.
    expect(await edit("// more", "\n// more")).toMatchObject({ compiled: ["Checked", "hub"], stdout: "123" });
    expect(await sandbox.compiled("-j", "1")).toEqual([]);
  });
}

test.concurrent("a source file and a unit are rebuilt by name across a path dependency", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": '[package]\nname = "app"\nversion = "0.1.0"\n\n[dependencies]\nlib = { path = "lib" }\n',
    "lib/levitation.toml": '[package]\nname = "lib"\nversion = "0.1.0"\n',
    "lib/src/lib/Api.cppl": "constexpr int one() { return 1; }\nconstexpr int two() { return 2; }\n",
    "src/Two.cppl": "#import lib::Api\nint value() { return lib::Api::two(); }\n",
    "src/main.cpp":
      '#import lib::Api\n#import Two\n#include <cstdio>\nint main() { std::printf("%d", lib::Api::one() + Two::value()); }\n',
  });
  const edit = (from, to) => after(sandbox, "lib/src/lib/Api.cppl", from, to);
  expect((await sandbox.lev("run")).stdout).toBe("3");
  expect(await edit("return 2;", "return 20;")).toMatchObject({ compiled: ["Two", "lib::Api"], stdout: "21" });
  expect(await edit("return 1;", "return 3;")).toMatchObject({ compiled: ["lib::Api", "src/main.cpp"], stdout: "23" });
});

test.concurrent("an assert inside a macro compiles only the objects that hold it when it moves", async () => {
  using sandbox = new Sandbox({
    "check.h": "#include <cassert>\n#define CHECK(x) assert(x)\n",
    "A.cppl":
      '#include "check.h"\ninline void high(int n) { CHECK(n); }\n// more\ninline void low(int n) { CHECK(n); }\n',
    "High.cppl": "#import A\nvoid run() { A::high(1); }\n",
    "main.cpp": "#import A\n#import High\nint main(int count, char**) { High::run(); A::low(count < 2); }\n",
  });
  await sandbox.lev("build");
  const { compiled } = await after(sandbox, "A.cppl", "// more", "int added();\n");
  expect(compiled).toEqual(["A", "main.cpp"]);
  expect((await sandbox.tryLev("run", "--", "fail")).stderr).toContain("A.cppl:5:");
});

test("the tokens of a declaration are matched with its own, and not with those of a new one that ends alike", () => {
  const [f, g] = ["int f ( ) { return 1 ; }", "int g ( ) { return 1 ; }"];
  const match = (before, after) => [...matchTokens(before.split(" "), after.split(" "))];
  const range = (from, length) => Array.from({ length }, (_, index) => from + index);
  expect(match(`struct A { ${f} } ;`, `struct A { ${f} ${g} } ;`)).toEqual([...range(0, 12), 21, 22]);
  expect(match(`struct A { ${f} } ;`, `struct A { ${g} ${f} } ;`)).toEqual([0, 1, 2, ...range(12, 11)]);
  expect(match(`${f} ${g}`, `${g} ${f}`)).toEqual([...range(9, 9), ...range(0, 9)]);
  expect(match(`${f} ${g}`, g)).toEqual([...Array(9).fill(-1), ...range(0, 9)]);
});
