/** A port on loopback that was free a moment ago. */
export function freePort() {
  const listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const { port } = listener;
  listener.stop(true);
  return port;
}

/** Starts a server and waits until it listens. Use it with `await using`, which ends it. */
export async function startServer(command, port) {
  const child = Bun.spawn(command, { stdout: "ignore", stderr: "pipe", detached: true });
  const stop = async (signal = "SIGTERM") => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, signal);
    await child.exited;
  };
  for (let tries = 0; ; tries++) {
    const socket = await Bun.connect({ hostname: "127.0.0.1", port, socket: { data() {} } }).catch(() => undefined);
    socket?.end();
    if (socket) return { stop, [Symbol.asyncDispose]: () => stop() };
    if (child.exitCode !== null || tries > 500)
      throw new Error(`${command[0]} did not start: ${await stop().then(() => new Response(child.stderr).text())}`);
    await Bun.sleep(20);
  }
}
