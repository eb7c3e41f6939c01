// The HTTP server. It routes each request to the files, the API or the pages, and turns errors into responses.

import type { Server } from "bun";
import { Refusal } from "../src/packages/registries/registry.ts";
import { error, fail } from "../src/support/diagnostic.ts";
import { errorCode } from "../src/support/files.ts";
import { observeUntracked } from "../src/support/observed.ts";
import type { Reporter } from "../src/support/reporter.ts";
import { authenticate } from "./access.ts";
import { callApi, WrongMethod } from "./api.ts";
import { isFilePath, PublicFiles } from "./files.ts";
import { TooManyRequests } from "./limits.ts";
import { errorPage, Pages } from "./pages/routes.ts";
import { type ServeOptions, Site } from "./site.ts";

const API = "/api/v1/";
const IDLE_SECONDS = 120;

function pathOf({ url }: Request): string {
  const query = url.indexOf("?");
  const path = url.slice(url.indexOf("/", url.indexOf("//") + 2), query < 0 ? undefined : query);
  try {
    return path.includes("%") ? decodeURIComponent(path) : path;
  } catch {
    return "/\0";
  }
}

class Router {
  private readonly files: PublicFiles;
  private readonly pages: Pages;

  constructor(
    private readonly site: Site,
    private readonly reporter: Reporter,
  ) {
    this.files = new PublicFiles(site.storage.publicFolder, site.options.private === true);
    this.pages = new Pages(site);
  }

  private addressOf(request: Request, server: Server<undefined>): string {
    const forwarded = this.site.options.trustProxy
      ? request.headers.get("x-forwarded-for")?.split(",").at(-1)?.trim()
      : undefined;
    return forwarded ?? server.requestIP(request)?.address ?? "";
  }

  private route(request: Request, path: string, server: Server<undefined>): Promise<Response> | Response {
    const { site } = this;
    const isRead = request.method === "GET" || request.method === "HEAD";
    if (isRead && path === `${API}health`)
      return Response.json({ ok: true }, { headers: { "cache-control": "no-store" } });
    if (site.options.private) authenticate(site.accounts, request, !isRead);
    if (!isRead && !path.startsWith(API)) throw new WrongMethod(["GET", "HEAD"]);
    if (isFilePath(path)) {
      const found = this.files.respond(request, path);
      if (found) return found;
      throw new Refusal(404, "there is no such file");
    }
    const address = this.addressOf(request, server);
    if (isRead) site.queries.take(address);
    const query = URL.parse(request.url, "http://localhost")?.searchParams ?? new URLSearchParams();
    if (!path.startsWith(API)) return this.pages.respond(request, path, query);
    return Promise.resolve(callApi(path.slice(API.length), { site, request, address, query })).then((response) => {
      response.headers.set("cache-control", "no-store");
      return response;
    });
  }

  /** An internal error may name the server's files, so its details go only to the log. */
  private refusalFor(thrown: unknown, request: Request, path: string): Refusal {
    if (thrown instanceof Refusal) return thrown;
    const message = thrown instanceof Error ? thrown.message : thrown;
    this.reporter.report(error(`${new Date().toISOString()} ${request.method} ${path}: ${message}`));
    return /^(ENOSPC|EDQUOT|SQLITE_FULL)$/.test(errorCode(thrown) ?? "")
      ? new Refusal(507, "the registry's disk is full, so nothing was changed", {
          hint: "tell whoever runs it, and try again once there is room",
        })
      : new Refusal(500, "the registry failed", { hint: "its log says why; `lev registry verify` checks its folder" });
  }

  private refuse(thrown: unknown, request: Request, path: string): Response {
    const refusal = this.refusalFor(thrown, request, path);
    const [{ message, hint, notes } = error("")] = refusal.diagnostics;
    const isPage = !path.startsWith("/api/") && !isFilePath(path);
    const response = isPage
      ? errorPage(refusal.status, message, hint)
      : Response.json(
          { error: { message, hint, notes: notes.map((note) => note.message) } },
          { status: refusal.status },
        );
    const { headers } = response;
    headers.set("cache-control", "no-store");
    if (refusal.status === 401)
      headers.set("www-authenticate", isPage ? 'Basic realm="Any user name, and a token as the password"' : "Bearer");
    if (refusal instanceof TooManyRequests) headers.set("retry-after", String(refusal.seconds));
    if (refusal instanceof WrongMethod) headers.set("allow", refusal.allowed.join(", "));
    return response;
  }

  /** Files are served synchronously, since they are most of the requests. */
  respond(request: Request, server: Server<undefined>): Promise<Response> | Response {
    const path = pathOf(request);
    try {
      const response = this.route(request, path, server);
      return response instanceof Response ? response : response.catch((thrown) => this.refuse(thrown, request, path));
    } catch (thrown) {
      return this.refuse(thrown, request, path);
    }
  }
}

export async function serve(options: ServeOptions, reporter: Reporter): Promise<Server<undefined>> {
  const { host, port } = options;
  // The server writes no stamp, so the files that it reads need not be tracked.
  observeUntracked();
  const site = new Site(options);
  await site.catalog();
  const router = new Router(site, reporter);
  try {
    return Bun.serve({
      hostname: host,
      port,
      development: false,
      reusePort: false,
      idleTimeout: IDLE_SECONDS,
      // lev enforces the upload limit itself, since Bun's refusal would give no reason.
      maxRequestBodySize: Number.MAX_SAFE_INTEGER,
      fetch: (request, server) => router.respond(request, server),
    });
  } catch (thrown) {
    if (errorCode(thrown) === undefined) throw thrown;
    return fail(`cannot listen on ${host}:${port}: ${errorCode(thrown)}`, {
      hint: "choose another `--port` or `--host`",
    });
  }
}
