// lev against servers on loopback that misbehave.
import { expect, test } from "bun:test";
import { createServer } from "node:http";
import { APP, publicFiles, sourceRelease } from "../scripts/lib/releases.ts";
import { hashContent } from "../src/support/hash.ts";
import { listening } from "./support/listening.ts";
import { filesIn, LEV, Sandbox } from "./support/sandbox.ts";

const FILES = publicFiles([sourceRelease("a::B")]);
const TOKEN = "secret-token-for-the-test";

/** Serves a registry's files. `intercept` may answer instead, and is told how often that path has been asked for. */
async function registry(intercept = () => false, files = FILES) {
  const seen = [];
  const server = createServer(async (request, response) => {
    const path = request.url.slice(1);
    const entry = { path, at: Date.now(), ...request.headers };
    seen.push(entry);
    const [content, times] = [files[path], seen.filter((each) => each.path === path).length];
    if (await intercept({ path, content, times, request, response })) return;
    const etag = `"${hashContent(content ?? "")}"`;
    entry.status = content === undefined ? 404 : request.headers["if-none-match"] === etag ? 304 : 200;
    response.writeHead(entry.status, { etag }).end(entry.status === 200 ? content : undefined);
  });
  return { ...(await listening(server)), seen };
}

function appOf({ url }, env = {}) {
  const sandbox = new Sandbox(APP);
  Object.assign(sandbox.env, { LEV_REGISTRY: url, ...env });
  return sandbox;
}

const isArchive = ({ path }) => path.startsWith("archives/");
const half = ({ response, content }) =>
  response.writeHead(200, { "content-length": content.length }).write(content.subarray(0, 50));

test.concurrent.each([
  ["errs", ({ response }) => response.writeHead(502).end(), "status 502"],
  ["hangs up", ({ request }) => request.socket.destroy(), "the connection broke off"],
  ["stalls before its answer", () => {}, "the server was silent"],
  ["stalls in its answer", half, "the server was silent"],
  [
    "truncates",
    (asked) => [half(asked), setTimeout(() => asked.request.socket.destroy(), 50)],
    "the connection broke off",
  ],
  ["sends other bytes", ({ response }) => response.end("other"), "SHA-256"],
])("a server that %s is retried, and nothing is written if lev gives up", async (_, fault, message) => {
  let faults = Number.POSITIVE_INFINITY;
  using server = await registry((asked) => isArchive(asked) && faults-- > 0 && [fault(asked)]);
  using sandbox = appOf(server, { LEV_HTTP_TIMEOUT: "2", LEV_HTTP_RETRIES: "0" });
  const { code, stderr } = await sandbox.tryLev("add", "a::B");
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect([sandbox.read("levitation.toml"), sandbox.exists("levitation.lock")]).toEqual([APP["levitation.toml"], false]);
  expect(filesIn(sandbox.env.LEV_HOME, "cache/packages/*/**")).toEqual([]);
  faults = 1;
  sandbox.env.LEV_HTTP_RETRIES = "2";
  expect((await sandbox.lev("add", "a::B")).stderr).toContain("Retrying");
});

test.concurrent("the waits between retries grow, and follow Retry-After", async () => {
  using server = await registry(({ path, times, response }) => {
    if (path === "config.json" && times <= 3) return response.writeHead(500).end();
    return path.startsWith("index/") && times === 1 && response.writeHead(429, { "retry-after": "2" }).end();
  });
  using sandbox = appOf(server);
  await sandbox.lev("add", "a::B");
  const waits = server.seen.slice(1).map((each, index) => each.at - server.seen[index].at);
  for (const [index, least] of [250, 500, 1000, 0, 2000].entries()) expect(waits[index]).toBeGreaterThanOrEqual(least);
});

test.concurrent("the index is revalidated by its ETag, and a locked build makes no request", async () => {
  using server = await registry();
  using sandbox = appOf(server);
  await sandbox.lev("add", "a::B");
  expect((await sandbox.tryLev("run")).code).toBe(7);
  server.seen.length = 0;
  await sandbox.lev("build", "--release");
  expect(server.seen).toEqual([]);
  await sandbox.lev("update");
  expect(server.seen.map((each) => each.status)).toEqual([304, 304]);
});

test.concurrent("offline, only what has been downloaded is chosen", async () => {
  using server = await registry(undefined, publicFiles([sourceRelease("a::B"), sourceRelease("a::B", "1.1.0")]));
  using sandbox = appOf(server);
  expect((await sandbox.tryLev("add", "a::B", "--offline")).stderr).toContain("`--offline` forbids it");
  expect(server.seen).toEqual([]);
  await sandbox.lev("add", "a::B@=1.0.0");
  await sandbox.lev("remove", "a::B");
  server.seen.length = 0;
  expect((await sandbox.lev("add", "a::B", "--offline")).stderr).toContain("Added a::B 1.0.0");
  expect(server.seen).toEqual([]);
});

test.concurrent("archives are downloaded in parallel", async () => {
  const names = ["a::B", "a::C", "a::D", "a::E"];
  const all = Promise.withResolvers();
  let waiting = 0;
  const together = (asked) => isArchive(asked) && (++waiting === names.length ? all.resolve() : all.promise);
  using server = await registry(together, publicFiles(names.map((name) => sourceRelease(name))));
  using sandbox = appOf(server, { LEV_HTTP_RETRIES: "0" });
  await sandbox.lev("add", ...names);
  expect(waiting).toBe(names.length);
});

test.concurrent("a download that is killed half-way is repeated", async () => {
  const stalled = Promise.withResolvers();
  using server = await registry((asked) => isArchive(asked) && asked.times === 1 && [half(asked), stalled.resolve()]);
  using sandbox = appOf(server);
  const child = Bun.spawn([LEV, "add", "a::B", "-q"], { cwd: sandbox.root, env: { ...process.env, ...sandbox.env } });
  await stalled.promise;
  child.kill("SIGKILL");
  await child.exited;
  await sandbox.lev("add", "a::B");
  expect(sandbox.read("levitation.lock")).toContain("a::B");
});

test.concurrent("a token is sent only to its own registry, and appears in no message or file", async () => {
  using elsewhere = await registry();
  using own = await registry(({ path, request, response }) => {
    const { authorization } = request.headers;
    if (authorization !== `Bearer ${TOKEN}`) return response.writeHead(401).end();
    if (path === "index/a/c.jsonl")
      return response.writeHead(400).end(JSON.stringify({ error: { message: authorization } }));
    return isArchive({ path }) && response.writeHead(302, { location: `${elsewhere.url}/${path}` }).end();
  });
  using asking = await registry(({ response }) => response.writeHead(401).end());
  using sandbox = appOf(own);
  expect((await sandbox.tryLev("add", "a::B")).stderr).toContain("lev login");
  sandbox.env.LEV_TOKEN = TOKEN;
  const runs = [
    await sandbox.lev("add", "a::B", "-v"),
    await sandbox.tryLev("add", "a::C", "-v"),
    await sandbox.tryLev("add", "a::B", "--registry", asking.url),
    await sandbox.tryLev("yank", "a::B@1.0.0", "--registry", asking.url),
  ];
  expect(runs[1].stderr).toContain("Bearer <token>");
  expect([elsewhere.seen.length, asking.seen.length]).toEqual([1, 2]);
  const files = filesIn(sandbox.scratch, "**", true).map((path) => sandbox.read(`${sandbox.scratch}/${path}`));
  expect(JSON.stringify([runs, elsewhere.seen, asking.seen, files])).not.toContain(TOKEN);
});
