// `[lib] kind = "shared"` and `"plugin"`, and the programs that use them.
import { expect, test } from "bun:test";
import { Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const manifest = (name, rest = "") => `[package]\nname = "${name}"\nversion = "1.0.0"\n${rest}`;

test.concurrent("a plugin calls its host, also after an edit to a batched unit", async () => {
  const fillers = [..."CDEFGHIJ"].map((name) => [`extra/src/${name}.cppl`, "int value() { return 1; }\n"]);
  using sandbox = new Sandbox({
    "host/levitation.toml": manifest("host", '[build]\nexport-symbols = true\nlink-flags = ["-ldl"]\n'),
    "host/src/Api.cppl": 'extern "C" int host_value() { return 40; }\nextern "C" int host_old() { return 1; }\n',
    "host/src/main.cppl": `#include <dlfcn.h>
namespace :: { int main(int, char** args) {
  void* plugin = dlopen(args[1], RTLD_NOW);
  return plugin ? ((int (*)())dlsym(plugin, "answer"))() : 1;
} }\n`,
    "extra/levitation.toml": manifest("extra", '[lib]\nkind = "plugin"\n'),
    "extra/src/Host.cppl": 'extern "C" int host_value();\nextern "C" int host_old();\n',
    "extra/src/B.cppl": "#import Host\nint more() { return Host::host_old(); }\n",
    "extra/src/Entry.cppl":
      '#import B\n#import Host\nextern "C" int answer() { return Host::host_value() + B::more(); }\n',
    ...Object.fromEntries(fillers),
  });
  const answer = async () =>
    (await sandbox.tryLev("run", "-C", "host", "--", sandbox.path("extra/target/debug/extra.so"))).code;
  expect(
    (await sandbox.compiled("-C", "extra", "-j", "1")).find((units) => units.includes("B")).length,
  ).toBeGreaterThan(1);
  expect(await answer()).toBe(41);
  // If the old code of B stayed in the plugin, it would still need `host_old`, and the plugin would not load.
  sandbox.replace("extra/src/B.cppl", "Host::host_old()", "2");
  sandbox.replace("host/src/Api.cppl", "host_old", "host_new");
  await sandbox.lev("build", "-C", "extra");
  expect(await answer()).toBe(42);
  sandbox.replace("host/levitation.toml", "export-symbols = true\n", "");
  expect(await answer()).toBe(1);
});

test.concurrent("a plugin does not initialize the host's copy of a variable again", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": manifest(
      "app",
      '[build]\nexport-symbols = true\nlink-flags = ["-ldl"]\n[lib]\nkind = "plugin"\n',
    ),
    "src/Count.cppl": "int start() { return 1; }\nint count = start();\n",
    "src/main.cppl": `#import Count
#include <dlfcn.h>
namespace :: { int main() { Count::count = 5; return dlopen("target/debug/app.so", RTLD_NOW) ? Count::count : 0; } }\n`,
  });
  expect((await sandbox.tryLev("run")).code).toBe(5);
});

test.concurrent("a shared library refuses an undefined symbol, and its users record its name", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": manifest("geo", '[lib]\nkind = "shared"\n'),
    "src/Area.cppl": 'extern "C" int side();\nint calls;\nextern "C" int area() { calls++; return side() * side(); }\n',
    "user.c": "int area(void);\nint main(void) { return area(); }\n",
  });
  const { code, stderr } = await sandbox.tryLev("build");
  expect(code).not.toBe(0);
  expect(stderr).toContain("`side` is declared but never defined");
  expect(stderr).toContain('only a library with `kind = "plugin"` may leave it to the program that loads it');
  sandbox.write({ "src/side.c": "int side(void) { return 3; }\n" });
  await sandbox.lev("build");
  await sandbox.run("gcc", "user.c", "target/debug/libgeo.so", "-o", "user");
  await sandbox.run("mv", "target/debug", "moved");
  sandbox.env.LD_LIBRARY_PATH = sandbox.path("moved");
  expect((await sandbox.run("./user")).code).toBe(9);
});

testWith(
  "/usr/bin/python3",
  "/usr/bin/python3-config",
  "pkg-config",
  "/usr/include/pybind11/pybind11.h",
)("Python imports a pybind11 module", async () => {
  using sandbox = new Sandbox({
    "src/Sum.cppl": "int add(int a, int b) { return a + b; }\n",
    "src/Bindings.cppl": `#import Sum
#include <pybind11/pybind11.h>
#body
namespace :: { PYBIND11_MODULE(fast, m) { m.def("add", &Sum::add); } }\n`,
  });
  const file = `fast${(await sandbox.run("/usr/bin/python3-config", "--extension-suffix")).stdout.trim()}`;
  sandbox.write({
    "levitation.toml": manifest("fast", `[lib]\nkind = "plugin"\nfile = "${file}"\n[system]\npython3 = "*"\n`),
  });
  await sandbox.lev("build");
  sandbox.env.PYTHONPATH = sandbox.path("target/debug");
  const ran = await sandbox.run("/usr/bin/python3", "-c", "import fast; print(fast.add(40, 2))");
  expect(ran).toEqual({ code: 0, stdout: "42\n", stderr: "" });
});
