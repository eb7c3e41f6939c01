import { Readable } from "node:stream";
import { rootCertificates } from "node:tls";
// Under Bun, the bare name "undici" is a built-in substitute that ignores agents.
import { Agent, buildConnector, type Dispatcher, Pool, ProxyAgent, request } from "undici/index.js";
import { formatBytes } from "./bytes.ts";
import { getOrCreate } from "./concurrency.ts";
import { fail } from "./diagnostic.ts";
import { readIfExists } from "./files.ts";
import { bareHost, proxyFor } from "./proxy.ts";
import { connectThrough } from "./socks.ts";
import { VERSION } from "./version.ts";

export interface HttpOptions {
  method?: "GET" | "PUT" | "POST" | "DELETE";
  headers?: Record<string, string>;
  /** Sent to the URL's own origin, and to no other that it redirects to. */
  authorization?: string;
  body?: readonly Uint8Array[];
  /** How long the server may stay silent, in milliseconds. */
  timeout: number;
  signal?: AbortSignal;
  onProgress?(received: number, total: number | undefined): void;
}

export interface HttpAnswer {
  status: number;
  content: Buffer;
  header(name: string): string | undefined;
}

const MAX_BYTES = 1024 ** 3;
const MAX_REDIRECTS = 5;
const MAX_CONNECTIONS = 16;

const dispatchers = new Map<string, Dispatcher>();

/** The built-in certificate authorities with the user's own, or undefined if the user has none. */
function trustedCertificates(): string[] | undefined {
  const own = ["LEV_CA_FILE", "SSL_CERT_FILE", "NODE_EXTRA_CA_CERTS"].flatMap((variable) => {
    const path = process.env[variable];
    const text = path ? readIfExists(path)?.toString() : undefined;
    if (path && variable === "LEV_CA_FILE" && !text?.includes("BEGIN CERTIFICATE"))
      fail(`LEV_CA_FILE names ${path}, which ${text === undefined ? "does not exist" : "holds no PEM certificate"}`);
    return text ?? [];
  });
  return own.length > 0 ? [...rootCertificates, ...own] : undefined;
}

function socksConnector(proxy: URL, timeout: number, secure: buildConnector.connector): buildConnector.connector {
  return (options, done) => {
    const isSecure = options.protocol === "https:";
    connectThrough(proxy, bareHost(options.hostname), Number(options.port) || (isSecure ? 443 : 80), timeout).then(
      (socket) => (isSecure ? secure({ ...options, httpSocket: socket }, done) : done(null, socket)),
      (thrown) => done(thrown, null),
    );
  };
}

function makeDispatcher(proxy: URL | undefined, timeout: number): Dispatcher {
  const tls = { ca: trustedCertificates(), timeout };
  const limits = {
    maxResponseSize: MAX_BYTES,
    connections: MAX_CONNECTIONS,
    headersTimeout: timeout,
    bodyTimeout: timeout,
  };
  if (!proxy) return new Agent({ ...limits, connect: tls });
  if (proxy.protocol.startsWith("socks"))
    return new Agent({ ...limits, connect: socksConnector(proxy, timeout, buildConnector(tls)) });
  // undici passes no limits on to the connections that it makes to a proxy.
  const factory = (origin: string | URL, options: object): Dispatcher => new Pool(origin, { ...options, ...limits });
  return new ProxyAgent({
    uri: proxy.href,
    token: basicAuthorization(proxy),
    factory,
    clientFactory: factory,
    requestTls: tls,
    proxyTls: tls,
    // Many proxies allow tunnels to port 443 alone, so plain HTTP is forwarded, as curl does.
    proxyTunnel: false,
  });
}

function dispatcherFor(url: URL, timeout: number): Dispatcher {
  const proxy = proxyFor(url);
  return getOrCreate(dispatchers, `${timeout} ${proxy}`, () => makeDispatcher(proxy, timeout));
}

function basicAuthorization({ username, password }: URL): string | undefined {
  return username
    ? `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString("base64")}`
    : undefined;
}

/** Uses the proxy variables, and follows redirects. A user and password in the URL are sent as basic authentication. */
export async function httpRequest(address: string, options: HttpOptions): Promise<HttpAnswer> {
  const { method = "GET", body, signal } = options;
  const start = new URL(address);
  let authorization = options.authorization ?? basicAuthorization(start);
  for (let url = start, redirects = 0; ; redirects++) {
    const length = body && { "content-length": String(body.reduce((sum, part) => sum + part.length, 0)) };
    const response = await request(url.origin + url.pathname + url.search, {
      method,
      signal,
      body: body && Readable.from(body, { objectMode: false }),
      dispatcher: dispatcherFor(url, options.timeout),
      headers: { "user-agent": `lev/${VERSION}`, ...options.headers, ...length, authorization },
    });
    const header = (name: string): string | undefined => [response.headers[name]].flat()[0];
    if (Number(header("content-length")) > MAX_BYTES) {
      response.body.on("error", () => {}).destroy();
      fail(`${url.origin}${url.pathname} is refused: it is larger than the limit of ${formatBytes(MAX_BYTES)}`);
    }
    const chunks: Buffer[] = [];
    let received = 0;
    for await (const chunk of response.body) {
      received += chunks[chunks.push(chunk) - 1]?.length ?? 0;
      options.onProgress?.(received, Number(header("content-length")) || undefined);
    }
    const status = response.statusCode;
    const isRedirect = status === 307 || status === 308 || (method === "GET" && status >= 301 && status <= 303);
    const next = isRedirect ? URL.parse(header("location") ?? "", url.href) : null;
    if (!next || (method !== "GET" && next.origin !== start.origin))
      return { status, header, content: Buffer.concat(chunks) };
    if (redirects === MAX_REDIRECTS) fail(`${start.origin} redirects more than ${MAX_REDIRECTS} times`);
    if (next.protocol !== "https:" && next.protocol !== url.protocol)
      fail(`${url.origin} redirects to ${next.protocol}, which is less safe`);
    if (next.origin !== start.origin) authorization = undefined;
    url = next;
  }
}
