// `lev registry serve`: its API, accounts and limits.
import { expect, test } from "bun:test";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { RateLimit } from "../registry/limits.ts";
import { archiveOf, rawArchive, sourceRelease, uploadOf } from "../scripts/lib/releases.ts";
import { freePort, startNginx } from "../scripts/lib/servers.ts";
import { hashContent } from "../src/support/hash.ts";
import { ServedSandbox } from "./support/registry.ts";
import { filesIn, LEV, REPOSITORY } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";

const refusal = async (sandbox, ...args) => {
  const { code, stderr } = await sandbox.tryLev(...args);
  expect(code, stderr).toBe(1);
  return stderr;
};

test.concurrent("every command works against the server, and every write is logged", async () => {
  await using sandbox = await ServedSandbox.start();
  const [first, second] = [await sandbox.token("first"), await sandbox.token("second")];
  sandbox.env.LEV_REGISTRY = undefined;
  sandbox.write({ [join(sandbox.env.LEV_HOME, "config.toml")]: `[registries]\nteam = "${sandbox.url}/"\n` });
  const team = ["--registry", "team"];
  await sandbox.newLibrary();
  expect(await refusal(sandbox, "publish", "-C", "B", ...team)).toContain("needs a token");
  expect(await refusal(sandbox, "login", "lev_wrong", ...team)).toContain("not known here");
  const login = Bun.spawn([LEV, "login", ...team], {
    env: { ...process.env, ...sandbox.env },
    stdin: Buffer.from(`${first}\n`),
    stderr: "pipe",
  });
  expect(await login.stderr.text()).toContain("as first");
  expect(statSync(join(sandbox.env.LEV_HOME, "credentials.toml")).mode & 0o777).toBe(0o600);

  await sandbox.lev("publish", "-C", "B", ...team);
  sandbox.env.CXXFLAGS = "-fno-rtti";
  await sandbox.lev("publish", "-C", "B", "--add-build", ...team);
  await sandbox.lev("add", "a::B", ...team);
  expect(await sandbox.tryLev("run")).toMatchObject({ code: 7, stderr: expect.not.stringContaining("Compiling a::B") });
  expect((await sandbox.lev("search", "b", ...team)).stdout).toContain("a::B  0.1.0");
  expect((await sandbox.lev("info", "a::B", ...team)).stdout).toContain("RTTI: off");
  expect(await refusal(sandbox, "info", "a::C", ...team)).toContain("did you mean `a::B`?");

  sandbox.env.LEV_TOKEN = second;
  for (const args of [
    ["yank", "a::B@0.1.0"],
    ["owner", "add", "a", "second"],
  ])
    expect(await refusal(sandbox, ...args, ...team)).toContain("second is not an owner of `a`, which belongs to first");
  sandbox.env.LEV_TOKEN = undefined;
  expect(await refusal(sandbox, "owner", "remove", "a", "first", ...team)).toContain("the last owner");
  expect(await refusal(sandbox, "owner", "add", "a", "nobody", ...team)).toContain("no user `nobody`");
  await sandbox.lev("owner", "add", "a::B", "Second", ...team);
  await sandbox.lev("owner", "remove", "a", "first", ...team);
  await sandbox.lev("logout", ...team);
  expect((await sandbox.lev("owner", "list", "a", ...team)).stdout).toBe("second\n");
  sandbox.env.LEV_TOKEN = second;
  await sandbox.lev("yank", "a::B@0.1.0", ...team);
  expect((await sandbox.lev("search", "b", ...team)).stdout).toBe("");
  await sandbox.lev("yank", "a::B@0.1.0", "--undo", ...team);

  const log = sandbox.read("registry/audit.jsonl").trim().split("\n").map(JSON.parse).slice(2);
  expect(log.filter((each) => !each.refused).map(({ action, user }) => `${action} ${user}`)).toEqual([
    ...["publish first", "add-build first", "owner-add first", "owner-remove first", "yank second", "unyank second"],
  ]);
  expect(log.filter((each) => each.refused)).toHaveLength(4);
  const stored = filesIn(sandbox.path("registry"), "**", true).map((path) => sandbox.read(`registry/${path}`));
  expect(stored.filter((text) => text.includes(first) || text.includes(second))).toEqual([]);
  expect(statSync(sandbox.path("registry/accounts.sqlite")).mode & 0o777).toBe(0o600);
});

test.concurrent("tokens have scopes, expire and are revoked; names have owners in any letter case", async () => {
  await using sandbox = await ServedSandbox.start();
  const [owner, other] = [await sandbox.token("owner"), await sandbox.token("other")];
  const brief = await sandbox.token("owner", "--expires", "1s");
  expect(await sandbox.upload(await sandbox.token("owner", "--scopes", "read,yank"), sourceRelease("a::B"))).toBe(
    "403 the token lacks the scope `publish`",
  );
  expect(await sandbox.upload(other, sourceRelease("a::B", "1.0.0", { files: { "src/x.cppl": "" } }))).toStartWith(
    "400",
  );
  expect(await sandbox.upload(owner, sourceRelease("a::B"))).toBe("201");
  expect(await sandbox.upload(other, sourceRelease("A::C"))).toStartWith("403 other is not an owner of `a`");
  expect(await sandbox.upload(owner, sourceRelease("A::b", "2.0.0"))).toMatch(/^409 .* letter case/);
  expect(await sandbox.upload(owner, sourceRelease("a::B", "1.0.0+b"))).toMatch(/^409 .* never replaced/);
  expect(await sandbox.upload(await sandbox.token("keeper", "--scopes", "admin"), sourceRelease("a::C"))).toBe("201");
  await Bun.sleep(1000);
  expect(await sandbox.upload(brief, sourceRelease("a::D"))).toBe("401 the token is expired");
  const list = (await sandbox.lev("registry", "token", "list", "--dir", "registry")).stdout;
  expect(list).toMatch(/owner +read,publish,yank,owner .* expired/);
  await sandbox.lev("registry", "token", "revoke", /^(\w+) +other/m.exec(list)[1], "--dir", "registry");
  expect(await sandbox.upload(other, sourceRelease("z::Z"))).toBe("401 the token is revoked");
  for (const flags of [
    ["--scopes", "all"],
    ["--expires", "2001-01-01"],
  ])
    expect((await sandbox.tryLev("registry", "token", "add", "x", "--dir", "registry", ...flags)).code).toBe(2);
});

test.concurrent("the server checks each upload itself, and keeps nothing of one that it refuses", async () => {
  await using sandbox = await ServedSandbox.start();
  const token = await sandbox.token("owner");
  const good = sourceRelease("a::B");
  const withInterface = (archive) => ({
    release: { ...good.release, interface: hashContent(archive) },
    archives: [archive, good.archives[1]],
  });
  const units = [{ name: "other::Unit", isPlain: false, imports: [], bodyImports: [], object: "objects/a.o" }];
  const objects = archiveOf({ "build.json": JSON.stringify({ format: 1, units }), "objects/a.o": "\x7fELF" });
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
  const body = uploadOf(good);
  const cases = [
    ["cannot name a package", sourceRelease("a::class")],
    ["is not a version", sourceRelease("a::B", "1.0")],
    ["its URL says", sourceRelease("a::C"), body],
    ["its manifest says that it is a::B 1.0.0", { ...good, release: { ...good.release, version: "2.0.0" } }],
    ["other dependencies", { ...good, release: { ...good.release, dependencies: { c: "1" } } }],
    ["`release.registries.c` is not valid", sourceRelease("a::B", "1.0.0", { registries: { c: "/etc" } })],
    ["does not have the SHA-256", good, Buffer.concat([body.subarray(0, -1), Buffer.from("x")])],
    ["ends before", good, body.subarray(0, -1)],
    ["goes on after", good, Buffer.concat([body, Buffer.from("x")])],
    ["its first line", good, Buffer.from("hello\n")],
    ["not those that it names", { ...good, archives: good.archives.slice(1) }],
    ["leads outside it", withInterface(rawArchive([{ path: "../x" }]))],
    ["is refused", withInterface(Buffer.from("no archive"))],
    ["it has no manifest", withInterface(archiveOf({ "README.md": "" }))],
    ["`a::Bad` lies outside its namespace", sourceRelease("a::B", "1.0.0", { files: { "src/a/Bad.cppl": "" } })],
    [
      "`other::Unit` lies outside",
      { release: { ...good.release, builds: [build] }, archives: [...good.archives, objects] },
    ],
  ];
  for (const [message, made, bytes] of cases) {
    const answer = await sandbox.upload(token, made, bytes);
    expect(answer).toStartWith("400");
    expect(answer).toContain(message);
  }
  expect(filesIn(sandbox.path("registry"), "{public,incoming}/**", true)).toEqual(["public/config.json"]);
});

test.concurrent("files come with ETags, ranges and cache headers, and search comes in pages", async () => {
  await using sandbox = await ServedSandbox.start();
  const token = await sandbox.token("owner");
  const made = sourceRelease("a::B", "1.0.0", { description: "Reads Json" });
  for (const each of [made, sourceRelease("a::json"), sourceRelease("a::C", "1.0.0", { keywords: ["json"] })])
    await sandbox.upload(token, each);
  const index = await sandbox.get("/index/a/b.jsonl");
  const files = [
    ["/index/a/b.jsonl", Buffer.from(await index.bytes()), "no-cache"],
    [`/archives/${made.release.interface}.tar.gz`, made.archives[0], "immutable"],
  ];
  for (const [path, content, caching] of files) {
    const { headers } = await sandbox.get(path);
    expect(headers.get("cache-control")).toContain(caching);
    expect((await sandbox.get(path, { "if-none-match": `"other", W/${headers.get("etag")}` })).status).toBe(304);
    const part = async (range, more) => {
      const response = await sandbox.get(path, { range, ...more });
      return [response.status, response.headers.get("content-range"), Buffer.from(await response.bytes())];
    };
    const { length } = content;
    expect(await part("bytes=5-9")).toEqual([206, `bytes 5-9/${length}`, content.subarray(5, 10)]);
    expect(await part("bytes=0-")).toEqual([206, `bytes 0-${length - 1}/${length}`, content]);
    expect(await part("bytes=-3")).toEqual([206, `bytes ${length - 3}-${length - 1}/${length}`, content.subarray(-3)]);
    expect(await part(`bytes=${length}-`)).toEqual([416, `bytes */${length}`, Buffer.alloc(0)]);
    expect(await part("bytes=5-9", { "if-range": '"other"' })).toEqual([200, null, content]);
    expect((await fetch(sandbox.url + path, { method: "HEAD" })).headers.get("content-length")).toBe(String(length));
  }
  await sandbox.lev("yank", "a::B@1.0.0", "--registry", "./registry");
  expect((await sandbox.get("/index/a/b.jsonl", { "if-none-match": index.headers.get("etag") })).status).toBe(200);
  const search = async (query) => (await sandbox.get(`/api/v1/search?${query}`)).json();
  expect((await search("q=JSON")).total).toBe(2);
  await sandbox.lev("yank", "a::B@1.0.0", "--undo", "--registry", "./registry");
  expect((await search("q=JSON&per_page=2")).packages.map((each) => each.name)).toEqual(["a::json", "a::C"]);
  expect(await search("q=JSON&per_page=2&page=2")).toMatchObject({ total: 3, packages: [{ name: "a::B" }] });
  expect((await search("page=0")).error.message).toContain("`page` must be");
  for (const path of [
    "/accounts.sqlite",
    "/audit.jsonl",
    "/index/..%2F..%2Faudit.jsonl",
    "/index/%ff",
    "/api/v1/nothing",
  ])
    expect((await sandbox.get(path)).status).toBe(404);
});

test.concurrent("--private asks for a token on every read except the health check", async () => {
  await using sandbox = await ServedSandbox.start("--private");
  const [owner, reader] = [await sandbox.token("owner"), await sandbox.token("reader", "--scopes", "read")];
  const made = sourceRelease("a::B");
  await sandbox.upload(owner, made);
  const paths = [
    "/",
    "/packages/a::B",
    "/config.json",
    "/index/a/b.jsonl",
    `/archives/${made.release.source}.tar.gz`,
    "/api/v1/search",
    "/api/v1/owners/a",
  ];
  for (const path of [...paths, "/index/no/such.jsonl"]) expect((await sandbox.get(path)).status).toBe(401);
  for (const path of paths) {
    const { status, headers } = await sandbox.get(path, { authorization: `Basic ${btoa(`any:${reader}`)}` });
    expect([status, headers.get("cache-control")]).toEqual([200, expect.stringMatching(/private|no-store/)]);
  }
  expect((await sandbox.get("/api/v1/health")).status).toBe(200);
  const asBrowser = { method: "PUT", headers: { authorization: `Basic ${btoa(`any:${owner}`)}` } };
  expect((await fetch(`${sandbox.url}/api/v1/packages/a::B/1.0.0/yank`, asBrowser)).status).toBe(401);
  expect(await refusal(sandbox, "add", "a::B")).toContain("lev login");
  await sandbox.lev("login", reader);
  await sandbox.lev("add", "a::B");
  expect((await sandbox.tryLev("run")).code).toBe(7);
});

test.concurrent("a request over the size or rate limit is refused at once, with the reason", async () => {
  await using sandbox = await ServedSandbox.start("--max-upload", "1K", "--write-rate", "2", "--query-rate", "6");
  Object.assign(sandbox.env, { LEV_TOKEN: await sandbox.token("owner"), LEV_HTTP_RETRIES: "0" });
  await sandbox.newLibrary();
  expect(await refusal(sandbox, "publish", "-C", "B")).toMatch(/the limit is 1.0 KiB\nhelp: .*--max-upload/);
  // The body never comes, so the answer cannot have waited for it.
  const answer = Promise.withResolvers();
  const socket = await Bun.connect({
    hostname: "127.0.0.1",
    port: Number(new URL(sandbox.url).port),
    socket: { data: (_, data) => answer.resolve(String(data)) },
  });
  socket.write(
    `PUT /api/v1/packages/a::B/1.0.0 HTTP/1.1\r\nhost: x\r\nauthorization: Bearer ${sandbox.env.LEV_TOKEN}\r\ncontent-length: 999999999\r\n\r\n`,
  );
  expect(await answer.promise).toStartWith("HTTP/1.1 413");
  socket.end();
  await refusal(sandbox, "yank", "a::B@1.0.0");
  expect(await refusal(sandbox, "yank", "a::B@1.0.0")).toMatch(
    /the limit is 2 writes a minute\nhelp: try again in \d+ s/,
  );
  const pages = await Promise.all(Array.from({ length: 10 }, () => sandbox.get("/")));
  expect(Number(pages.find(({ status }) => status === 429).headers.get("retry-after"))).toBeGreaterThan(0);
  expect((await sandbox.get("/config.json")).status).toBe(200);
});

test("each client's rate limit refills evenly", () => {
  let now = 0;
  const limit = new RateLimit(3, "things", () => now);
  for (const client of ["a", "a", "a", "b"]) limit.take(client);
  expect(() => limit.take("a")).toThrow(expect.objectContaining({ seconds: 20 }));
  now = 20_000;
  limit.take("a");
  expect(() => limit.take("a")).toThrow("3 things a minute");
});

testWith("/usr/sbin/nginx", "openssl")(
  "nginx, set up as the docs say, serves reads with no lev behind it",
  async () => {
    await using sandbox = await ServedSandbox.start("--trust-proxy");
    await sandbox.run(
      ..."openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1".split(
        " ",
      ),
    );
    const port = freePort();
    const block = /```nginx\n(.*?)```/s
      .exec(readFileSync(join(REPOSITORY, "docs/registry.md"), "utf8"))[1]
      .replace("listen 443", `listen 127.0.0.1:${port}`)
      .replaceAll("/etc/ssl/lev", sandbox.root)
      .replaceAll("/srv/registry", sandbox.path("registry"))
      .replace("http://127.0.0.1:8080", sandbox.url);
    await using _nginx = await startNginx(sandbox.path("nginx"), port, block);
    Object.assign(sandbox.env, {
      LEV_REGISTRY: `https://127.0.0.1:${port}`,
      LEV_CA_FILE: sandbox.path("cert.pem"),
      LEV_TOKEN: await sandbox.token("someone-in-particular"),
    });
    await sandbox.newLibrary();
    await sandbox.lev("publish", "-C", "B");
    await sandbox.server.stop();
    await sandbox.lev("add", "a::B");
    expect(await sandbox.tryLev("run")).toMatchObject({
      code: 7,
      stderr: expect.not.stringContaining("Compiling a::B"),
    });
    const served = filesIn(sandbox.path("registry/public"), "**", true);
    expect(
      served.filter((path) => !/^(config\.json|index\/a\/b\.jsonl|archives\/\w{64}\.tar\.gz)$/.test(path)),
    ).toEqual([]);
    expect(sandbox.read("registry/public/index/a/b.jsonl")).not.toContain("someone-in-particular");

    const plainPort = freePort();
    await using plain = await startNginx(
      sandbox.path("plain"),
      plainPort,
      `server { listen 127.0.0.1:${plainPort}; root ${sandbox.path("registry/public")}; }`,
    );
    expect(await refusal(sandbox, "yank", "a::B@0.1.0", "--registry", plain.url)).toContain("can only be read from");
  },
);
