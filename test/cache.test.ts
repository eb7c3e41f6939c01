// `lev cache` and the size limit, for everything that lev stores in the user's cache.
import { expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { APP, sourceRelease } from "../scripts/lib/releases.ts";
import { PARTS } from "../src/build/cache/parts.ts";
import { formatBytes } from "../src/support/bytes.ts";
import { ServedSandbox } from "./support/registry.ts";
import { filesIn, LEV, REPOSITORY } from "./support/sandbox.ts";
import { output, wideProject } from "./support/wide-project.ts";

test("every cache folder that lev's source names is listed in PARTS", () => {
  const named = filesIn(REPOSITORY, "{src,registry}/**/*.ts").flatMap((file) =>
    [...readFileSync(join(REPOSITORY, file), "utf8").matchAll(/cacheFolder\(\)(?:,\s*["`]|\}\/)([\w.-]+)/g)].map(
      (match) => match[1],
    ),
  );
  expect(named).toContain("stamps");
  const known = [...PARTS.map(({ name }) => name), "in-use", "size.json"];
  expect(named.filter((name) => !known.includes(name))).toEqual([]);
});

test.concurrent("downloads are counted, evicted and cleaned too, but never while a running lev uses them", async () => {
  await using sandbox = await ServedSandbox.start();
  sandbox.removeHome();
  const cache = join(sandbox.env.LEV_HOME, "cache");
  const stored = () => filesIn(cache, "*/**", true);
  const bytes = () => stored().reduce((sum, path) => sum + statSync(join(cache, path)).size, 0);
  const has = (hash) => sandbox.exists(join(cache, "packages", hash));
  sandbox.env.LEV_TOKEN = await sandbox.token("owner");
  const large = ["c::C", "d::D"].map((name) =>
    sourceRelease(name, "1.0.0", { files: { LICENSE: "x".repeat(1_500_000) } }),
  );
  for (const made of large) await sandbox.upload(sandbox.env.LEV_TOKEN, made);
  sandbox.write({
    "B/levitation.toml": '[package]\nname = "a::B"\nversion = "1.0.0"\n',
    "B/src/a/B.cppl": "int value() { return 7; }\n",
    "G/levitation.toml": '[package]\nname = "G"\n',
    "one/levitation.toml": APP["levitation.toml"],
    "two/levitation.toml": APP["levitation.toml"],
  });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "first"]])
    await sandbox.run("git", "-C", "G", "-c", "user.name=t", "-c", "user.email=t@example.org", ...args);
  await sandbox.lev("publish", "-C", "B");
  await sandbox.lev("add", "a::B");
  await sandbox.lev("add", "--git", "./G");
  await sandbox.lev("build");
  expect(readdirSync(cache)).toEqual(
    expect.arrayContaining(["compilers", "git", "interfaces", "packages", "registries"]),
  );
  expect((await sandbox.lev("cache", "info")).stdout).toContain(`total      ${formatBytes(bytes())} of`);

  await sandbox.lev("cache", "clean", "--keep-downloads");
  expect([...new Set(stored().map((path) => path.split("/")[0]))]).toEqual(["git", "packages", "registries"]);
  expect((await sandbox.tryLev("run", "--offline")).code).toBe(7);

  // This launcher pauses a build while its packages are in use.
  sandbox.write({ "hold.sh": 'touch held; while [ ! -e go ]; do sleep 0.05; done; exec "$@"\n' });
  sandbox.replace("src/main.cppl", "value()", "value() + 1");
  const env = { ...process.env, ...sandbox.env, LEV_LAUNCHER: `sh ${sandbox.path("hold.sh")}` };
  const running = Bun.spawn([LEV, "run", "--offline"], { cwd: sandbox.cwd, env, stderr: "ignore" });
  while (!sandbox.exists("held") && running.exitCode === null) await Bun.sleep(20);
  const { stderr } = await sandbox.tryLev("cache", "clean");
  sandbox.write({ go: "" });
  expect(stderr).toContain("that a running lev uses");
  expect(await running.exited).toBe(8);
  await sandbox.lev("cache", "clean");
  expect(stored()).toEqual([]);

  sandbox.env.LEV_CACHE_SIZE = "2M";
  await sandbox.lev("add", "-C", "one", "c::C");
  expect(has(large[0].release.interface)).toBe(true);
  await sandbox.lev("add", "-C", "two", "d::D");
  expect(large.map(({ release }) => has(release.interface))).toEqual([false, true]);
  expect(bytes()).toBeLessThan(2 * 1024 ** 2);
  // What the last command used stays even when it exceeds the limit, including the index file.
  sandbox.env.LEV_CACHE_SIZE = "1K";
  await sandbox.lev("build");
  expect((await sandbox.tryLev("run", "--offline")).code).toBe(8);
});

test.concurrent("the cache can be inspected and emptied, and stays under its size limit", async () => {
  using sandbox = wideProject();
  sandbox.removeHome();
  const info = async () => (await sandbox.lev("cache", "info")).stdout;
  sandbox.env.LEV_CACHE_SIZE = "100K";
  for (let value = 2; value < 22; value++) {
    sandbox.write({ "A.cppl": `int value() { return ${value}; }\n` });
    expect(await output(sandbox)).toBe(`${11 + value}`);
  }
  const [, kibibytes] = /^total +([\d.]+) KiB of at most 100\.0 KiB$/m.exec(await info());
  expect(Number(kibibytes)).toBeLessThanOrEqual(100);
  expect(Number(/^objects +(\d+)/m.exec(await info())[1])).toBeWithin(2, 20);
  // What was used last is still there.
  sandbox.write({ "A.cppl": "int value() { return 20; }\n" });
  expect(await sandbox.compiled()).toEqual([]);
  await sandbox.lev("cache", "clean");
  expect(await info()).toContain("total      0 B");
  expect(await output(sandbox)).toBe("31");
  sandbox.env.LEV_CACHE_SIZE = "lots";
  expect((await sandbox.tryLev("cache", "info")).stderr).toContain("LEV_CACHE_SIZE is `lots`");
});
