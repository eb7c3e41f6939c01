// Lock files that a merge has left with conflict markers.
import { expect, test } from "bun:test";
import { publicFiles, sourceRelease } from "../scripts/lib/releases.ts";
import { Sandbox } from "./support/sandbox.ts";

const LOCK = "levitation.lock";
const VERSIONS = ["1.0.0", "1.1.0", "1.2.0", "1.3.0"];
const manifest = (lines) => `[package]\nname = "app"\n[dependencies]\n${lines.join("\n")}\n`;

function lockedVersions(sandbox) {
  return Bun.TOML.parse(sandbox.read(LOCK)).package.map(({ name, version }) => `${name} ${version}`);
}

/** Locks exactly these versions, and returns the lock file. */
async function lockOf(sandbox, versions) {
  sandbox.write({ "levitation.toml": manifest(Object.entries(versions).map(([name, at]) => `${name} = "=${at}"`)) });
  await sandbox.lev("update");
  return sandbox.read(LOCK);
}

async function merged(sandbox, sides, ...flags) {
  sandbox.write(sides);
  const { stdout } = await sandbox.run("git", "merge-file", "-p", ...flags, "ours", "base", "theirs");
  expect(stdout).toContain("<<<<<<<");
  return stdout;
}

test.concurrent("`lev update` resolves a merge conflict, and keeps the locked versions of both sides where they fit", async () => {
  const releases = [..."ABCDE"].flatMap((name) => VERSIONS.map((version) => sourceRelease(name, version)));
  using sandbox = new Sandbox({ "src/main.cppl": "namespace :: { int main() {} }\n" });
  sandbox.write(
    Object.fromEntries(Object.entries(publicFiles(releases)).map(([path, text]) => [`r/public/${path}`, text])),
  );
  sandbox.env.LEV_REGISTRY = sandbox.path("r");
  const sides = {
    base: await lockOf(sandbox, { A: "1.0.0", D: "1.0.0", E: "1.0.0" }),
    ours: await lockOf(sandbox, { A: "1.1.0", B: "1.0.0", D: "1.2.0", E: "1.0.0" }),
    theirs: await lockOf(sandbox, { A: "1.2.0", C: "1.1.0", D: "1.1.0", E: "1.0.0" }),
  };
  const expected = await lockOf(sandbox, { A: "1.2.0", B: "1.0.0", C: "1.1.0", D: "1.1.0", E: "1.0.0" });
  const wanted = manifest(['A = "1"', 'B = "1"', 'C = "1"', 'D = "<1.2"', 'E = "1"']);
  const [plain, diff3] = [await merged(sandbox, sides), await merged(sandbox, sides, "--diff3")];
  const nested = diff3.replace(/^\|{7}.*\n/m, "$&<<<<<<<<< one\nx = 1\n=========\nx = 2\n>>>>>>>>> two\n");
  const long = await merged(sandbox, sides, "--marker-size=12");
  for (const text of [plain, diff3, diff3.replaceAll("\n", "\r\n"), nested, long]) {
    sandbox.write({ "levitation.toml": wanted, [LOCK]: text });
    expect((await sandbox.lev("update")).stderr).toMatch(/^ +Merging .*\n +Finished with 0 changes/);
    expect(sandbox.read(LOCK)).toBe(expected);
  }

  sandbox.write({ [LOCK]: plain });
  for (const args of [["build"], ["add", "A"], ["tree"], ["update", "--locked"]])
    expect((await sandbox.tryLev(...args)).stderr).toMatch(/lock has merge conflict markers.*help: run `lev update`/s);
  await sandbox.lev("update", "--dry-run");
  expect(sandbox.read(LOCK)).toBe(plain);

  // A package that the command names is updated, and so is one whose locked versions no longer fit the manifest.
  sandbox.replace("levitation.toml", 'A = "1"', 'A = "1.3"');
  await sandbox.lev("update", "B");
  expect(lockedVersions(sandbox)).toEqual(["A 1.3.0", "B 1.3.0", "C 1.1.0", "D 1.1.0", "E 1.0.0"]);

  // Hashes still count: those of one side are enough, and a release that neither side has locked is refused.
  const wrong = expected.replace(/interface = "\w+"/, `interface = "${"0".repeat(64)}"`);
  const conflict = (ours, theirs) => `<<<<<<< ours\n${ours}=======\n${theirs}>>>>>>> theirs\n`;
  sandbox.write({ "levitation.toml": wanted, [LOCK]: conflict(wrong, expected) });
  await sandbox.lev("update");
  expect(sandbox.read(LOCK)).toBe(expected);
  for (const [text, message] of [
    [conflict(wrong, ""), "is not the one that levitation.lock records"],
    [conflict(expected, "format = 3\n"), "upgrade lev"],
  ]) {
    sandbox.write({ [LOCK]: text });
    expect((await sandbox.tryLev("update")).stderr).toContain(message);
    expect(sandbox.read(LOCK)).toBe(text);
  }

  sandbox.write({ [LOCK]: conflict(expected.replace('name = "B"\n', '$&version = "1.1.0"\n'), expected) });
  expect((await sandbox.lev("update")).stderr).toContain("the merge has damaged an entry of B");
  expect(sandbox.read(LOCK)).toBe(expected);

  sandbox.write({ "levitation.toml": conflict(wanted, wanted) });
  expect((await sandbox.tryLev("update")).stderr).toMatch(/has merge conflict markers\n.*levitation\.toml:1:1/);
});

test.concurrent("resolving a merge conflict keeps the later of the locked commits of a git dependency", async () => {
  using sandbox = new Sandbox({ "levitation.toml": manifest(['G = { git = "./G" }']) });
  const git = (...args) =>
    sandbox.run("git", "-C", "G", "-c", "user.name=t", "-c", "user.email=t@example.org", ...args);
  const locks = [];
  for (const version of VERSIONS) {
    sandbox.write({ "G/levitation.toml": `[package]\nname = "G"\n# ${version}\n` });
    for (const args of [["init"], ["add", "."], ["commit", "-m", version]]) await git(...args);
    await sandbox.lev("update");
    locks.push(sandbox.read(LOCK));
  }
  const [base, earlier, later] = locks;
  for (const [ours, theirs] of [
    [earlier, later],
    [later, earlier],
  ]) {
    sandbox.write({ [LOCK]: await merged(sandbox, { base, ours, theirs }) });
    await sandbox.lev("update");
    expect(sandbox.read(LOCK)).toBe(later);
  }
});
