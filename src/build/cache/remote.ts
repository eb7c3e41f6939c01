// A cache that machines share over plain HTTP GET and PUT. It has the same entries and objects as the local one.
import { warning } from "../../support/diagnostic.ts";
import { httpRequest } from "../../support/http.ts";
import type { Reporter } from "../../support/reporter.ts";

const TIMEOUT_MILLISECONDS = 3000;
/** A limit for the whole request. A very slow server could otherwise take longer than compiling would. */
const MAX_MILLISECONDS = 30_000;

export class RemoteCache {
  readonly isWritable = /^(1|true|yes)$/.test(process.env.LEV_REMOTE_CACHE_WRITE ?? "");
  /** A failed write stops all further writes in this build, and a failed read stops both reads and writes. */
  private readonly failed = new Set<"GET" | "PUT">();

  constructor(
    private readonly url: string,
    private readonly reporter: Reporter,
  ) {}

  private async send(method: "GET" | "PUT", name: string, body?: Uint8Array): Promise<Buffer | undefined> {
    if (this.failed.has(method) || this.failed.has("GET")) return undefined;
    let problem: string;
    try {
      // Flat names need no folder to be made on the server.
      const url = `${this.url.replace(/\/+$/, "")}/${name.replace("/", "-")}`;
      const { status, content } = await httpRequest(url, {
        method,
        body: body && [body],
        timeout: TIMEOUT_MILLISECONDS,
        signal: AbortSignal.timeout(MAX_MILLISECONDS),
      });
      if (status >= 200 && status < 300) return content;
      if (status === 404 && method === "GET") return undefined;
      problem = `it answered with status ${status}`;
    } catch (thrown) {
      problem = thrown instanceof Error ? thrown.message : String(thrown);
    }
    if (!this.failed.has(method)) {
      const where = URL.parse(this.url)?.origin ?? "that LEV_REMOTE_CACHE names";
      this.reporter.reportIncident(
        warning(
          `the remote cache ${where} cannot be ${method === "GET" ? "read" : "written"}, so the build goes on without that: ${problem}`,
        ),
      );
    }
    this.failed.add(method);
    return undefined;
  }

  /** Returns undefined if it is missing or damaged. */
  async get(name: string): Promise<Buffer | undefined> {
    const packed = await this.send("GET", name);
    return packed && (await Bun.zstdDecompress(packed).catch(() => undefined));
  }

  async put(name: string, content: string | Uint8Array): Promise<void> {
    if (this.isWritable && this.failed.size === 0)
      await this.send("PUT", name, await Bun.zstdCompress(content, { level: 1 }));
  }
}
