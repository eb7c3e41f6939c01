// formats/N/ holds what a user stored with the release that brought format N. Those files never change.
import { expect, test } from "bun:test";
import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { serveRegistry } from "../scripts/lib/servers.ts";
import { filesIn, Sandbox } from "./support/sandbox.ts";

const FOLDER = join(import.meta.dir, "formats");
const STORED_URL = "http://127.0.0.1:47011";

for (const config of filesIn(FOLDER, "*/home/config.toml")) {
  const [number] = config.split("/");
  test.concurrent(`everything that was stored in format ${number} can still be used`, async () => {
    using sandbox = new Sandbox();
    cpSync(join(FOLDER, number), sandbox.root, { recursive: true });
    sandbox.env.LEV_HOME = sandbox.path("home");
    const lock = sandbox.read("app/levitation.lock");
    // Its registry is not running, so all comes from vendor/.
    expect((await sandbox.lev("run", "-C", "app", "--locked", "--offline")).stdout).toBe("42\n");
    for (const path of ["app/vendor", "app/target"]) rmSync(sandbox.path(path), { recursive: true });

    await sandbox.lev("registry", "verify", "--dir", "registry");
    await using server = await serveRegistry(sandbox.path("registry"), ["--private"]);
    sandbox.write({
      "other/config.toml": sandbox.read("home/config.toml").replace(STORED_URL, server.url),
      "other/credentials.toml": sandbox.read("home/credentials.toml").replace(STORED_URL, server.url),
    });
    sandbox.env.LEV_HOME = sandbox.path("other");
    const { stdout, stderr } = await sandbox.lev("run", "-C", "app", "--locked");
    expect(stdout).toBe("42\n");
    expect(stderr).not.toContain("Compiling old::");
    expect(sandbox.read("app/levitation.lock")).toBe(lock);
    expect((await sandbox.lev("owner", "list", "old", "--registry", "team")).stdout).toContain("publisher");
    const audit = sandbox.read("registry/audit.jsonl");
    await sandbox.lev("yank", "old::Base@1.0.0", "--registry", "team");
    expect(sandbox.read("registry/audit.jsonl")).toStartWith(`${audit}{`);
  });
}

test.concurrent("a lock file in format 2, with an archive from a URL, can still be used", async () => {
  using sandbox = new Sandbox();
  cpSync(join(FOLDER, "2/archive"), sandbox.root, { recursive: true });
  const lock = sandbox.read("levitation.lock");
  expect(lock).toContain("format = 2");
  expect((await sandbox.tryLev("run", "--locked", "--offline")).code).toBe(7);
  expect(sandbox.read("levitation.lock")).toBe(lock);
});
