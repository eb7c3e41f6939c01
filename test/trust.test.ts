// No code of a dependency runs unless the user has asked for it.
import { expect, test } from "bun:test";
import { unsafeFlagAmong } from "../src/packages/registries/safe-flags.ts";
import { Editor } from "./support/editor.ts";
import { DependencySandbox, manifest, returning } from "./support/repositories.ts";
import { testWith } from "./support/tools.ts";

const MIDDLE = { "Middle/src/Middle.cppl": "int value() { return 7; }\n" };
const APP = {
  "app/levitation.toml": manifest("app"),
  "app/src/main.cppl": returning("#import Middle", "Middle::value()"),
};

/** `Middle` needs a CMake library and a package with a generator. Each leaves a file behind if its code runs. */
async function withIndirectCode() {
  const sandbox = new DependencySandbox({ ...APP, ...MIDDLE, "Gen/src/Gen.cppl": "int one() { return 1; }\n" });
  sandbox.write({
    "native/CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)\nproject(native NONE)
file(WRITE "${sandbox.path("cmake-ran")}" "")\nadd_library(native INTERFACE)\n`,
    "Gen/levitation.toml": manifest("Gen", `[[generate]]\ncommand = ["touch", "${sandbox.path("generator-ran")}"]`),
  });
  const native = `native = { git = "${await sandbox.commit("native")}", cmake = { targets = ["native"] } }`;
  const generating = `Gen = { git = "${await sandbox.commit("Gen")}" }`;
  // A dependency's own [trust] table counts for nothing.
  const rest = `[dependencies]\n${native}\n${generating}\n[trust]\nrun = ["native", "Gen"]`;
  sandbox.write({ "Middle/levitation.toml": manifest("Middle", rest) });
  const ran = () => ["cmake-ran", "generator-ran"].filter((file) => sandbox.exists(file));
  return { sandbox, native, generating, ran, url: await sandbox.commit("Middle") };
}

testWith("git", "cmake")("no command runs an indirect dependency's code until the printed line allows it", async () => {
  const { sandbox, ran, url } = await withIndirectCode();
  using _ = sandbox;
  const line = '[trust]\nrun = ["Gen", "native"]';
  expect((await sandbox.app("add", "--git", url)).stderr).toContain(line);
  for (const command of ["tree", "vendor", "update", "outdated"]) await sandbox.app(command);
  for (const command of [["build"], ["check"], ["test"], ["run"], ["graph"], ["emit", "Middle"], ["doc"]])
    expect(await sandbox.refused(...command), command[0]).toContain(line);
  sandbox.cwd = sandbox.path("app");
  {
    await using editor = await Editor.start(sandbox);
    await editor.set("src/main.cppl");
    for (const end = Date.now() + 30_000; !editor.traffic.includes("would run code"); await Bun.sleep(20))
      if (Date.now() > end) throw new Error(`the server sent only: ${editor.traffic}`);
  }
  sandbox.cwd = sandbox.root;
  expect(ran()).toEqual([]);

  sandbox.write({ "app/levitation.toml": `${sandbox.read("app/levitation.toml")}[trust]\nrun = ["Gen"]\n` });
  expect(await sandbox.refused("build")).toMatch(/building `native` would.*run = \["Gen", "native"\]/s);
  expect(ran()).toEqual([]);
  sandbox.replace("app/levitation.toml", '["Gen"]', '["Gen", "native"]');
  await sandbox.expectResult(7);
  expect(ran()).toEqual(["cmake-ran", "generator-ran"]);
  sandbox.replace("app/levitation.toml", '["Gen", "native"]', "[]");
  expect(await sandbox.refused("build")).toContain(line);
});

testWith("git")("only an entry that names the source, with all its CMake options, asks for its code", async () => {
  const { sandbox, native, generating, ran, url } = await withIndirectCode();
  using _ = sandbox;
  const warningsWith = async (rest, ...source) => {
    sandbox.setApp(`[dependencies]\n${rest}`);
    return (await sandbox.app("add", ...source)).stderr;
  };
  expect(await warningsWith(`${native}\n${generating}`, "--git", url)).not.toContain("would run code");
  expect(await warningsWith(`${native}\nGen = "1"`, "--git", url)).toContain('run = ["Gen"]');
  expect(await warningsWith("", "--path", sandbox.path("Middle"))).toContain('run = ["Gen", "native"]');
  sandbox.replace("Middle/levitation.toml", '["native"] }', '["native"], options = { CMAKE_PROJECT_INCLUDE = "x" } }');
  await sandbox.commit("Middle");
  expect(await warningsWith(`${native}\n${generating}`, "--git", url)).toMatch(
    /PROJECT_INCLUDE=x.*run = \["native"\]/s,
  );
  // Trust in the library does not cover a script that an indirect dependency hands to its CMake build.
  sandbox.write({ "Outer/levitation.toml": manifest("Outer", `[dependencies]\nMiddle = { git = "${url}" }`) });
  const trusting = await warningsWith('[trust]\nrun = ["Gen", "native"]', "--git", await sandbox.commit("Outer"));
  expect(trusting).toContain('run = ["Gen", "native", "Middle"]');
  expect(await sandbox.refused("build")).toContain("Middle sets CMAKE_PROJECT_INCLUDE=x for native");
  expect(ran()).toEqual([]);
});

testWith("git")(
  "a git dependency cannot describe a library with outside files or with flags that run code",
  async () => {
    using sandbox = new DependencySandbox({
      ...APP,
      ...MIDDLE,
      "Middle/c/a.c": "",
      "Middle/c/@b.c": "",
      "secret/a.c": "",
    });
    const commitWith = (rest) => {
      sandbox.write({ "Middle/levitation.toml": manifest("Middle", rest) });
      return sandbox.commit("Middle");
    };
    const library = (keys) => `[dependencies]\nc = { ${keys} }`;
    for (const [rest, message] of [
      [library(`path = "${sandbox.path("secret")}", sources = ["a.c"]`), "its path to `c` leads outside it"],
      [library('path = "c", include-dirs = ["../.."]'), "may lead outside"],
      [library(`path = "c", sources = ["${sandbox.path("secret")}/*.c"]`), "may lead outside"],
      [library('path = "c", sources = ["{a,../..}/*.c"]'), "may lead outside"],
      [library('path = "c", sources = ["**/../../*.c"]'), "may lead outside"],
      [library('path = "c", sources = ["*.c"]'), "would pass for an option"],
      [library('path = ".", sources = ["c"]'), "would pass for an option"],
      ['[target.linux]\ninclude-dirs = ["../secret"]', "lies outside it"],
      ['[[build.files]]\nmatch = "**"\nflags = ["-Bc"]', "flag `-Bc`"],
      ['[target.linux]\nlink-flags = ["-Wl,-plugin,c/x.so"]', "flag `-Wl,-plugin,c/x.so`"],
      [library('path = "c", sources = ["a.c"], flags = ["-fplugin=c/x.so"]'), '[trust]\nrun = ["c"]'],
    ])
      expect(await sandbox.refused("add", "--git", await commitWith(rest)), rest).toContain(message);
    const harmless = library('path = "c", sources = ["a.{c,cc}"], include-dirs = [".."], flags = ["-O2", "-fwrapv"]');
    await sandbox.app("add", "--git", await commitWith(harmless));
    await sandbox.expectResult(7);
  },
);

test("flags that name a program or a file are not harmless", () => {
  const harmful = `-fplugin=x.so -fpass-plugin=x.so -B. -specs=x --specs=x -wrapper -Xclang -Wa,-o,x -Wl,-plugin -Wp,-MD,x
    -include -Ix -o -MF @x x.c -mllvm -fuse-ld=x -fprofile-use=x -fmodule-mapper=|x --config=x -D -fdump-tree-all=x`;
  expect(harmful.split(/\s+/).filter((flag) => !unsafeFlagAmong([flag]))).toEqual([]);
  const harmless = "-O3 -DA=1 -UB -std=gnu11 -Wno-unused -Werror=format -mavx2 -march=x86-64-v3 -fno-strict-aliasing";
  expect(unsafeFlagAmong(harmless.split(" "))).toBeUndefined();
});
