// The ways in which lev and its VS Code extension reach a user.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, Registry } from "vscode-textmate";
import { version } from "../package.json";
import { mustRun } from "../scripts/lib/tools.ts";
import { REPOSITORY, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const inRepository = (...command) => mustRun(command, { cwd: REPOSITORY });

const SOURCES = {
  async "the packed tarball"(sandbox) {
    await inRepository("npm", "pack", "--pack-destination", sandbox.scratch);
    return join(sandbox.scratch, `lev-${version}.tgz`);
  },
  // A repository of the files as they are now, whether or not this checkout is one.
  async "a git URL"(sandbox) {
    const folder = join(sandbox.scratch, "lev.git");
    const git = ["git", "--git-dir", folder, "--work-tree", ".", "-c", "user.name=lev", "-c", "user.email="];
    await inRepository("git", "init", "--bare", folder);
    await inRepository(...git, "add", "--all");
    await inRepository(...git, "commit", "--message", "All");
    return `git+file://${folder}`;
  },
};

for (const [name, sourceFor] of Object.entries(SOURCES)) {
  testWith("git")(`npm installs lev and cppl from ${name}`, async () => {
    using sandbox = new Sandbox();
    const prefix = join(sandbox.scratch, "a prefix");
    const install = ["npm", "install", "-g", "--prefer-offline", "--no-audit", "--prefix", prefix];
    await mustRun([...install, await sourceFor(sandbox)], { cwd: sandbox.root });
    await sandbox.run(`${prefix}/bin/lev`, "new", "app");
    expect((await sandbox.run(`${prefix}/bin/lev`, "run", "-qC", "app")).stdout).toBe("Hello, world!\n");
    expect((await sandbox.run(`${prefix}/bin/cppl`, "-root=app/src", "-o", "app.out")).code).toBe(0);
    expect((await sandbox.run("./app.out")).stdout).toBe("Hello, world!\n");
  });
}

testWith("qemu-aarch64", "aarch64-linux-gnu-g++")(
  "a release for another platform runs, and has its checksum",
  async () => {
    using sandbox = new Sandbox();
    const name = `lev-${version}-linux-aarch64`;
    await inRepository("scripts/release", "--out", sandbox.root, "linux-aarch64");
    expect((await sandbox.run("sha256sum", "-c", `${name}.sha256`)).stdout).toBe(`${name}: OK\n`);
    expect((await sandbox.run("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", name, "--version")).stdout).toContain(
      version,
    );
  },
);

testWith("unzip")("the VS Code extension packs, with the files that its manifest names", async () => {
  await inRepository("scripts/pack-extension");
  const read = async (path) => (await inRepository("unzip", "-p", "dist/lev.vsix", join("extension", path))).stdout;
  const { main, contributes } = JSON.parse(await read("package.json"));
  expect(await read(main)).toContain("LanguageClient");
  expect(JSON.parse(await read(contributes.grammars[0].path)).scopeName).toBe("source.cppl");
  expect(JSON.parse(await read(contributes.languages[0].configuration))).toContainKey("comments");
});

test("the VS Code grammar highlights lev's directives, but not in comments", async () => {
  await loadWASM(readFileSync(join(REPOSITORY, "node_modules/vscode-oniguruma/release/onig.wasm")));
  // VS Code brings the C++ grammar. These two rules of it compete with lev's.
  const patterns = [
    { begin: "/\\*", end: "\\*/", name: "comment.block.cpp" },
    { match: "^#import.*", name: "meta.preprocessor.cpp" },
  ];
  const own = JSON.parse(readFileSync(join(REPOSITORY, "editors/vscode/cppl.tmLanguage.json"), "utf8"));
  const grammar = await new Registry({
    onigLib: Promise.resolve({ createOnigScanner, createOnigString }),
    loadGrammar: async (scopeName) => (scopeName === "source.cppl" ? own : { scopeName, patterns }),
  }).loadGrammar("source.cppl");
  const scopes = (line, state = INITIAL) =>
    grammar.tokenizeLine(line, state).tokens.flatMap((token) => token.scopes[1]?.split(".")[0] ?? []);
  expect(scopes("#import [bodydep] a::B")).toEqual(["keyword", "storage", "entity"]);
  expect(scopes("#body")).toEqual(["keyword"]);
  expect(scopes("#body", grammar.tokenizeLine("/*", INITIAL).ruleStack)).toEqual(["comment"]);
});
