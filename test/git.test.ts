// Git dependencies from repositories of every kind.
import { expect } from "bun:test";
import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { packTar } from "../src/packages/archives/archive.ts";
import { filesOf } from "../src/packages/fetching/git-files.ts";
import { isGitName } from "../src/project/git-names.ts";
import { hashContent } from "../src/support/hash.ts";
import { Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const withGit = testWith("git");
const MANIFEST = '[package]\nname = "Lib"\n[build]\ninclude-dirs = ["include"]\n';
const POINTER = `version https://git-lfs.github.com/spec/v1\noid sha256:${"a".repeat(64)}\nsize 12345\n`;

class Repositories extends Sandbox {
  constructor() {
    super({
      gitconfig: "[user]\nname = test\nemail = test@example.org\n",
      "app/levitation.toml": '[package]\nname = "app"\n',
      "app/src/main.cppl": "#import Lib\nnamespace :: { int main() { return Lib::value(); } }\n",
      "lib/levitation.toml": MANIFEST,
      "lib/include/value.h": "#define VALUE 7\n",
      "lib/src/Lib.cppl": "#include <value.h>\nint value() { return VALUE; }\n",
    });
    this.env.GIT_CONFIG_GLOBAL = this.path("gitconfig");
  }

  async git(...args) {
    const { code, stdout, stderr } = await this.run("git", "-C", "lib", ...args);
    expect(code, stderr).toBe(0);
    return stdout.trim();
  }

  async commit() {
    await this.git("add", "-A");
    await this.git("commit", "--allow-empty", "-m", "change");
    return await this.git("rev-parse", "HEAD");
  }

  link(path, target) {
    mkdirSync(dirname(this.path(path)), { recursive: true });
    rmSync(this.path(path), { force: true, recursive: true });
    symlinkSync(target, this.path(path));
  }

  add(folder, ...options) {
    return this.tryLev("add", "-C", "app", "--git", `file://${this.path(folder)}`, ...options);
  }

  async expectLocked(commit, folder, ...options) {
    const { code, stderr } = await this.add(folder, ...options);
    expect(code, stderr).toBe(0);
    expect(this.read("app/levitation.lock")).toContain(`commit = "${commit}"`);
  }
}

withGit("shallow and SHA-256 repositories are fetched, whatever the user's default is", async () => {
  using sandbox = new Repositories();
  // The second repository takes the place of the first, and so meets its copy in the cache.
  for (const [format, usersDefault] of [
    ["sha256", "sha1"],
    ["sha1", "sha256"],
  ]) {
    for (const path of ["lib/.git", "shallow"]) rmSync(sandbox.path(path), { force: true, recursive: true });
    sandbox.env.GIT_DEFAULT_HASH = format;
    await sandbox.git("init");
    await sandbox.commit();
    const commit = await sandbox.commit();
    await sandbox.git("clone", "--depth=1", `file://${sandbox.path("lib")}`, "../shallow");
    sandbox.env.GIT_DEFAULT_HASH = usersDefault;
    rmSync(sandbox.path("app/levitation.lock"), { force: true });
    await sandbox.expectLocked(commit, "shallow");
    await sandbox.expectLocked(commit, "lib");
    sandbox.removeHome();
    await sandbox.lev("tree", "-C", "app", "--locked");
  }
});

withGit("a branch or a tag may have any name that git allows", async () => {
  using sandbox = new Repositories();
  await sandbox.git("init", "-b", "master");
  const names = [..."!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~ é\u00a0😀"].flatMap((each) => [`${each}a`, `a${each}`]);
  for (const name of [...names, "a..b", "a/.b", "a//b", "a.lock", "a.lock/b", "a@{1}", "a/b.c"])
    expect(isGitName(name), name).toBe((await sandbox.run("git", "check-ref-format", "--branch", name)).code === 0);
  for (const [option, name] of [
    ["--branch", 'fix/#12(it\'s),"a"={😀}$x'],
    ["--tag", "+v1;2"],
  ]) {
    const commit = await sandbox.commit();
    await sandbox.git(option.slice(2), name);
    await sandbox.commit();
    await sandbox.expectLocked(commit, "lib", option, name);
    await sandbox.lev("tree", "-C", "app", "--locked");
  }
  expect((await sandbox.add("lib", "--rev", "+master")).stderr).toContain("has no `+master`");
  await sandbox.git("checkout", "-b", "other");
  await sandbox.expectLocked(await sandbox.commit(), "lib", "--rev", "HEAD");
});

withGit("links are followed, and a file that the commit lacks is an error only if the package needs it", async () => {
  using sandbox = new Repositories();
  await sandbox.git("init");
  sandbox.write({
    "lib/shared/deep/seven.h": "#define VALUE 7\n",
    "lib/docs/logo.png": POINTER,
    "lib/example/levitation.toml": '[package]\nname = "example"\n',
  });
  sandbox.link("lib/include/value.h", "linked/seven.h");
  sandbox.link("lib/include/linked", "../shared/deep");
  sandbox.link("lib/docs/src/gone.md", "nothing");
  sandbox.link("lib/example/src/up", "../..");
  const good = await sandbox.commit();
  expect((await sandbox.add("lib")).stderr).toContain("`docs/logo.png` is a Git LFS pointer");
  expect((await sandbox.tryLev("run", "-C", "app")).code).toBe(7);
  const submodule = async () => {
    mkdirSync(sandbox.path("lib/include/sub"));
    await sandbox.git("update-index", "--add", "--cacheinfo", `160000,${good},include/sub`);
  };
  for (const [change, message] of [
    [() => sandbox.link("lib/include/out.h", sandbox.path("gitconfig")), "`include/out.h` is a link to nothing"],
    [() => sandbox.link("lib/include", "../app"), "`include` is a link to nothing"],
    [() => sandbox.link("lib/src/logo.png", "../docs/logo.png"), "`src/logo.png` is a Git LFS pointer"],
    [() => sandbox.write({ "lib/include/table.h": POINTER }), "`include/table.h` is a Git LFS pointer"],
    [submodule, "`include/sub` is a submodule"],
  ]) {
    await change();
    const { code, stderr } = await sandbox.add("lib", "--rev", await sandbox.commit());
    expect([code, stderr]).toEqual([1, expect.stringContaining(`is refused: ${message}`)]);
    await sandbox.git("reset", "--hard", good);
  }
});

withGit("a lock file from a lev that did not follow links is still accepted", async () => {
  using sandbox = new Repositories();
  await sandbox.git("init");
  const paths = ["levitation.toml", "include/value.h", "src/Lib.cppl"];
  const tree = hashContent(packTar(new Map(paths.map((path) => [path, Buffer.from(sandbox.read(`lib/${path}`))]))));
  sandbox.link("lib/README", "levitation.toml");
  await sandbox.expectLocked(await sandbox.commit(), "lib");
  const lock = sandbox.read("app/levitation.lock");
  sandbox.replace("app/levitation.lock", /tree = "(\w+)"/.exec(lock)[1], tree);
  expect((await sandbox.lev("tree", "-C", "app", "--locked")).stderr).toContain("without its links");
  await sandbox.lev("update", "Lib", "-C", "app");
  expect(sandbox.read("app/levitation.lock")).toBe(lock);
});

testWith()("following links that loop or multiply comes to an end", () => {
  const entry = (path, kind, content = "") => ({ path, kind, content: Buffer.from(content) });
  const levels = Array.from({ length: 30 }, (_, level) => [
    entry(`d${level}`, "folder"),
    ...["a", "b"].map((name) => entry(`d${level}/${name}`, "link", `../d${level + 1}`)),
  ]);
  const { files, omissions } = filesOf([entry("self", "link", "self"), ...levels.flat(), entry("d30", "file")]);
  expect(files.size).toBeLessThan(20_000);
  expect([omissions.get("self"), omissions.get("d0/b")]).toEqual([
    "a link to nothing in the repository",
    "a link past the limit on copies",
  ]);
});
