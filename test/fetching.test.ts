// lev against servers on loopback that misbehave.
import { expect, test } from "bun:test";
import { createServer, request as forward } from "node:http";
import { connect, createServer as createSocketServer } from "node:net";
import { APP, publicFiles, sourceRelease } from "../scripts/lib/releases.ts";
import { hashContent } from "../src/support/hash.ts";
import { filesIn, LEV, Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const FILES = publicFiles([sourceRelease("a::B")]);
const TOKEN = "secret-token-for-the-test";

async function listening(server) {
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  const close = () => [server.close(), server.closeAllConnections?.()];
  return { port, url: `http://127.0.0.1:${port}`, [Symbol.dispose]: close };
}

/** Serves a registry's files. `meddle` may answer instead, and is told how often that path has been asked for. */
async function registry(meddle = () => false, files = FILES) {
  const seen = [];
  const server = createServer(async (request, response) => {
    const path = request.url.slice(1);
    const entry = { path, at: Date.now(), ...request.headers };
    seen.push(entry);
    const [content, times] = [files[path], seen.filter((each) => each.path === path).length];
    if (await meddle({ path, content, times, request, response })) return;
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
])("a server that %s is tried again, and given up on with nothing written", async (_, fault, message) => {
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

test.concurrent("waits grow, and are as long as Retry-After asks", async () => {
  using server = await registry(({ path, times, response }) => {
    if (path === "config.json" && times <= 3) return response.writeHead(500).end();
    return path.startsWith("index/") && times === 1 && response.writeHead(429, { "retry-after": "2" }).end();
  });
  using sandbox = appOf(server);
  await sandbox.lev("add", "a::B");
  const waits = server.seen.slice(1).map((each, index) => each.at - server.seen[index].at);
  for (const [index, least] of [250, 500, 1000, 0, 2000].entries()) expect(waits[index]).toBeGreaterThanOrEqual(least);
});

test.concurrent("the index is revalidated by its ETag, and a locked build asks for nothing", async () => {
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

test.concurrent("archives are downloaded side by side", async () => {
  const names = ["a::B", "a::C", "a::D", "a::E"];
  const all = Promise.withResolvers();
  let waiting = 0;
  const together = (asked) => isArchive(asked) && (++waiting === names.length ? all.resolve() : all.promise);
  using server = await registry(together, publicFiles(names.map((name) => sourceRelease(name))));
  using sandbox = appOf(server, { LEV_HTTP_RETRIES: "0" });
  await sandbox.lev("add", ...names);
  expect(waiting).toBe(names.length);
});

test.concurrent("a download that is killed half-way is made again", async () => {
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

test.concurrent("a token goes to its own registry alone, and into no message or file", async () => {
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

test.concurrent("HTTP_PROXY and NO_PROXY are followed", async () => {
  using server = await registry();
  const proxied = [];
  using proxy = await listening(
    createServer((request, response) => {
      proxied.push(request.url);
      forward(request.url, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))).end();
    }),
  );
  using sandbox = appOf(server, { HTTP_PROXY: proxy.url, NO_PROXY: "127.0.0.1" });
  await sandbox.lev("add", "a::B");
  expect(proxied).toEqual([]);
  sandbox.env.NO_PROXY = undefined;
  await sandbox.lev("update");
  expect(proxied).toEqual([`${server.url}/config.json`, `${server.url}/index/a/b.jsonl`]);
});

testWith("openssl")("TLS needs a trusted authority, also through HTTPS_PROXY", async () => {
  using sandbox = new Sandbox(APP);
  const made = await sandbox.run(
    ...[
      "openssl",
      "req",
      "-x509",
      "-newkey",
      "rsa:2048",
      "-nodes",
      "-keyout",
      "key.pem",
      "-out",
      "ca.pem",
      "-days",
      "1",
    ],
    ...["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"],
  );
  expect(made.code).toBe(0);
  using server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    tls: { key: sandbox.read("key.pem"), cert: sandbox.read("ca.pem") },
    fetch: (request) => new Response(FILES[new URL(request.url).pathname.slice(1)]),
  });
  const tunnels = [];
  using proxy = await listening(
    createSocketServer((client) =>
      client
        .on("error", () => {})
        .once("data", (head) => {
          tunnels.push(head.toString().split("\r\n")[0]);
          const target = connect(server.port, "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"));
          client.pipe(target.on("error", () => {})).pipe(client);
        }),
    ),
  );
  sandbox.env.LEV_REGISTRY = `https://127.0.0.1:${server.port}`;
  for (const HTTPS_PROXY of [undefined, proxy.url]) {
    Object.assign(sandbox.env, { HTTPS_PROXY, LEV_CA_FILE: undefined });
    expect((await sandbox.tryLev("add", "a::B")).stderr).toContain("set LEV_CA_FILE");
    sandbox.env.LEV_CA_FILE = sandbox.path("ca.pem");
    await sandbox.lev("add", "a::B");
  }
  expect(tunnels).toContain(`CONNECT 127.0.0.1:${server.port} HTTP/1.1`);
  sandbox.env.LEV_REGISTRY = `https://localhost:${server.port}`;
  expect((await sandbox.tryLev("add", "a::B")).stderr).toContain("could not download");
});
