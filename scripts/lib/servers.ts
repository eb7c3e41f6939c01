// Servers on loopback, for the tests and the benchmarks. Use each with `await using`, which ends it.
import { join } from "node:path";
import type { Subprocess } from "bun";
import { writeFile } from "../../src/support/files.ts";
import { LEV } from "./tools.ts";

export interface Running extends AsyncDisposable {
  url: string;
  pid: number;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** A port that was free a moment ago. */
export function freePort(): number {
  const listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const { port } = listener;
  listener.stop(true);
  return port;
}

function running(child: Subprocess, url: string): Running {
  const stop = async (signal: NodeJS.Signals = "SIGTERM"): Promise<void> => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, signal);
    await child.exited;
  };
  return { url, pid: child.pid, stop, [Symbol.asyncDispose]: () => stop() };
}

/** Starts a server and waits until it listens. */
export async function startServer(command: string[], port: number): Promise<Running> {
  const child = Bun.spawn(command, { stdout: "ignore", stderr: "pipe", detached: true });
  const server = running(child, `http://127.0.0.1:${port}`);
  for (let tries = 0; ; tries++) {
    const socket = await Bun.connect({ hostname: "127.0.0.1", port, socket: { data() {} } }).catch(() => undefined);
    socket?.end();
    if (socket) return server;
    if (child.exitCode !== null || tries > 500)
      throw new Error(
        `${command[0]} did not start: ${await server.stop().then(() => new Response(child.stderr).text())}`,
      );
    await Bun.sleep(20);
  }
}

/** `lev registry serve` on a port of its own choice. `prefix` is a command that runs it. */
export async function serveRegistry(folder: string, flags: string[] = [], prefix: string[] = []): Promise<Running> {
  const child = Bun.spawn([...prefix, LEV, "registry", "serve", "--dir", folder, "--port", "0", ...flags], {
    stderr: "pipe",
    detached: true,
  });
  const said = Buffer.from((await child.stderr.getReader().read()).value ?? []).toString();
  const url = /http:\S+/.exec(said)?.[0];
  if (!url) throw new Error(`the registry did not start: ${said}`);
  return running(child, url);
}

/** nginx with one `server` block, and its own files in `folder`. */
export function startNginx(folder: string, port: number, server: string): Promise<Running> {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${folder};`);
  const user = process.getuid?.() === 0 ? "user root;" : "";
  const config = `${user} daemon off; pid ${folder}/pid; worker_processes auto; events {}
http { access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000; ${temporary.join(" ")}\n${server}\n}\n`;
  writeFile(join(folder, "nginx.conf"), config);
  return startServer([Bun.which("nginx") ?? "/usr/sbin/nginx", "-e", "stderr", "-c", join(folder, "nginx.conf")], port);
}
