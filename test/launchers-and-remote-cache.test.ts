// Launchers and the remote cache, with real servers on loopback.
import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { freePort, startServer } from "../scripts/lib/servers.ts";
import { filesIn } from "./support/sandbox.ts";
import { testWith } from "./support/tools.ts";
import { output, wideProject } from "./support/wide-project.ts";

const NO_PROXY = { NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" };

testWith("distcc", "distccd")("distcc compiles on its daemons, and the build survives a daemon that dies", async () => {
  using sandbox = wideProject({}, "#include <utility>\n");
  const ports = [freePort(), freePort()];
  const logs = ports.map((port) => `${sandbox.scratch}/${port}.log`);
  // Started as root, distccd becomes another user, who must reach its log.
  for (const log of logs) sandbox.write({ [log]: "" });
  await sandbox.run("chmod", "a+rwX", sandbox.scratch, ...logs);
  const daemon = (index) =>
    startServer(
      [
        "distccd",
        "--daemon",
        "--no-detach",
        "--listen",
        "127.0.0.1",
        "--allow",
        "127.0.0.1",
        "--port",
        `${ports[index]}`,
        "--jobs",
        "2",
        "--log-file",
        logs[index],
        "--log-level",
        "info",
      ],
      ports[index],
    );
  await using first = await daemon(0);
  await using second = await daemon(1);
  const hosts = ports.map((port) => `127.0.0.1:${port}/1`).join(" ");
  Object.assign(sandbox.env, { LEV_LAUNCHER: "distcc", DISTCC_HOSTS: hosts, DISTCC_DIR: `${sandbox.scratch}/distcc` });
  sandbox.write({ [`${sandbox.env.DISTCC_DIR}/.keep`]: "" });
  const compiles = () => logs.map((log) => sandbox.read(log).match(/COMPILE_OK/g)?.length ?? 0);
  const cold = await sandbox.lev("run", "-j", "2");
  expect(cold.stdout).toBe("12");
  expect(cold.stderr).not.toContain("Precompiling");
  expect(compiles()[0] + compiles()[1]).toBe(cold.stderr.match(/Compiling/g).length);
  expect(Math.min(...compiles())).toBeGreaterThan(0);

  sandbox.replace("A.cppl", "return 1;", "return   missing;");
  expect((await sandbox.tryLev("build")).stderr).toContain("A.cppl:2:24");
  await first.stop("SIGKILL");
  sandbox.replace("A.cppl", "missing", "2");
  expect(await output(sandbox)).toBe("13");
  await second.stop("SIGKILL");
  sandbox.replace("B.cppl", "1;", "2;");
  expect(await sandbox.lev("run", "-q")).toMatchObject({
    stdout: "14",
    stderr: expect.stringMatching(/^warning: the launcher reported a problem/),
  });
});

testWith("ccache")("with ccache each unit is compiled alone, and a rebuild gets cache hits", async () => {
  using sandbox = wideProject();
  Object.assign(sandbox.env, { LEV_LAUNCHER: "ccache", CCACHE_DIR: `${sandbox.scratch}/ccache` });
  expect(await sandbox.compiled()).toHaveLength(13);
  await sandbox.run("rm", "-r", "target", sandbox.env.LEV_HOME);
  expect(await output(sandbox)).toBe("12");
  const hits = [
    ...(await sandbox.run("ccache", "--print-stats")).stdout.matchAll(/^(?:direct|preprocessed)_cache_hit\t(\d+)/gm),
  ];
  expect(hits.reduce((sum, match) => sum + Number(match[1]), 0)).toBe(13);
});

test.concurrent("a launcher that is missing is named, and one that fails is bypassed", async () => {
  using sandbox = wideProject();
  sandbox.env.LEV_LAUNCHER = "no-such-launcher";
  expect((await sandbox.tryLev("build")).stderr).toContain(
    "`no-such-launcher`, which LEV_LAUNCHER names, was not found",
  );
  sandbox.env.LEV_LAUNCHER = "false";
  expect(await output(sandbox)).toBe("12");
});

function nginx(sandbox, port) {
  const folder = `${sandbox.scratch}/nginx`;
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (name) => `${name}_temp_path ${folder}/temp;`,
  );
  sandbox.write({
    [`${folder}/cache/.keep`]: "",
    [`${folder}/nginx.conf`]: `daemon off; master_process off; pid ${folder}/pid; events {}
      http { access_log off; ${temporary.join(" ")}
        server { listen 127.0.0.1:${port}; root ${folder}; location /cache/ { dav_methods PUT; client_max_body_size 0; } } }`,
  });
  return startServer(["nginx", "-e", "stderr", "-c", `${folder}/nginx.conf`], port);
}

testWith("nginx")("with a remote cache on nginx, a second checkout at another path compiles nothing", async () => {
  using first = wideProject({}, "#include <utility>\n");
  const port = freePort();
  await using _ = await nginx(first, port);
  const stored = `${first.scratch}/nginx/cache`;
  const checkout = (settings = {}) => {
    const sandbox = wideProject({ "A.cppl": first.read("A.cppl") }, "#include <utility>\n");
    Object.assign(sandbox.env, NO_PROXY, { LEV_REMOTE_CACHE: `http://127.0.0.1:${port}/cache` }, settings);
    return sandbox;
  };
  using reader = checkout();
  await reader.lev("build");
  expect(filesIn(stored, "*")).toEqual([]);

  using writer = checkout({ LEV_REMOTE_CACHE_WRITE: "1" });
  await writer.lev("build", "-j", "2");
  using second = checkout();
  const { stdout, stderr } = await second.lev("run", "-j", "3");
  expect(stdout).toBe("12");
  expect(stderr).toContain("Restored 13 units");
  expect(stderr).not.toMatch(/ompiling/);
  expect((await second.run("readelf", "--debug-dump=info", "target/debug/work")).stdout).toMatch(
    new RegExp(`comp_dir.*: ${second.root}\n`),
  );

  // The server returns objects, and then entries, that decompress to the wrong content.
  for (const pattern of ["objects-*", "entries-*"]) {
    for (const name of filesIn(stored, pattern)) writeFileSync(`${stored}/${name}`, Bun.zstdCompressSync("wrong"));
    using third = checkout();
    expect((await third.compiled()).length).toBeGreaterThan(0);
    expect(await output(third)).toBe("12");
  }
});

test.concurrent("a remote cache that is dead, silent or refusing gives one warning", async () => {
  const silent = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const refusing = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: ({ method }) => new Response("", { status: method === "PUT" ? 403 : 404 }),
  });
  try {
    for (const port of [freePort(), silent.port, refusing.port]) {
      using sandbox = wideProject();
      Object.assign(sandbox.env, NO_PROXY, {
        LEV_REMOTE_CACHE: `http://user:secret@127.0.0.1:${port}`,
        LEV_REMOTE_CACHE_WRITE: "1",
      });
      const { stdout, stderr } = await sandbox.lev("run", "-q");
      expect(stdout).toBe("12");
      expect(stderr).toMatch(/^warning: the remote cache http:\/\/127\.0\.0\.1:\d+ cannot be [^\n]*\n$/);
    }
  } finally {
    silent.stop(true);
    await refusing.stop(true);
  }
});
