// What a registry and a client accept in format 2, and that a lev which knows only format 1 keeps what it can use.
import { expect, test } from "bun:test";
import { APP, archiveOf, publicFiles, sourceRelease, upload } from "../scripts/lib/releases.ts";
import { serveRegistry } from "../scripts/lib/servers.ts";
import { FolderRegistry } from "../src/packages/registries/folder.ts";
import { isSafeLinkFlag, unsafeFlagAmong } from "../src/packages/registries/safe-flags.ts";
import { hashContent } from "../src/support/hash.ts";
import { filesIn, Sandbox } from "./support/sandbox.ts";

const WITH_FEATURES = {
  format: 2,
  manifest: '[features]\ndefault = ["fast"]\nfast = {}\nall = { features = ["fast"] }\n',
  features: { default: { features: ["fast"] }, fast: {}, all: { features: ["fast"] } },
};

function versionsIn(sandbox, file) {
  const lines = sandbox.read(`registry/public/index/a/${file}`).trim().split("\n");
  return lines
    .map((line) => JSON.parse(line))
    .map(({ format, version, yanked }) => `${format} ${version}${yanked ? " yanked" : ""}`);
}

function publishTo(sandbox, { release, archives }) {
  return new FolderRegistry(sandbox.path("registry")).publish(release, archives);
}

/** An ordinary library with one build. `files` are those of its objects archive. */
function libraryRelease({ link = [], files = {}, includeDirs = ["headers"], compileFlags = [] }) {
  const declarations = archiveOf({
    "levitation.toml": 'format = 2\n[package]\nname = "lib"\nversion = "1.0.0"\n',
    "library.json": JSON.stringify({ format: 2, includeDirs, compileFlags }),
    "headers/lib.h": "",
  });
  const objects = archiveOf({ "build.json": JSON.stringify({ format: 1, units: [], link }), ...files });
  const abi = { exact: {}, minimum: {}, cpu: [], runtimes: [] };
  const build = {
    archive: hashContent(objects),
    compiler: "",
    abi,
    macros: {},
    watched: [],
    system: {},
    dependencies: {},
  };
  const hashes = { interface: hashContent(declarations), origin: hashContent("") };
  const release = {
    format: 2,
    name: "lib",
    version: "1.0.0",
    dependencies: {},
    library: true,
    ...hashes,
    builds: [build],
  };
  return { release, archives: [declarations, objects] };
}

test.concurrent("the first index file keeps only format 1, once a package has versions in both formats", async () => {
  using sandbox = new Sandbox(APP);
  await publishTo(sandbox, sourceRelease("a::B", "1.1.0", WITH_FEATURES));
  expect(filesIn(sandbox.path("registry/public"), "index/**")).toEqual(["index/a/b.jsonl"]);
  expect(sandbox.read("registry/public/config.json")).toBe('{"format":1}\n');

  const token = (await sandbox.lev("registry", "token", "add", "ann", "--dir", "registry")).stdout.trim();
  await using server = await serveRegistry(sandbox.path("registry"));
  Object.assign(sandbox.env, { LEV_REGISTRY: server.url, LEV_TOKEN: token });
  await publishTo(sandbox, sourceRelease("a::B", "1.0.0"));
  await publishTo(sandbox, sourceRelease("a::B", "1.2.0", WITH_FEATURES));
  await expect(publishTo(sandbox, sourceRelease("a::B", "1.1.0"))).rejects.toThrow("never replaced");
  await new FolderRegistry(sandbox.path("registry")).setYanked("a::B", "1.2.0", true);
  expect(versionsIn(sandbox, "b.jsonl")).toEqual(["1 1.0.0"]);
  expect(versionsIn(sandbox, "b.2.jsonl")).toEqual(["2 1.1.0", "2 1.2.0 yanked"]);

  await sandbox.lev("add", "a::B");
  expect(sandbox.read("levitation.lock")).toContain('version = "1.1.0"');
  const page = await (await fetch(`${server.url}/packages/a::B`)).text();
  expect(page).toContain('<code>fast</code><span class="quiet">default</span>');
  expect(page).toContain("turns on fast");
  await publishTo(sandbox, libraryRelease({}));
  expect(await (await fetch(`${server.url}/packages/lib`)).text()).toContain("No reference: it is an ordinary library");
  const smuggled = sourceRelease("c::D", "1.0.0", { manifest: '[[generate]]\ncommand = ["true"]\n', format: 2 });
  expect(await (await upload(server.url, token, smuggled)).text()).toContain("its manifest has a generator");
  await server.stop();
  expect((await sandbox.lev("tree", "--offline")).stdout).toContain("a::B 1.1.0");

  await sandbox.lev("registry", "backup", "copy", "--dir", "registry");
  expect((await sandbox.lev("registry", "verify", "--dir", "copy")).stderr).toContain("2 packages with 4 versions");
});

const UNSAFE_MANIFESTS = {
  '[[generate]]\ncommand = ["touch", "ran"]\n': "its manifest has a generator",
  '[build]\nc-flags = ["-fplugin=x.so"]\n': "its flag `-fplugin=x.so`",
  '[[profile.debug.files]]\nmatch = "**"\nflags = ["-B."]\n': "its flag `-B.`",
  '[target.unix]\nlink-flags = ["-Wl,--plugin=x.so"]\n': "its flag `-Wl,--plugin=x.so`",
  '[target.unix]\ninclude-dirs = ["/etc"]\n': "its include folder `/etc` lies outside it",
  '[target.unix.dependencies]\nother = { path = "x", cmake = { targets = ["x"] } }\n': "have other dependencies",
  "[features]\nfast = {}\n": "have other features",
};

test.concurrent("a registry refuses a release that would run code, or that its index line misdescribes", async () => {
  using sandbox = new Sandbox();
  const refused = (made) => expect(publishTo(sandbox, made)).rejects;
  for (const [manifest, problem] of Object.entries(UNSAFE_MANIFESTS))
    await refused(sourceRelease("a::B", "1.0.0", { format: 2, manifest })).toThrow(problem);
  await refused(sourceRelease("a::B", "1.0.0", { ...WITH_FEATURES, format: 1 })).toThrow("an older lev would misread");
  await refused(libraryRelease({ compileFlags: ["-specs=x"] })).toThrow("its flag `-specs=x`");
  await refused(libraryRelease({ includeDirs: ["headers/../.."] })).toThrow("`includeDirs.0` is not valid");
  await refused(libraryRelease({ link: ["-Tscript"] })).toThrow("its linker flag `-Tscript`");
  const withArchive = (content) => libraryRelease({ link: ["objects/a.a", "-lm"], files: { "objects/a.a": content } });
  for (const content of ["INPUT(-lother)\n", "!<thin>\n"])
    await refused(withArchive(content)).toThrow("is no static library");
  expect(filesIn(sandbox.path("registry"), "public/**/*.*")).toEqual([]);
  await publishTo(sandbox, withArchive("!<arch>\n"));
});

test.concurrent("a client refuses such a release from a registry that has checked nothing", async () => {
  for (const [manifest, problem] of Object.entries(UNSAFE_MANIFESTS).slice(0, 2)) {
    using sandbox = new Sandbox({
      ...APP,
      "levitation.toml": `${APP["levitation.toml"]}[dependencies]\n"a::B" = "1"\n`,
    });
    const files = publicFiles([sourceRelease("a::B", "1.0.0", { format: 2, manifest })]);
    sandbox.write(
      Object.fromEntries(Object.entries(files).map(([path, content]) => [`registry/public/${path}`, content])),
    );
    sandbox.env.LEV_REGISTRY = sandbox.path("registry");
    expect((await sandbox.tryLev("build")).stderr).toContain(`a::B 1.0.0 is refused: ${problem}`);
    expect(filesIn(sandbox.scratch, "**/ran")).toEqual([]);
  }
});

test("only flags that name no file and no program are allowed", () => {
  const allowed = [
    "-DA=1",
    "-O3",
    "-mavx2",
    "-march=x86-64-v3",
    "-std=gnu11",
    "-Wno-error=shadow",
    "-fno-strict-aliasing",
    "-ffp-contract=off",
  ];
  expect(unsafeFlagAmong(allowed)).toBeUndefined();
  for (const flag of [
    "@file",
    "-D",
    "-include",
    "-I.",
    "-o",
    "-wrapper",
    "-Xclang",
    "-mllvm",
    "-Wa,-o",
    "-Wp,-MD,x",
    "-fpass-plugin=x",
    "-fuse-ld=x",
    "-MF",
    "x.c",
  ])
    expect(unsafeFlagAmong([flag])).toBe(flag);
  const areSafe = (...flags) => flags.every((flag) => isSafeLinkFlag(flag, flags));
  expect(areSafe("-lws2_32", "-framework", "Cocoa", "-pthread")).toBe(true);
  for (const flags of [["-l:x.ld"], ["-L."], ["script"], ["-framework"], ["-framework", "a", "a"], ["-Wl,-T,x"]])
    expect(areSafe(...flags)).toBe(false);
});
