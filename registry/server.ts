// Serves a registry folder over HTTP, for reading.
import { join } from "node:path";
import type { Server } from "bun";
import { RegistryStorage } from "../src/packages/registries/storage.ts";
import { fail } from "../src/support/diagnostic.ts";
import { errorCode, isFile } from "../src/support/files.ts";

export interface ServeOptions {
  dir: string;
  host: string;
  port: number;
}

/** The only paths that are served. None of them can hold a `.` or `..` step. */
const ROUTES = [
  { path: /^config\.json$/, type: "application/json", cache: "no-cache" },
  { path: /^index(\/[\p{XID_Continue}]+)+\.jsonl$/u, type: "application/jsonl", cache: "no-cache" },
  { path: /^archives\/[0-9a-f]{64}\.tar\.gz$/, type: "application/gzip", cache: "public, max-age=31536000, immutable" },
];

function requestedPath(request: Request): string {
  try {
    return decodeURIComponent(new URL(request.url).pathname.slice(1));
  } catch {
    return "";
  }
}

function respond(root: string, request: Request): Response {
  if (request.method !== "GET" && request.method !== "HEAD") {
    return new Response("this registry can only be read from\n", { status: 405, headers: { allow: "GET, HEAD" } });
  }
  const path = requestedPath(request);
  const route = ROUTES.find((each) => each.path.test(path));
  if (!route || !isFile(join(root, path))) return new Response("not found\n", { status: 404 });
  return new Response(Bun.file(join(root, path)), {
    headers: { "content-type": route.type, "cache-control": route.cache },
  });
}

export function serve({ dir, host, port }: ServeOptions): Server<undefined> {
  const storage = new RegistryStorage(dir);
  storage.initialize();
  try {
    return Bun.serve({
      hostname: host,
      port,
      development: false,
      fetch: (request) => respond(storage.publicFolder, request),
    });
  } catch (thrown) {
    if (errorCode(thrown) === undefined) throw thrown;
    return fail(`cannot listen on ${host}:${port}: ${errorCode(thrown)}`, {
      hint: "choose another `--port` or `--host`",
    });
  }
}
