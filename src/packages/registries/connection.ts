// Sends requests to one registry server. It adds the token, retries, and turns failures into messages.
import * as v from "valibot";
import { Failure, fail } from "../../support/diagnostic.ts";
import { errorCode } from "../../support/files.ts";
import type { HttpAnswer } from "../../support/http.ts";
import type { Reporter } from "../../support/reporter.ts";
import { type RetryOptions, requestWithRetries, retryAfter } from "../../support/retry.ts";
import { Refusal } from "./registry.ts";
import { locationOf } from "./settings.ts";

export interface ConnectionOptions {
  isOffline: boolean;
  token(): string | undefined;
  reporter: Reporter;
}

export interface RequestOptions extends Omit<RetryOptions, "onRetry" | "authorization"> {
  /** Sends the token at once. Without this, it is sent only after the server has answered 401. */
  needsToken?: boolean;
}

const TOKEN = /^[\x21-\x7e]+$/;
const ErrorSchema = v.object({
  error: v.object({ message: v.string(), hint: v.optional(v.string()), notes: v.optional(v.array(v.string()), []) }),
});

function jsonOf<Schema extends v.GenericSchema>(
  schema: Schema,
  { content }: HttpAnswer,
): v.InferOutput<Schema> | undefined {
  const result = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), content.toString());
  return result.success ? result.output : undefined;
}

export class Connection {
  readonly location: string;
  private isPrivate = false;

  constructor(
    private readonly address: string,
    readonly options: ConnectionOptions,
  ) {
    this.location = locationOf(address);
  }

  withToken(token: string): Connection {
    return new Connection(this.address, { ...this.options, token: () => token });
  }

  private async send(path: string, token: string | undefined, options: RequestOptions): Promise<HttpAnswer> {
    const shown = `${this.location}/${path}`;
    const { reporter, isOffline } = this.options;
    if (isOffline)
      fail(`${shown} would have to be fetched, and \`--offline\` forbids it`, { hint: "run once without `--offline`" });
    if (token !== undefined && !TOKEN.test(token))
      fail(`the token for ${this.location} has spaces or other characters that no token has`, {
        hint: "check LEV_TOKEN, or run `lev login`",
      });
    const { username, password } = new URL(this.address);
    const url = Object.assign(new URL(shown), { username, password });
    const isRead = (options.method ?? "GET") === "GET";
    try {
      return await requestWithRetries(url.href, {
        ...options,
        authorization: token && `Bearer ${token}`,
        onRetry: (problem, seconds) => reporter.status("Retrying", `${shown} in ${seconds.toFixed(1)}s: ${problem}`),
      });
    } catch (thrown) {
      if (thrown instanceof Failure) throw thrown;
      const code = errorCode(thrown) ?? "";
      const hint = /CERT|SIGNATURE/.test(code)
        ? "if the server's certificate is from an authority of your own, set LEV_CA_FILE to that authority's PEM file"
        : isRead || code === "ECONNREFUSED"
          ? "check the registry's URL and the proxy variables, and that its server is running"
          : "the server may have carried it out even so; `lev info` shows what it has";
      return fail(`could not ${isRead ? "download" : "send to"} ${shown}: ${(thrown as Error).message}`, { hint });
    }
  }

  async request(path: string, options: RequestOptions = {}): Promise<HttpAnswer> {
    const token = options.needsToken || this.isPrivate ? this.options.token() : undefined;
    const answer = await this.send(path, token, options);
    if (answer.status !== 401 || token !== undefined || this.options.token() === undefined) return answer;
    this.isPrivate = true;
    return await this.request(path, options);
  }

  /** Throws the error for a failed request, with the server's own message if it sent one. */
  refuse(path: string, answer: HttpAnswer): never {
    const { status } = answer;
    const token = this.options.token();
    // A server may echo the request, and the token must not be printed.
    const hidden = (text: string): string => (token ? text.replaceAll(token, "<token>") : text);
    const serverError = jsonOf(ErrorSchema, answer)?.error;
    const wait = retryAfter(answer);
    const meanings: Record<number, [message: string, hint: string]> = {
      401: [
        token ? "the token was not accepted" : "this needs a token",
        `run \`lev login --registry ${this.location}\`, or set LEV_TOKEN`,
      ],
      413: ["the upload is too large for it", "publish less, or ask whoever runs the registry to raise its limit"],
      429: [
        "there were too many requests",
        wait === undefined ? "try again later" : `try again in ${Math.ceil(wait)} seconds`,
      ],
    };
    const [meaning, hint] = meanings[status] ?? [
      `it answered /${path} with status ${status}`,
      status >= 500 ? "try again later, or tell whoever runs the registry" : undefined,
    ];
    throw new Refusal(status, `${this.location}: ${hidden(serverError?.message ?? meaning)}`, {
      notes: serverError?.notes.map((note) => ({ message: hidden(note) })),
      hint: serverError?.hint === undefined ? hint : hidden(serverError.hint),
    });
  }

  /** Calls the server's API. */
  async call<Schema extends v.GenericSchema>(
    route: string,
    schema: Schema,
    options: RequestOptions = {},
  ): Promise<v.InferOutput<Schema>> {
    const path = `api/v1/${route}`;
    const answer = await this.request(path, options);
    const result = answer.status < 300 ? jsonOf(schema, answer) : undefined;
    if (result !== undefined) return result;
    if (jsonOf(ErrorSchema, answer) || !(answer.status < 300 || [403, 404, 405, 501].includes(answer.status)))
      this.refuse(path, answer);
    return fail(`${this.location} can only be read from: it serves a registry's files, and not its API`, {
      hint: "publishing, search and accounts need the URL of `lev registry serve`, or the registry's folder",
    });
  }
}
