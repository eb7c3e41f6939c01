// Under Bun, plain "undici" is a built-in stand-in that ignores agents.
import { type Dispatcher, EnvHttpProxyAgent, interceptors, request } from "undici/index.js";

export interface HttpOptions {
  method?: "GET" | "PUT";
  body?: Uint8Array;
  /** How long the server may stay silent, in milliseconds. */
  timeout: number;
  signal?: AbortSignal;
}

const MOST_BYTES = 1024 ** 3;
const MOST_REDIRECTS = 5;

const dispatchers = new Map<number, Dispatcher>();

/** Follows redirects and the proxy variables. A user and password in the URL are sent as basic authentication. */
export async function httpRequest(
  url: string,
  { timeout, ...options }: HttpOptions,
): Promise<{ status: number; content: Buffer }> {
  const dispatcher =
    dispatchers.get(timeout) ??
    new EnvHttpProxyAgent({
      maxResponseSize: MOST_BYTES,
      connectTimeout: timeout,
      headersTimeout: timeout,
      bodyTimeout: timeout,
    }).compose(interceptors.redirect({ maxRedirections: MOST_REDIRECTS }));
  dispatchers.set(timeout, dispatcher);
  const { origin, pathname, username, password } = new URL(url);
  const headers = username
    ? { authorization: `Basic ${Buffer.from(decodeURIComponent(`${username}:${password}`)).toString("base64")}` }
    : {};
  const response = await request(origin + pathname, { ...options, dispatcher, headers });
  return { status: response.statusCode, content: Buffer.from(await response.body.arrayBuffer()) };
}
