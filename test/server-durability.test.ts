// The registry server loses nothing that it has acknowledged, and never leaves a release half written.
import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { sourceRelease, upload } from "../scripts/lib/releases.ts";
import { serveRegistry } from "../scripts/lib/servers.ts";
import { seededRandom } from "../scripts/lib/tools.ts";
import { packTar, unpackArchive } from "../src/packages/archives/archive.ts";
import { hashContent } from "../src/support/hash.ts";
import { ServedSandbox } from "./support/registry.ts";
import { filesIn, LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const verify = (sandbox, folder = "registry") => sandbox.tryLev("registry", "verify", "--dir", folder);

test.concurrent("of 20 simultaneous publishes of one version through two servers, exactly one wins", async () => {
  await using sandbox = await ServedSandbox.start();
  await using second = await serveRegistry(sandbox.path("registry"));
  const tokens = [await sandbox.token("one"), await sandbox.token("two")];
  const rivals = Array.from({ length: 20 }, (_, index) =>
    sourceRelease("a::B", "1.0.0", { files: { "README.md": `${index}` } }),
  );
  const answers = await Promise.all(
    rivals.map((made, index) => upload(index < 10 ? sandbox.url : second.url, tokens[index % 2], made)),
  );
  const winners = rivals.filter((_, index) => answers[index].status === 201);
  expect(winners).toHaveLength(1);
  expect(answers.filter(({ status }) => status === 409 || status === 403)).toHaveLength(19);
  expect(JSON.parse(sandbox.read("registry/public/index/a/b.jsonl"))).toMatchObject(winners[0].release);
  expect((await sandbox.lev("owner", "list", "a")).stdout).toBe(rivals.indexOf(winners[0]) % 2 ? "two\n" : "one\n");
  expect(filesIn(sandbox.path("registry"), "**/{*.gz,*-*}")).toHaveLength(2);
});

test.concurrent("after kill -9 anywhere in 200 publishes, acknowledged releases are complete and none is half written", async () => {
  await using sandbox = await ServedSandbox.start();
  const token = await sandbox.token("owner");
  const random = seededRandom(1);
  const all = Array.from({ length: 200 }, (_, index) =>
    sourceRelease(`a::P${index % 7}`, `1.${index}.0`, { files: { data: randomBytes(30_000) } }),
  );
  const [waiting, acknowledged] = [[...all], []];
  let kills = 0;
  while (waiting.length > 0) {
    const started = Promise.withResolvers();
    const work = async () => {
      for (let made = waiting.shift(); made; made = waiting.shift()) {
        const response = await upload(sandbox.url, token, made).catch(() => undefined);
        started.resolve();
        if (!response) return;
        expect(response.status).toBe(201);
        acknowledged.push(made);
      }
    };
    const workers = [work(), work(), work()];
    await started.promise;
    await Bun.sleep(random() * 30);
    await sandbox.server.stop("SIGKILL");
    await Promise.all(workers);
    kills++;
    await sandbox.serve();
  }
  expect([kills > 5, acknowledged.length > 20, acknowledged.length < all.length]).toEqual([true, true, true]);
  const lines = filesIn(sandbox.path("registry"), "public/index/**", true).flatMap((path) =>
    sandbox.read(`registry/${path}`).trim().split("\n"),
  );
  const listed = new Map(lines.map(JSON.parse).map((release) => [release.version, release]));
  const log = sandbox.read("registry/audit.jsonl");
  for (const made of all.filter((each) => acknowledged.includes(each) || listed.has(each.release.version))) {
    expect(listed.get(made.release.version)).toMatchObject(made.release);
    expect(log).toContain(`"version":"${made.release.version}"`);
    for (const archive of made.archives)
      expect(Buffer.from(await (await sandbox.get(`/archives/${hashContent(archive)}.tar.gz`)).bytes())).toEqual(
        archive,
      );
  }
  for (const made of all.filter((each) => !listed.has(each.release.version)))
    expect(await sandbox.upload(token, made)).toBe("201");
  expect(await verify(sandbox)).toMatchObject({ code: 0, stderr: "    Verified 7 packages with 200 versions\n" });
  expect(filesIn(sandbox.path("registry"), "incoming/*")).toEqual([]);
});

/** Some kernels allow no user namespace, and nothing that can be installed changes that. */
const canMount = Bun.which("unshare") && Bun.spawnSync(["unshare", "-rm", "true"]).success;

test.skipIf(!canMount)("a full disk is a clear error, and the registry goes on once there is room", async () => {
  using sandbox = new Sandbox({ "disk/.keep": "" });
  const mounting = [
    "unshare",
    "-rm",
    "sh",
    "-c",
    'mount -t tmpfs -o size=1m small "$0" && exec "$@"',
    sandbox.path("disk"),
  ];
  await using server = await serveRegistry(sandbox.path("disk/registry"), [], mounting);
  const inside = (...command) =>
    sandbox.run("nsenter", "-t", String(server.pid), "-U", "-m", "--preserve-credentials", ...command);
  const token = (
    await inside(LEV, "registry", "token", "add", "owner", "--dir", sandbox.path("disk/registry"))
  ).stdout.trim();
  Object.assign(sandbox.env, { LEV_REGISTRY: server.url, LEV_TOKEN: token });
  expect((await upload(server.url, token, sourceRelease("a::B"))).status).toBe(201);
  const large = sourceRelease("a::B", "1.1.0", { files: { data: randomBytes(2_000_000) } });
  expect((await upload(server.url, token, large)).status).toBe(507);
  await inside("dd", "if=/dev/zero", `of=${sandbox.path("disk/filler")}`);
  expect((await sandbox.tryLev("yank", "a::B@1.0.0")).stderr).toContain(
    "the registry's disk is full, so nothing was changed",
  );
  expect((await sandbox.lev("info", "a::B")).stdout).toMatch(/versions +1.0.0\n/);
  await inside("rm", sandbox.path("disk/filler"));
  expect((await upload(server.url, token, sourceRelease("a::B", "1.1.0"))).status).toBe(201);
  expect((await inside(LEV, "registry", "verify", "--dir", sandbox.path("disk/registry"))).stderr).toBe(
    "    Verified 1 package with 2 versions\n",
  );
});

testWith("/proc/self/status")("the server's memory stays flat for an archive of 200 MB", async () => {
  await using sandbox = await ServedSandbox.start();
  const token = await sandbox.token("owner");
  const peak = () =>
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${sandbox.server.pid}/status`, "utf8"))[1]) / 1024;
  const withData = (version, megabytes) => {
    const { release, archives } = sourceRelease("a::B", version);
    const files = new Map([...unpackArchive(archives[1], "it"), ["data", Buffer.alloc(megabytes * 1024 ** 2)]]);
    const source = gzipSync(packTar(files), { level: 0 });
    return { release: { ...release, source: hashContent(source) }, archives: [archives[0], source] };
  };
  expect(await sandbox.upload(token, withData("1.0.0", 20))).toBe("201");
  const before = peak();
  const large = withData("1.1.0", 200);
  expect(await sandbox.upload(token, large)).toBe("201");
  expect(hashContent(await (await sandbox.get(`/archives/${large.release.source}.tar.gz`)).bytes())).toBe(
    large.release.source,
  );
  expect(peak() - before).toBeLessThan(80);
});

test.concurrent("verify names each kind of damage, and a backup restores the registry with its accounts", async () => {
  await using sandbox = await ServedSandbox.start();
  const token = await sandbox.token("owner");
  const made = ["a::B", "a::C", "a::D"].map((name) => sourceRelease(name));
  for (const each of made) await sandbox.upload(token, each);
  await sandbox.lev("registry", "backup", "copy", "--dir", "registry");
  expect((await sandbox.tryLev("registry", "backup", "copy", "--dir", "registry")).stderr).toContain(
    "is not an empty folder",
  );
  await sandbox.server.stop();
  rmSync(sandbox.path(`registry/public/archives/${made[0].release.source}.tar.gz`));
  writeFileSync(sandbox.path(`registry/public/archives/${made[1].release.source}.tar.gz`), "other");
  sandbox.write({ "registry/public/index/a/d.jsonl": "{", "registry/accounts.sqlite": "no database ".repeat(100) });
  const { code, stderr } = await verify(sandbox);
  expect(code).toBe(1);
  for (const text of [
    "of a::B 1.0.0 is missing",
    "of a::C 1.0.0 is damaged",
    "d.jsonl:1 is damaged",
    "accounts.sqlite is damaged",
  ])
    expect(stderr).toContain(text);
  expect((await verify(sandbox, "src")).stderr).toContain("is not a registry");

  expect((await verify(sandbox, "copy")).code).toBe(0);
  await using restored = await serveRegistry(sandbox.path("copy"));
  expect((await upload(restored.url, token, sourceRelease("a::B", "1.1.0"))).status).toBe(201);
  expect((await sandbox.lev("owner", "list", "a", "--registry", restored.url)).stdout).toBe("owner\n");
});
