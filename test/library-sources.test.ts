// Ordinary libraries from a folder, from git and from an archive: adding, locking, vendoring and sharing them.
import { expect, test } from "bun:test";
import { linkSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import { packTar } from "../src/packages/archives/archive.ts";
import { sourceEntries } from "../src/packages/archives/source-archive.ts";
import { filesOf } from "../src/packages/fetching/git-files.ts";
import { hashContent } from "../src/support/hash.ts";
import { listening } from "./support/listening.ts";
import { DependencySandbox, manifest, returning } from "./support/repositories.ts";
import { testWith } from "./support/tools.ts";

const header = (value) => `inline int tiny() { return ${value}; }\n`;
const APP = { "app/levitation.toml": manifest("app"), "app/src/main.cppl": returning("#include <tiny.h>", "tiny()") };

function tarOf(files) {
  return packTar(new Map(Object.entries(files).map(([path, text]) => [path, Buffer.from(text)])));
}

function unpacked(archive) {
  const { files } = filesOf(sourceEntries(archive, "it"));
  return Object.fromEntries([...files].map(([path, content]) => [path, content.toString()]));
}

test("a library from a URL is added, locked, checked against its checksum, vendored and removed", async () => {
  using sandbox = new DependencySandbox(APP);
  const [first, second] = [7, 8].map((value) => gzipSync(tarOf({ "tiny-x/include/tiny.h": header(value) })));
  const served = { "/tiny-1.2.tar.gz": first, "/tiny-1.3.tar.gz": second };
  using server = await listening(
    createServer(({ url }, response) => response.writeHead(served[url] ? 200 : 404).end(served[url])),
  );
  const url = `${server.url}/tiny-1.2.tar.gz`;
  expect(await sandbox.refused("add", "--url", `${server.url}/gone.tar.gz`)).toContain("status 404");
  expect(await sandbox.refused("add", "--url", url, "--sha256", hashContent(second))).toContain(hashContent(first));
  expect((await sandbox.app("add", "--url", url)).stderr).toContain("tiny as headers alone");
  const entry = `tiny = { url = "${url}", sha256 = "${hashContent(first)}", include-dirs = ["include"] }`;
  expect(sandbox.read("app/levitation.toml")).toContain(entry);
  expect(sandbox.read("app/levitation.lock")).toContain("format = 2");
  expect((await sandbox.app("tree")).stdout).toContain(`tiny 1.2.0 (${url}, headers)`);
  await sandbox.expectResult(7, "--locked", "--offline");

  // The store has an archive with the old checksum, which must not stand in for the new URL's.
  sandbox.replace("app/levitation.toml", "tiny-1.2", "tiny-1.3");
  expect(await sandbox.refused("build")).toContain(`is ${hashContent(second)}, not ${hashContent(first)}`);
  sandbox.replace("app/levitation.toml", hashContent(first), hashContent(second));
  await sandbox.expectResult(8);

  await sandbox.app("vendor");
  served["/tiny-1.3.tar.gz"] = first;
  rmSync(`${sandbox.env.LEV_HOME}/cache/packages`, { recursive: true });
  await sandbox.expectResult(8, "--locked", "--offline");
  for (const path of [`${sandbox.env.LEV_HOME}/cache/packages`, "app/vendor"])
    rmSync(sandbox.path(path), { recursive: true });
  expect(await sandbox.refused("tree", "--offline")).toContain("has not been downloaded yet");
  expect(await sandbox.refused("tree")).toContain("is damaged or was replaced");

  await sandbox.app("remove", "tiny");
  expect(sandbox.read("app/levitation.lock")).toEndWith("format = 1\n");
});

testWith("tar", "python3")(
  "archives that tar and zip tools made lose their top folder and keep their links",
  async () => {
    using sandbox = new DependencySandbox({ "lib-1/a.h": "a", [`lib-1/${"long/".repeat(30)}b.h`]: "b" });
    const expected = { "a.h": "a", [`${"long/".repeat(30)}b.h`]: "b", "soft.h": "a", "long/hard.h": "a" };
    symlinkSync("a.h", sandbox.path("lib-1/soft.h"));
    linkSync(sandbox.path("lib-1/a.h"), sandbox.path("lib-1/long/hard.h"));
    for (const command of [
      ["tar", "czf", "out", "lib-1"],
      ["tar", "cf", "out", "--format=pax", "--pax-option=comment=abc", "./lib-1"],
      ["tar", "czf", "out", "-C", "lib-1", "."],
      ["python3", "-m", "zipfile", "-c", "out", "lib-1"],
    ]) {
      expect((await sandbox.run(...command)).code).toBe(0);
      const archive = readFileSync(sandbox.path("out"));
      expect(unpacked(archive), command.join(" ")).toEqual(expected);
      expect(() => unpacked(archive.subarray(0, archive.length > 2048 ? 1100 : 100))).toThrow("refused");
    }
    symlinkSync("../../secret", sandbox.path("lib-1/out.h"));
    await sandbox.run("tar", "czf", "out", "lib-1");
    expect(unpacked(readFileSync(sandbox.path("out")))["out.h"]).toBeUndefined();
  },
);

test("what is no usable archive is refused with its cause", () => {
  for (const [archive, message] of [
    [tarOf({ "top/../../escape.h": "" }), "leads outside it"],
    [tarOf({ "/top/escape.h": "" }), "leads outside it"],
    [tarOf({ a: "", "a/b": "" }), "both as a folder and as a file"],
    [Buffer.from("fd377a585a000000", "hex"), "compressed with xz"],
    [Buffer.from("<html>Please sign in</html>"), "is not an archive"],
    [gzipSync(gzipSync(tarOf({ a: "" }))), "is not an archive"],
  ])
    expect(() => unpacked(archive)).toThrow(message);
});

testWith("git")("a git library stays at its locked commit, and adding it again keeps an edited entry", async () => {
  using sandbox = new DependencySandbox({ ...APP, "tiny/include/tiny.h": header(7), "tiny/other/tiny.h": header(9) });
  const url = await sandbox.commit("tiny");
  await sandbox.app("add", "--git", url);
  expect(sandbox.read("app/levitation.lock")).toMatch(/format = 1\n.*from = "git"/s);
  sandbox.write({ "tiny/include/tiny.h": header(8) });
  await sandbox.commit("tiny");
  await sandbox.expectResult(7, "--locked");
  expect((await sandbox.app("outdated")).stdout).toContain("tiny");
  await sandbox.app("update", "tiny");
  await sandbox.expectResult(8);

  sandbox.replace("app/levitation.toml", '["include"]', '["other"]');
  await sandbox.run("git", "-C", "tiny", "tag", "v2.1");
  await sandbox.app("add", "--git", url, "--tag", "v2.1");
  expect(sandbox.read("app/levitation.toml")).toContain(
    `tiny = { git = "${url}", tag = "v2.1", include-dirs = ["other"] }`,
  );
  await sandbox.app("vendor");
  for (const path of [`${sandbox.env.LEV_HOME}/cache/packages`, `${sandbox.env.LEV_HOME}/cache/git`, "tiny"])
    rmSync(sandbox.path(path), { recursive: true });
  await sandbox.expectResult(9, "--locked", "--offline");
});

test("two packages share one copy of a library, and entries that disagree are an error", async () => {
  const entry = (rest, path = "../count") =>
    `[dependencies]\ncount = { path = "${path}", include-dirs = ["."], ${rest} }`;
  const described = 'sources = ["count.c"], defines = ["STEP=2"]';
  using sandbox = new DependencySandbox({
    "count/count.h": 'extern "C" int next();\n',
    "count/count.c": "static int total;\nint next(void) { return total += STEP; }\n",
    "copy/count.c": "",
    "User/levitation.toml": manifest("User", entry(described)),
    "User/src/User.cppl": "#include <count.h>\nint use() { return next(); }\n",
    "app/src/main.cppl": returning("#import User\n#include <count.h>", "(User::use(), next())"),
  });
  const setEntry = (...args) => sandbox.setApp(`${entry(...args)}\nUser = { path = "../User" }`);
  setEntry(described);
  await sandbox.expectResult(4);
  setEntry(described.replace("2", "3"));
  expect(await sandbox.refused("build")).toMatch(
    /different `defines`.*app 1.0.0 wants \["STEP=3"\]\n.*User 1.0.0 wants/s,
  );
  setEntry(`${described.replace("2", "3")}, override = true`);
  await sandbox.expectResult(6);
  sandbox.setApp(`${entry(described).replace("count =", "counter =")}\nUser = { path = "../User" }`);
  expect(await sandbox.refused("build")).toContain("`counter` and `count` are two copies of one library");
  setEntry(described, "../copy");
  expect(await sandbox.refused("build")).toContain("`count` is wanted from both");
  const cmake = (value) => `cmake = { targets = ["count"], options = { FAST = "${value}" } }`;
  setEntry(cmake("ON"));
  expect(await sandbox.refused("tree")).toContain("app 1.0.0 wants a CMake build");
  sandbox.write({ "User/levitation.toml": manifest("User", entry(cmake("OFF"))) });
  expect(await sandbox.refused("tree")).toContain("different `cmake.options.FAST`");
  sandbox.setApp('[dependencies]\nUser = { path = "../User", defines = ["X=1"] }');
  expect(await sandbox.refused("tree")).toContain("`User` is a package, so its entry cannot have `defines`");
  sandbox.setApp('[dependencies]\ncount = { path = "../count" }');
  expect(await sandbox.refused("tree")).toContain("an ordinary library needs `include-dirs`");
});
