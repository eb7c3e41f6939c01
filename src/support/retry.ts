import { Failure, fail } from "./diagnostic.ts";
import { errorCode } from "./files.ts";
import { type HttpAnswer, type HttpOptions, httpRequest } from "./http.ts";

export interface RetryOptions extends Omit<HttpOptions, "timeout"> {
  /** Checks a response that arrived in full. If it returns a problem, the request is tried again. */
  damage?(answer: HttpAnswer): string | undefined;
  onRetry(problem: string, seconds: number): void;
}

const FIRST_WAIT_SECONDS = 0.25;
const MAX_WAIT_SECONDS = 60;
/** Errors that a retry cannot fix. */
const PERMANENT_ERROR = /CERT|SELF_SIGNED|UNABLE_TO_|ERR_TLS|ERR_SSL|ENOTFOUND|EXCEEDED_MAX_SIZE|INVALID_ARG/;

function setting(variable: string, fallback: number, min: number): number {
  const value = Number(process.env[variable] || fallback);
  return value >= min ? value : fail(`${variable} must be a number from ${min} up, not \`${process.env[variable]}\``);
}

/** The seconds to wait that the `Retry-After` header asks for. */
export function retryAfter(answer: HttpAnswer): number | undefined {
  const text = answer.header("retry-after") ?? "";
  const seconds = /^\d+$/.test(text) ? Number(text) : (Date.parse(text) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

function describe(thrown: unknown, timeout: number): string {
  const code = errorCode(thrown) ?? "";
  if (/TIMEOUT|ETIMEDOUT/.test(code)) return `the server was silent for ${timeout} s`;
  if (/CONTENT_LENGTH_MISMATCH|UND_ERR_SOCKET|ECONNRESET|EPIPE/.test(code)) return "the connection broke off";
  return (thrown instanceof Error && thrown.message) || code || String(thrown);
}

/**
 * Retries a request after transient failures, each time waiting twice as long, or as long as the server asks. A write
 * is repeated only if the server cannot have carried it out. The last response is returned whatever its status.
 */
export async function requestWithRetries(
  url: string,
  { damage, onRetry, ...options }: RetryOptions,
): Promise<HttpAnswer> {
  const [timeout, retries] = [setting("LEV_HTTP_TIMEOUT", 30, 0.1), setting("LEV_HTTP_RETRIES", 3, 0)];
  const isRead = (options.method ?? "GET") === "GET";
  for (let attempt = 0; ; attempt++) {
    let seconds = FIRST_WAIT_SECONDS * 2 ** attempt * (1 + Math.random() / 4);
    let problem: string | undefined;
    try {
      const answer = await httpRequest(url, { ...options, timeout: timeout * 1000 });
      const { status } = answer;
      const isTransient =
        status === 429 || status === 503 || (isRead && (status === 408 || (status >= 500 && status !== 501)));
      problem = isTransient ? `status ${status}` : damage?.(answer);
      seconds = Math.max(seconds, retryAfter(answer) ?? 0);
      if (problem === undefined || attempt >= retries || seconds > MAX_WAIT_SECONDS) return answer;
    } catch (thrown) {
      if (thrown instanceof Failure) throw thrown;
      const code = errorCode(thrown) ?? "";
      problem = describe(thrown, timeout);
      if (attempt >= retries || PERMANENT_ERROR.test(code) || !(isRead || code === "ECONNREFUSED"))
        throw Object.assign(new Error(problem), { code });
    }
    onRetry(problem, seconds);
    await Bun.sleep(seconds * 1000);
  }
}
