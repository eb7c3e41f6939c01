// A connection through a SOCKS5 proxy (RFC 1928), with a user and password if its URL has them (RFC 1929). undici's own
// client prints that it is experimental, and has timeouts that cannot be set.
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { bareHost } from "./proxy.ts";

const VERSION = 5;
const CONNECT = 1;
const METHOD = { none: 0, password: 2 };
const ADDRESS = { ipv4: 1, name: 3, ipv6: 4 };

function withLength(text: string): number[] {
  return [Buffer.byteLength(text), ...Buffer.from(text)];
}

function addressBytes(host: string): number[] {
  if (isIP(host) === 0) return [ADDRESS.name, ...withLength(host)];
  if (isIP(host) === 4) return [ADDRESS.ipv4, ...host.split(".").map(Number)];
  const [head = "", tail = ""] = bareHost(new URL(`http://[${host}]`).hostname)
    .split("::")
    .map((half) => half.replace(/:?(\w+)/g, (_, group) => group.padStart(4, "0")));
  return [ADDRESS.ipv6, ...Buffer.from(head.padEnd(32 - tail.length, "0") + tail, "hex")];
}

async function negotiate(socket: Socket, { username, password }: URL, host: string, port: number): Promise<void> {
  const receive = async (size: number): Promise<Buffer> => {
    let bytes = socket.read(size);
    while (!bytes && !socket.destroyed) {
      await Promise.race([once(socket, "readable"), once(socket, "close")]);
      bytes = socket.read(size);
    }
    if (bytes?.length === size) return bytes;
    throw socket.errored ?? new Error("the SOCKS proxy closed the connection");
  };
  const ask = async (...bytes: number[]): Promise<number | undefined> => {
    socket.write(Buffer.from(bytes));
    return (await receive(2))[1];
  };
  const methods = username ? [METHOD.none, METHOD.password] : [METHOD.none];
  const method = await ask(VERSION, methods.length, ...methods);
  const credentials = [username, password].map(decodeURIComponent).flatMap(withLength);
  if (method !== METHOD.none && (method !== METHOD.password || (await ask(1, ...credentials)) !== 0))
    throw new Error("the SOCKS proxy wants another user or password");
  const status = await ask(VERSION, CONNECT, 0, ...addressBytes(host), port >> 8, port & 0xff);
  if (status !== 0) throw new Error(`the SOCKS proxy did not connect, and gave the code ${status}`);
  // The answer ends with the proxy's own address and port.
  const [, kind, first = 0] = await receive(3);
  await receive((kind === ADDRESS.ipv4 ? 3 : kind === ADDRESS.ipv6 ? 15 : first) + 2);
}

/** With `socks5h:` the proxy looks the name up, and with `socks5:` lev does. `timeout` is in milliseconds. */
export async function connectThrough(proxy: URL, host: string, port: number, timeout: number): Promise<Socket> {
  const target = proxy.protocol === "socks5h:" ? host : (await lookup(host)).address;
  const socket = connect(Number(proxy.port), bareHost(proxy.hostname));
  const late = Object.assign(new Error("the SOCKS proxy did not answer"), { code: "ETIMEDOUT" });
  const timer = setTimeout(() => socket.destroy(late), timeout);
  try {
    await negotiate(socket, proxy, target, port);
    return socket;
  } catch (thrown) {
    socket.destroy();
    throw thrown;
  } finally {
    clearTimeout(timer);
  }
}
