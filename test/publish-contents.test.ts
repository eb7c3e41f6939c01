// Which files `lev publish` puts into its archives, and the limits on them.
import { expect, test } from "bun:test";
import { readFileSync, symlinkSync, truncateSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { APP, publicFiles, rawArchive, sourceRelease } from "../scripts/lib/releases.ts";
import { unpackArchive } from "../src/packages/archives/archive.ts";
import { hashContent } from "../src/support/hash.ts";
import { ServedSandbox } from "./support/registry.ts";
import { LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const manifestOf = (name, more = "") =>
  `[package]\nname = "${name}"\nversion = "1.0.0"\n[publish]\nsource = true\n${more}`;
const inRegistry = (releases) =>
  Object.fromEntries(Object.entries(publicFiles(releases)).map(([path, text]) => [`registry/public/${path}`, text]));

function published(sandbox, name, part) {
  const folder = `${sandbox.env.LEV_HOME}/registry/public`;
  const hash = JSON.parse(sandbox.read(`${folder}/index/${name.toLowerCase()}.jsonl`))[part];
  const files = unpackArchive(readFileSync(`${folder}/archives/${hash}.tar.gz`), name);
  return Object.fromEntries([...files].map(([path, content]) => [path, content.toString()]));
}

test.concurrent("what git ignores is published only if the build needs it, and a workspace's licence goes in", async () => {
  const junk = ["README.md.bak", "include/old.h", "src/:a b.log", "src/bin/scratch.cppl", "src/inner/own.tmp"];
  using sandbox = new Sandbox({
    ".gitignore": "*.log\n*.bak\nold.h\ngenerated/\n*_local.*\nscratch.*\n",
    "levitation.toml": '[workspace]\nmembers = ["A", "B"]\n',
    "README.md": "of the workspace",
    "LICENSE-MIT": "of the workspace",
    "LICENSE.bak": "",
    NOTICE: "of the workspace",
    "A/levitation.toml": manifestOf("A", '[build]\ninclude-dirs = ["include"]\n'),
    "A/src/A.cppl": '#body\n#include "generated/value.h"\n#ifdef OTHER\n#include <x_local.h>\n#endif\nint f = VALUE;\n',
    "A/src/generated/value.h": "#define VALUE 1\n",
    "A/src/more_local.cpp": `#if __has_include("flag_local.h")\nasm(".incbin \\"assets/a_local.bin\\"");\n#endif\n`,
    "A/src/flag_local.h": "",
    "A/assets/a_local.bin": "",
    "A/include/x_local.h": "",
    "A/src/tracked.log": "",
    "A/src/untracked.txt": "",
    "A/src/inner/.gitignore": "*.tmp\n",
    "A/tests/support/Checks.cppl": "",
    "elsewhere/data.txt": "",
    "elsewhere/data.log": "",
    ...Object.fromEntries(junk.map((path) => [`A/${path}`, ""])),
    "B/levitation.toml": manifestOf("B"),
    "B/src/B.cppl": "int f;\n",
    "B/COPYING": "its own",
  });
  symlinkSync("../../elsewhere", sandbox.path("A/src/linked"));
  for (const args of [["init"], ["init", "A/src/inner"], ["add", "--force", "A/src/tracked.log"]])
    await sandbox.run("git", ...args);
  const { stderr } = await sandbox.lev("publish", "-p", "A");
  const needed = [
    "assets/a_local.bin",
    "include/x_local.h",
    "src/flag_local.h",
    "src/generated/value.h",
    "src/more_local.cpp",
  ];
  expect(stderr).toContain(`the build needs it: ${needed.join(", ")}\n`);
  expect(/Skipping what git ignores: (.*)/.exec(stderr)[1].split(", ").sort()).toEqual([
    ...junk,
    "src/linked/data.log",
  ]);
  const common = ["LICENSE-MIT", "NOTICE", "levitation.toml", "src/A.cppl"];
  expect(Object.keys(published(sandbox, "A", "interface"))).toEqual(common);
  expect(Object.keys(published(sandbox, "A", "source"))).toEqual(
    [...common, ...needed, ...["src/linked/data.txt", "src/tracked.log", "src/untracked.txt"]].sort(),
  );
  await sandbox.lev("publish", "-p", "B");
  expect(Object.keys(published(sandbox, "B", "source"))).toEqual(["COPYING", "levitation.toml", "src/B.cppl"]);
});

test.concurrent("a repository that ignores the whole package is disregarded, and a broken one gives a warning", async () => {
  using sandbox = new Sandbox({
    ".gitignore": "*\n",
    "A/levitation.toml": manifestOf("A"),
    "A/src/A.cppl": "int f;\n",
    "A/src/notes.txt": "",
    "A/LICENSE": "",
  });
  await sandbox.run("git", "init");
  expect((await sandbox.lev("publish", "-C", "A")).stderr).not.toContain("git");
  expect(Object.keys(published(sandbox, "A", "source"))).toEqual(expect.arrayContaining(["LICENSE", "src/notes.txt"]));
  sandbox.write({ "A/.git": "gitdir: nowhere\n" });
  sandbox.replace("A/levitation.toml", "1.0.0", "1.0.1");
  expect((await sandbox.lev("publish", "-C", "A", "--dry-run")).stderr).toContain(
    "git cannot tell which files it ignores",
  );
});

test.concurrent("a build can be added to a release that has ignored files and a README over the limit", async () => {
  using sandbox = new Sandbox({
    ".gitignore": "*.log\n",
    "levitation.toml": manifestOf("A"),
    "src/A.cppl": "int f;\n",
    "src/trace.log": "",
  });
  // Before there is a repository, the log is published.
  await sandbox.lev("publish");
  await sandbox.run("git", "init");
  sandbox.write({ "README.md": "x".repeat(600_000) });
  sandbox.env.CXXFLAGS = "-fno-rtti";
  expect((await sandbox.lev("publish", "--add-build")).stderr).toContain("Published a build of A");
});

const TIME = "/usr/bin/time";

/**
 * Runs lev, which must fail, and returns its message and its peak memory in MiB. A process starts with its parent's peak,
 * so the parent is a small program and not the test runner.
 */
async function refusal(sandbox, ...args) {
  const report = `${sandbox.scratch}/memory`;
  const { code, stderr } = await sandbox.run(TIME, "-q", "-f", "%M", "-o", report, LEV, ...args);
  expect(code, stderr).toBe(1);
  return { stderr, mebibytes: Number(sandbox.read(report)) / 1024 };
}

test.concurrent("a README or a package over its limit is refused before the build", async () => {
  using sandbox = new Sandbox({
    "levitation.toml": manifestOf("A"),
    "src/A.cppl": "#error not reached\n",
    "README.md": "x".repeat(512 * 1024 + 1),
    "src/data.bin": "",
  });
  for (const command of ["publish", "doc"])
    expect((await sandbox.tryLev(command)).stderr).toContain(
      "README.md has 524289 bytes, and the limit for a README is 512",
    );
  truncateSync(sandbox.path("README.md"), 512 * 1024);
  truncateSync(sandbox.path("src/data.bin"), 1024 ** 3);
  expect((await sandbox.tryLev("publish")).stderr).toMatch(
    /more than 1.0 GiB, which is the limit\nnote: src\/data.bin/,
  );
  truncateSync(sandbox.path("src/data.bin"), 0);
  expect((await sandbox.tryLev("publish")).stderr).toContain("not reached");
});

testWith(TIME)("an archive that unpacks to too much is refused without using much memory", async () => {
  // Gzip members may follow each other, so a gigabyte of zeros need not be compressed here.
  const zeros = Array(1100).fill(gzipSync(Buffer.alloc(1024 ** 2)));
  const archive = Buffer.concat([rawArchive([{ path: "a", size: 1100 * 1024 ** 2 }]), ...zeros]);
  const release = { ...sourceRelease("a::B").release, interface: hashContent(archive) };
  using sandbox = new Sandbox({ ...APP, ...inRegistry([{ release, archives: [archive] }]) });
  sandbox.env.LEV_REGISTRY = sandbox.path("registry");
  for (const size of [archive.length, 1024 ** 3 + 1]) {
    truncateSync(sandbox.path(`registry/public/archives/${release.interface}.tar.gz`), size);
    const { stderr, mebibytes } = await refusal(sandbox, "add", "a::B");
    expect(stderr).toContain("more than 1.0 GiB, which is the limit");
    expect(mebibytes).toBeWithin(10, 400);
  }
});

testWith(TIME)("a download or a git commit over the limit is refused before it is read", async () => {
  const made = sourceRelease("a::B");
  await using sandbox = await ServedSandbox.start();
  sandbox.write({ ...inRegistry([made]), "G/levitation.toml": manifestOf("G"), "G/0": Buffer.alloc(11 * 1024 ** 2) });
  truncateSync(sandbox.path(`registry/public/archives/${made.release.interface}.tar.gz`), 1024 ** 3 + 1);
  const git = (...args) =>
    sandbox.run("git", "-C", "G", "-c", "user.name=t", "-c", "user.email=t@example.org", ...args);
  await git("init");
  await git("add", ".");
  const blob = (await git("hash-object", "0")).stdout.trim();
  const copies = Array.from({ length: 100 }, (_, index) => ["--cacheinfo", `100644,${blob},${index}`]);
  await git("update-index", "--add", ...copies.flat());
  await git("commit", "-m", "first");
  for (const args of [["a::B"], ["--git", "./G"]]) {
    const { stderr, mebibytes } = await refusal(sandbox, "add", ...args);
    expect(stderr).toMatch(/is refused: .*limit/);
    expect(mebibytes).toBeWithin(10, 400);
  }
});

test.concurrent("the server refuses what is over a limit, and serves a large README that it has already", async () => {
  const files = { "README.md": `# Start\n${"word ".repeat(200_000)}` };
  await using sandbox = await ServedSandbox.start();
  sandbox.write(inRegistry([sourceRelease("a::B", "1.0.0", { files })]));
  const token = await sandbox.token("owner");
  const folders = Array.from({ length: 1100 }, (_, index) => [`${index}/${"a/".repeat(100)}a`, ""]);
  for (const [more, message] of [
    [{ files }, "the limit for a README is 512.0 KiB"],
    [{ manifest: "#".repeat(1024 ** 2) }, "the limit is 1.0 MiB"],
    [{ manifest: `[build]\nflags = ["${"x".repeat(1_000_000)}"]` }, "the limit is 600000"],
    [{ files: Object.fromEntries(folders) }, "more than 100000 files or folders"],
  ])
    expect(await sandbox.upload(token, sourceRelease("c::D", "1.0.0", more))).toMatch(new RegExp(`^400 .*${message}`));
  expect(await (await sandbox.get("/packages/a::B")).text()).toContain("Start</h3>");
  await sandbox.lev("registry", "verify", "--dir", "registry");
  await sandbox.lev("add", "a::B");
  expect((await sandbox.tryLev("run")).code).toBe(7);
});
