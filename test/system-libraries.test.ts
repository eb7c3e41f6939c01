// pkg-config both ways: `[system]` libraries in a private prefix, and the files that describe an exported library.
import { expect } from "bun:test";
import { LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

// Among the bytes of `à` is that of a no-break space in Latin-1.
const PREFIX = "pré fix,à\u3000日本";
const MAIN = '#include <outer.h>\n#include <stdio.h>\nint main() { printf("value %d\\n", outer()); }\n';

function pcFile(name, more = "") {
  const flags = `Cflags: -I\${prefix}/include\nLibs: -L\${prefix}/lib -l${name}\n`;
  return `prefix=\${pcfiledir}/../..\nName: ${name}\nDescription: test\nVersion: 1\n${flags}${more}\n`;
}

/** `outer` uses `inner`, which lies in another prefix. */
async function sandboxWithLibraries() {
  const sandbox = new Sandbox({
    "outer.c": "int inner(void);\nint outer(void) { return inner() + 1; }\n",
    "inner.c": "int inner(void) { return VALUE; }\n",
    [`${PREFIX}/include/outer.h`]: 'extern "C" int outer();\n',
    [`${PREFIX}/lib/pkgconfig/outer.pc`]: pcFile("outer", "Requires.private: inner"),
    "second/lib/pkgconfig/inner.pc": pcFile("inner"),
    "newer/.keep": "",
    "app/levitation.toml": '[package]\nname = "app"\n[system]\nouter = "*"\n',
    "app/src/main.cpp": MAIN,
    "app/tests/same.cpp": MAIN,
  });
  const script = `gcc -c -fPIC -DVALUE=3 inner.c outer.c
    gcc -shared inner.o -Wl,-soname,libinner.so.1 -o second/lib/libinner.so.1
    gcc -shared -DVALUE=8 inner.c -o newer/libinner.so.1
    ln -s libinner.so.1 second/lib/libinner.so
    gcc -shared outer.o -Lsecond/lib -linner -o "$0/lib/libouter.so"
    ar rc second/lib/libinner.a inner.o
    ar rc "$0/lib/libouter.a" outer.o`;
  expect(await sandbox.run("sh", "-ec", script, PREFIX)).toMatchObject({ code: 0 });
  sandbox.env.PKG_CONFIG_PATH = `${sandbox.path(PREFIX)}/lib/pkgconfig:../second/lib/pkgconfig`;
  sandbox.cwd = sandbox.path("app");
  return sandbox;
}

testWith("pkg-config", "gdb")("shared libraries in a private prefix are found when the program runs", async () => {
  using sandbox = await sandboxWithLibraries();
  sandbox.env.LDFLAGS = "-Wl,--as-needed";
  for (const args of [["run"], ["test", "--show-output"], ["debug", "--debugger", "gdb -batch -ex run"]])
    expect((await sandbox.lev(...args)).stdout).toContain("value 4");
  const watcher = Bun.spawn([LEV, "watch", "-q", "run"], { cwd: sandbox.cwd, env: { ...process.env, ...sandbox.env } });
  const { value } = await watcher.stdout.getReader().read();
  watcher.kill();
  expect(Buffer.from(value).toString()).toBe("value 4\n");

  // pkg-config gives no `-L` for a folder in LIBRARY_PATH. The relative search path starts from lev's own folder.
  sandbox.env.LIBRARY_PATH = sandbox.path(`../${PREFIX}/lib/pkgconfig/../../lib`);
  sandbox.env.PKG_CONFIG_PATH = sandbox.env.PKG_CONFIG_PATH.replace(":../", ":../../");
  await sandbox.lev("build", "-C", "src");
  expect((await sandbox.run("target/debug/app")).stdout).toBe("value 4\n");
  sandbox.env.LD_LIBRARY_PATH = sandbox.path("../newer");
  expect((await sandbox.run("target/debug/app")).stdout).toBe("value 9\n");
});

testWith("pkg-config")("a static link gets the private libraries too", async () => {
  using sandbox = await sandboxWithLibraries();
  sandbox.env.LDFLAGS = "-static";
  expect((await sandbox.lev("run")).stdout).toBe("value 4\n");
  sandbox.env.LDFLAGS = undefined;
  sandbox.env.PKG_CONFIG = "pkg-config --static";
  expect((await sandbox.lev("run", "-v")).stderr).toContain(" -linner ");
  // So does a library that has only an archive, but not those that a shared library would need in a static link.
  sandbox.env.PKG_CONFIG = undefined;
  await sandbox.run("rm", `../${PREFIX}/lib/libouter.so`);
  sandbox.write({ "../second/lib/pkgconfig/inner.pc": pcFile("inner", "Libs.private: -lnot-installed") });
  expect((await sandbox.lev("run")).stdout).toBe("value 4\n");
});

testWith("pkg-config", "cmake")("an exported library keeps its description, and meets ranges of versions", async () => {
  const description = "Like C#'s, #1 for $5 in a\\b";
  const met = ["1.0...<3", "2.0...2.1.0", "2.1...<2.2", "0...9", "2", "2.1.0 EXACT"];
  const unmet = ["1.0...<2.1", "2.0...<2.1.0", "2.0...2.0.9", "2.2...3", "1.2", "2.2"];
  const requests = [...met, ...unmet].map(
    (request) => `unset(Lib_DIR CACHE)\nfind_package(Lib ${request} QUIET)\nmessage("${request} \${Lib_FOUND}")\n`,
  );
  using sandbox = new Sandbox({
    "levitation.toml": `[package]\nname = "Lib"\nversion = "2.1.0"\ndescription = ${JSON.stringify(description)}\n`,
    "src/Lib.cppl": "int one() { return 1; }\n",
    "user/CMakeLists.txt": `cmake_minimum_required(VERSION 3.19)\nproject(user CXX)\n${requests.join("")}`,
  });
  await sandbox.lev("export", "--prefix", "out");
  sandbox.env.PKG_CONFIG_LIBDIR = "out/lib/pkgconfig";
  expect((await sandbox.run("pkg-config", "--list-all")).stdout).toEndWith(`Lib - ${description}\n`);
  const { stderr } = await sandbox.run("cmake", "-S", "user", "-B", "built", `-DLib_ROOT=${sandbox.path("out")}`);
  expect(stderr).toBe([...met.map((each) => `${each} 1\n`), ...unmet.map((each) => `${each} 0\n`)].join(""));
});
