// Serves the public folder as any web server would: with ETags, ranges and cache headers.
import { readFileSync } from "node:fs";
import { statusOf } from "../src/support/observed.ts";

interface Representation {
  body: Uint8Array | Blob;
  size: number;
  etag: string;
  headers: Headers;
}

/** Neither pattern matches a path with a `.` or `..` segment. */
const INDEX = /^\/(config\.json|index(\/\p{XID_Continue}+)+(\.2)?\.jsonl)$/u;
const ARCHIVE = /^\/archives\/([0-9a-f]{64})\.tar\.gz$/;
const MAX_CACHED_BYTES = 64 * 1024 ** 2;

export function isFilePath(path: string): boolean {
  return path.startsWith("/index/") || path.startsWith("/archives/") || path === "/config.json";
}

/** The bytes that a `Range` header asks for. A header with several ranges, or one that makes no sense, is ignored. */
function rangeIn(header: string, size: number): [start: number, end: number] | undefined {
  const [, first = "", last = ""] = /^bytes=(\d*)-(\d*)$/.exec(header) ?? [];
  if (first === "") return last === "" ? undefined : [Math.max(0, size - Number(last)), size];
  return last !== "" && Number(last) < Number(first)
    ? undefined
    : [Number(first), Math.min(size, last === "" ? size : Number(last) + 1)];
}

function respond(request: Request, { body, size, etag, headers }: Representation): Response {
  const known = request.headers.get("if-none-match");
  if (known !== null && (known === "*" || known.includes(etag))) return new Response(null, { status: 304, headers });
  const asked = request.headers.get("range");
  if (asked === null) return new Response(body, { headers });
  const range = (request.headers.get("if-range") ?? etag) === etag ? rangeIn(asked, size) : undefined;
  // Bun would apply the Range header to a file by itself, so the file is sent as a stream.
  if (!range)
    return new Response(body instanceof Blob ? body.stream().pipeThrough(new TransformStream()) : body, { headers });
  const [start, end] = range;
  if (start >= end) return new Response(null, { status: 416, headers: { "content-range": `bytes */${size}` } });
  return new Response(body.slice(start, end), {
    status: 206,
    headers: [...headers, ["content-range", `bytes ${start}-${end - 1}/${size}`]],
  });
}

export class PublicFiles {
  /** Index files are small and often requested, so they are cached. Each request checks its entry with `stat`. */
  private readonly cached = new Map<string, Representation & { signature: string }>();
  private cachedBytes = 0;

  constructor(
    private readonly root: string,
    private readonly isPrivate: boolean,
  ) {}

  private headers(type: string, cache: string, etag: string): Headers {
    return new Headers({
      "content-type": type,
      "cache-control": `${this.isPrivate ? "private" : "public"}, ${cache}`,
      "accept-ranges": "bytes",
      etag,
    });
  }

  private index(path: string): Representation | undefined {
    const known = this.cached.get(path);
    const status = known || INDEX.test(path) ? statusOf(this.root + path) : undefined;
    if (status?.kind !== "file") return undefined;
    if (known?.signature === status.signature) return known;
    const body = readFileSync(this.root + path);
    const etag = `"${Bun.CryptoHasher.hash("sha256", body, "base64url").slice(0, 22)}"`;
    const headers = this.headers(path.endsWith("l") ? "application/jsonl" : "application/json", "no-cache", etag);
    const fresh = { body, size: body.length, etag, headers, signature: status.signature };
    this.cachedBytes += body.length - (known?.size ?? 0);
    if (this.cachedBytes > MAX_CACHED_BYTES) {
      this.cached.clear();
      this.cachedBytes = body.length;
    }
    this.cached.set(path, fresh);
    return fresh;
  }

  private archive(path: string): Representation | undefined {
    const hash = ARCHIVE.exec(path)?.[1];
    if (!hash || statusOf(this.root + path)?.kind !== "file") return undefined;
    const [body, etag] = [Bun.file(this.root + path), `"${hash}"`];
    return {
      body,
      size: body.size,
      etag,
      headers: this.headers("application/gzip", "max-age=31536000, immutable", etag),
    };
  }

  respond(request: Request, path: string): Response | undefined {
    const found = path.startsWith("/archives/") ? this.archive(path) : this.index(path);
    return found && respond(request, found);
  }
}
