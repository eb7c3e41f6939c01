// Proxies and TLS. Every server is on loopback, and each proxy leads to the test's own server whatever it is asked for.
import { expect, test } from "bun:test";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect, createServer as createSocketServer } from "node:net";
import { APP, publicFiles, sourceRelease } from "../scripts/lib/releases.ts";
import { listening } from "./support/listening.ts";
import { Sandbox } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const FILES = publicFiles([sourceRelease("a::B")]);

function serveFiles(tls) {
  const fetch = (request) => new Response(FILES[new URL(request.url).pathname.slice(1)]);
  return Bun.serve({ hostname: "127.0.0.1", port: 0, tls, fetch });
}

/** `greet` talks to a client until its bytes are to be passed on to `server`, and returns what it asked for. */
async function proxyTo(server, greet) {
  const asked = [];
  const serve = async (client) => {
    client.on("error", () => {});
    asked.push(await greet(client, async () => (await once(client, "data"))[0]));
    client.pipe(connect(server.port, "127.0.0.1").on("error", () => {})).pipe(client);
  };
  return { ...(await listening(createSocketServer((client) => serve(client).catch(() => {})))), asked };
}

async function tunnel(client, next) {
  const head = await next();
  client.write("HTTP/1.1 200 OK\r\n\r\n");
  return head.toString().split("\r\n")[0];
}

async function socks(client, next) {
  const hasPassword = (await next()).subarray(2).includes(2);
  client.write(Buffer.from([5, hasPassword ? 2 : 0]));
  const login = hasPassword ? await next() : Buffer.alloc(0);
  if (hasPassword) client.write(Buffer.from([1, 0]));
  const request = await next();
  client.write(Buffer.from([5, 0, 0, 1, 127, 0, 0, 1, 0, 0]));
  return Buffer.concat([login, request]).toString("latin1");
}

/** It answers in the registry's place. */
async function forwardingProxy() {
  const asked = [];
  const server = createServer((request, response) => {
    asked.push([request.url, request.headers["proxy-authorization"]].join(" ").trim());
    response.end(FILES[new URL(request.url).pathname.slice(1)]);
  });
  return { ...(await listening(server)), asked };
}

/** What the proxy is first asked for by lev, and by curl. */
async function askedBy(sandbox, proxy, url, variables) {
  const plain = sandbox.env;
  sandbox.env = { ...plain, ...variables, LEV_REGISTRY: url, LEV_HTTP_RETRIES: "0" };
  await sandbox.lev("add", "a::B");
  const [lev] = proxy.asked.splice(0);
  expect((await sandbox.run("curl", "-q", "-sSg", `${url}/config.json`)).stderr).toBe("");
  sandbox.env = plain;
  return { lev, curl: proxy.asked.splice(0)[0] };
}

testWith("curl")("the proxy variables mean what they mean to curl", async () => {
  using server = serveFiles();
  using proxy = await forwardingProxy();
  using sandbox = new Sandbox(APP);
  const [http_proxy, unused] = [proxy.url, `socks5h://127.0.0.1:${proxy.port}`];
  for (const [host, isProxied, variables] of [
    ["127.0.0.1", true, { http_proxy: `127.0.0.1:${proxy.port}`, https_proxy: unused, all_proxy: unused }],
    ["127.0.0.1", true, { ALL_PROXY: `me:p%40ss%@localhost:${proxy.port}`, HTTPS_PROXY: "not a URL" }],
    ["127.0.0.1", false, { https_proxy: unused }],
    ["127.0.0.1", false, { http_proxy: unused, NO_PROXY: "::1, 127.0.0.0/8" }],
    ["127.0.0.1", true, { http_proxy, no_proxy: "127.0.0.2/31,127.0.0.1/99,0.0.1,localhost", NO_PROXY: "*" }],
    ["127.0.0.1", false, { http_proxy, no_proxy: "*" }],
    ["localhost", false, { http_proxy, no_proxy: "other,.LOCALHOST" }],
    ["localhost", true, { http_proxy, no_proxy: "host,127.0.0.0/8" }],
  ]) {
    const { lev, curl } = await askedBy(sandbox, proxy, `http://${host}:${server.port}`, variables);
    expect([lev, lev !== undefined], JSON.stringify(variables)).toEqual([curl, isProxied]);
  }
  // These two go beyond curl: the variable in upper case, and a port in the list.
  Object.assign(sandbox.env, { LEV_REGISTRY: server.url.origin, HTTP_PROXY: proxy.url });
  for (const port of [server.port, proxy.port]) {
    sandbox.env.NO_PROXY = `127.0.0.1:${port}`;
    await sandbox.lev("update");
    expect(proxy.asked.length > 0).toBe(port === proxy.port);
  }
  sandbox.env.HTTP_PROXY = `socks4://me:secret@127.0.0.1:${proxy.port}`;
  const { stderr } = await sandbox.tryLev("update");
  expect(stderr).toContain("HTTP_PROXY does not name a proxy that lev can use");
  expect(stderr).not.toContain("secret");
});

testWith("curl")("a SOCKS5 proxy gets the same request from lev as from curl", async () => {
  using server = serveFiles();
  using proxy = await proxyTo(server, socks);
  using sandbox = new Sandbox(APP);
  for (const [host, start] of [
    ["localhost", "socks5h://me:p%40ss@"],
    ["127.0.0.1", "socks5://"],
    ["[::1]", "socks5://"],
  ]) {
    const all_proxy = `${start}127.0.0.1:${proxy.port}`;
    const { lev, curl } = await askedBy(sandbox, proxy, `http://${host}:${server.port}`, { all_proxy });
    expect([lev, typeof lev]).toEqual([curl, "string"]);
  }
});

const stay = () => new Promise(() => {});
const halfAnswer = (client, next) =>
  next().then(() => stay(client.write("HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nhalf")));

test.concurrent.each([
  ["before its answer", "http", "http", stay],
  ["in its answer", "http", "http", halfAnswer],
  ["before a tunnel", "https", "http", stay],
  ["in a tunnel", "https", "http", (client, next) => tunnel(client, next).then(stay)],
  ["in the SOCKS greeting", "http", "socks5h", stay],
  ["after the SOCKS greeting", "https", "socks5h", (client, next) => socks(client, next).then(stay)],
])(
  "the timeout applies behind a proxy that falls silent %s",
  async (_, scheme, proxyScheme, greet) => {
    using proxy = await proxyTo(undefined, greet);
    using sandbox = new Sandbox(APP);
    Object.assign(sandbox.env, {
      LEV_REGISTRY: `${scheme}://127.0.0.1:${proxy.port}`,
      [`${scheme}_proxy`]: `${proxyScheme}://127.0.0.1:${proxy.port}`,
      LEV_HTTP_TIMEOUT: "0.5",
      LEV_HTTP_RETRIES: "0",
    });
    const { code, stderr } = await sandbox.tryLev("add", "a::B");
    expect([code, stderr]).toEqual([1, expect.stringContaining("silent for 0.5 s")]);
  },
  60_000,
);

testWith("openssl")("TLS needs a trusted authority, also through a proxy", async () => {
  using sandbox = new Sandbox(APP);
  const made = await sandbox.run(
    ..."openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -days 1 -subj /CN=test".split(" "),
    ...["-addext", "subjectAltName=IP:127.0.0.1"],
  );
  expect(made.code).toBe(0);
  using server = serveFiles({ key: sandbox.read("key.pem"), cert: sandbox.read("ca.pem") });
  using proxy = await proxyTo(server, tunnel);
  using socksProxy = await proxyTo(server, socks);
  for (const HTTPS_PROXY of [undefined, proxy.url, `socks5h://127.0.0.1:${socksProxy.port}`]) {
    Object.assign(sandbox.env, { HTTPS_PROXY, LEV_CA_FILE: undefined, LEV_REGISTRY: server.url.origin });
    expect((await sandbox.tryLev("add", "a::B")).stderr).toContain("set LEV_CA_FILE");
    sandbox.env.LEV_CA_FILE = sandbox.path("ca.pem");
    await sandbox.lev("add", "a::B");
    sandbox.env.LEV_REGISTRY = `https://localhost:${server.port}`;
    expect((await sandbox.tryLev("add", "a::B")).stderr).toContain("could not download");
  }
  expect(proxy.asked).toContain(`CONNECT 127.0.0.1:${server.port} HTTP/1.1`);
  expect(socksProxy.asked.join()).toContain("localhost");
});
