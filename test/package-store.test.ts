import { expect, test } from "bun:test";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { APP, archiveOf, publicFiles, rawArchive, sourceRelease } from "../scripts/lib/releases.ts";
import { packArchive, packTar, scanArchive, unpackArchive } from "../src/packages/archives/archive.ts";
import { hashContent } from "../src/support/hash.ts";
import { filesIn, Sandbox } from "./support/sandbox.ts";

function appWith(...releases) {
  const files = Object.entries(publicFiles(releases)).map(([path, content]) => [`registry/public/${path}`, content]);
  const sandbox = new Sandbox({ ...APP, ...Object.fromEntries(files) });
  sandbox.env.LEV_REGISTRY = sandbox.path("registry");
  return sandbox;
}

test("archives keep long and accented paths, and empty files", () => {
  const files = new Map([
    [`src/${"long/".repeat(60)}${"x".repeat(120)}.cppl`, Buffer.from("one")],
    ["src/été.cppl", Buffer.alloc(0)],
    ["big", Buffer.alloc(100_000, 7)],
  ]);
  expect(new Map([...unpackArchive(packArchive(files), "it")].sort())).toEqual(new Map([...files].sort()));
});

const sound = packTar(new Map([["file", Buffer.alloc(5000, 1)]]));

test.each([
  ["..", () => rawArchive([{ path: "a/../../outside" }]), "leads outside"],
  ["an absolute path", () => rawArchive([{ path: "/absolute" }]), "leads outside"],
  ["a symbolic link", () => rawArchive([{ path: "link", type: "SymbolicLink", linkpath: "x" }]), "not a plain file"],
  ["a hard link", () => rawArchive([{ path: "link", type: "Link", linkpath: "x" }]), "not a plain file"],
  ["a device", () => rawArchive([{ path: "null", type: "CharacterDevice" }]), "not a plain file"],
  ["a pipe", () => rawArchive([{ path: "pipe", type: "FIFO" }]), "not a plain file"],
  ["a sparse file", () => rawArchive([{ path: "holes", type: "SparseFile" }]), "not a plain file"],
  ["one path twice", () => rawArchive([{ path: "a" }, { path: "a" }]), "twice"],
  ["a file as a folder", () => rawArchive([{ path: "a" }, { path: "a/b" }]), "twice"],
  ["too large a file", () => rawArchive([{ path: "a", size: 2 * 1024 ** 3 }]), "more than 1.0 GiB"],
  [
    "too many files",
    () => rawArchive(Array.from({ length: 100_001 }, (_, index) => ({ path: `${index}` }))),
    "more than 100000 files",
  ],
  ["another archive as its content", () => gzipSync(gzipSync(sound)), "not a tar file"],
  ["its end cut off", () => gzipSync(sound.subarray(0, 2000)), "refused"],
])("an archive with %s is refused, whether it is unpacked or scanned", async (_, make, message) => {
  using sandbox = new Sandbox({ archive: make() });
  expect(() => unpackArchive(make(), "it")).toThrow(message);
  await expect(scanArchive(sandbox.path("archive"), "it", () => 0)).rejects.toThrow(message);
});

test.concurrent("a refused archive leaves nothing behind", async () => {
  const archive = rawArchive([{ path: "first" }, { path: "../../escaped" }]);
  using sandbox = appWith({
    release: { ...sourceRelease("a::B").release, interface: hashContent(archive) },
    archives: [archive],
  });
  sandbox.removeHome();
  expect((await sandbox.tryLev("add", "a::B")).stderr).toContain("leads outside it");
  expect(filesIn(sandbox.env.LEV_HOME, "**", true).filter((path) => !path.endsWith(".lock"))).toEqual([]);
});

test.concurrent("a package store whose files were changed, lost, added or copied is repaired without the registry's archives", async () => {
  const { release, archives } = sourceRelease("a::B");
  using sandbox = appWith({ release, archives });
  await sandbox.lev("add", "a::B");
  await sandbox.lev("build");
  rmSync(sandbox.path("registry/public/archives"), { recursive: true });
  const folder = join(sandbox.env.LEV_HOME, "cache/packages", release.source, "src/a");
  const damages = [
    () => writeFileSync(join(folder, "B.cppl"), "int value() { return 8; }\n"),
    () => rmSync(join(folder, "B.cppl")),
    () => writeFileSync(join(folder, "stray.cpp"), "#error stray\n"),
    () =>
      cpSync(sandbox.env.LEV_HOME, Object.assign(sandbox.env, { LEV_HOME: sandbox.path("copy") }).LEV_HOME, {
        recursive: true,
      }),
  ];
  for (const damage of damages) {
    damage();
    expect((await sandbox.tryLev("run")).code).toBe(7);
  }
});

test.concurrent.each([
  ['[build]\ninclude-dirs = ["../.."]', {}, "lies outside it"],
  ['[profile.debug]\ninclude-dirs = ["/usr"]', {}, "lies outside it"],
  ['[build]\ndefines = ["-fplugin=x.so"]', {}, "is not valid"],
  ['[system]\n"--define-prefix" = "*"', {}, "is not valid"],
  ['[system]\nzlib = "1 --static"', {}, "is not valid"],
  ["", { "src/@options.cpp": "" }, "would pass for an option"],
  ["", { "src/other/Unit.cppl": "" }, "outside its namespace"],
])("a package with %j %j is refused", async (manifest, files, message) => {
  using sandbox = appWith(sourceRelease("a::B", "1.0.0", { manifest, files }));
  expect((await sandbox.tryLev("add", "a::B")).stderr).toContain(message);
  expect(sandbox.exists("levitation.lock")).toBe(false);
});

test.concurrent("a package's defines and folders are never taken for compiler options", async () => {
  const manifest =
    '[build]\ndefines = ["X=1 -fplugin=x.so"]\ninclude-dirs = ["-o", "@list"]\nflags = ["-fplugin=x.so"]\nlink-flags = ["-fplugin=x.so"]\n';
  using sandbox = appWith();
  sandbox.write({
    "-lib/levitation.toml": `[package]\nname = "a::B"\n${manifest}`,
    "-lib/src/a/B.cppl": "#include <one.h>\nint plain();\nint value() { return ONE + 6; }\n",
    "-lib/src/plain.cpp": "#ifndef X\n#error\n#endif\n",
    "-lib/-o/one.h": "#define ONE 1\n",
    "-lib/@list/none.h": "",
  });
  await sandbox.lev("add", "--path=-lib");
  const { code, stderr } = await sandbox.tryLev("run", "-v");
  expect(code, stderr).toBe(7);
  expect(stderr).not.toMatch(/(?<!'-DX=1 )-fplugin| -lib|-I[-@]/);
});

test.concurrent("a linker script in place of a prebuilt object is refused", async () => {
  using sandbox = new Sandbox(APP);
  await sandbox.newLibrary();
  await sandbox.lev("publish", "-C", "B");
  const index = join(sandbox.env.LEV_HOME, "registry/public/index/a/b.jsonl");
  const units = [{ name: "a::B", isPlain: false, imports: [], bodyImports: [], object: "objects/a.B.o" }];
  const archive = archiveOf({ "build.json": JSON.stringify({ format: 1, units }), "objects/a.B.o": "INPUT(-lm)" });
  sandbox.replace(index, JSON.parse(sandbox.read(index)).builds[0].archive, hashContent(archive));
  sandbox.write({ [join(sandbox.env.LEV_HOME, `registry/public/archives/${hashContent(archive)}.tar.gz`)]: archive });
  await sandbox.lev("add", "a::B");
  expect((await sandbox.tryLev("build")).stderr).toContain("is no object file");
});
