// A registry at a URL. Any web server can serve its files; search and writes need `lev registry serve`.
import { join } from "node:path";
import * as v from "valibot";
import { keepInUse } from "../../build/cache/in-use.ts";
import { fail } from "../../support/diagnostic.ts";
import { readIfExists, writeIfPossible } from "../../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import type { HttpAnswer } from "../../support/http.ts";
import { observeUntracked } from "../../support/observed.ts";
import type { Connection } from "./connection.ts";
import {
  archivePath,
  CONFIG_FILE,
  checkConfig,
  indexPath,
  type Listing,
  mergeIndexes,
  parseIndex,
  type Release,
  secondIndexPath,
} from "./format.ts";
import { type AddedBuild, type OnProgress, type Registry, type SearchPage, SearchSchema } from "./registry.ts";

/**
 * The last response for a file. On disk it is a line with the ETag, a line with the content's hash, and the content.
 */
interface CachedResponse {
  etag: string;
  content: Buffer;
}

const Done = v.object({ ok: v.literal(true) });

function readCachedResponse(file: string): CachedResponse | undefined {
  const whole = readIfExists(file, false) ?? Buffer.alloc(0);
  const content = whole.subarray(whole.indexOf("\n", whole.indexOf("\n") + 1) + 1);
  const [etag = "", hash] = whole.toString("latin1", 0, whole.length - content.length).split("\n");
  return hash === Bun.hash(content).toString() ? { etag, content } : undefined;
}

function isMissing({ status }: HttpAnswer): boolean {
  return status === 404 || status === 410;
}

function packageRoute(name: string, ...rest: string[]): string {
  return ["packages", name, ...rest].map(encodeURIComponent).join("/");
}

export class HttpRegistry implements Registry {
  readonly isRemote = true;
  readonly location: string;
  private hasSecondIndexes: Promise<boolean> | undefined;

  constructor(readonly connection: Connection) {
    this.location = connection.location;
  }

  private cachePath(path: string): string {
    const key = actionKey(this.location);
    keepInUse(`registries/${key}`);
    return join(cacheFolder(), "registries", key, path);
  }

  /** Downloads a file unless the cached response is current. A response is cached only if `parse` accepts it. */
  private async revalidate<T>(path: string, parse: (content: Buffer | undefined) => T): Promise<T> {
    const cached = readCachedResponse(this.cachePath(path));
    const answer = await this.connection.request(path.split("/").map(encodeURIComponent).join("/"), {
      headers: cached?.etag ? { "if-none-match": cached.etag } : {},
      // Without a Content-Length header, only the content can show that a response was cut off.
      damage: ({ status, content, header }) =>
        status === 200 && !header("content-length") && !/[\n}]$/.test(content.toString())
          ? "the answer was cut off"
          : undefined,
    });
    if (answer.status === 304 && cached) return parse(cached.content);
    if (isMissing(answer)) return parse(undefined);
    if (answer.status !== 200) this.connection.refuse(path, answer);
    const parsed = parse(answer.content);
    const head = Buffer.from(`${answer.header("etag") ?? ""}\n${Bun.hash(answer.content)}\n`, "latin1");
    writeIfPossible(this.cachePath(path), Buffer.concat([head, answer.content]));
    return parsed;
  }

  /** Returns whether the registry has any second index file. */
  private checkConfig(): Promise<boolean> {
    return this.revalidate(CONFIG_FILE, (config) => {
      if (!config) fail(`${this.location} is not a lev registry: it has no ${CONFIG_FILE}`, { hint: "check the URL" });
      return checkConfig(config.toString(), `${this.location}/${CONFIG_FILE}`).hasSecondIndexes === true;
    });
  }

  async listings(name: string, allowCached = false): Promise<Listing[]> {
    const path = indexPath(name);
    const second = secondIndexPath(path);
    const parse = (file: string, content: Buffer | undefined): Listing[] =>
      parseIndex(content, `${this.location}/${file}`);
    const { isOffline } = this.connection.options;
    const old = allowCached || isOffline ? readCachedResponse(this.cachePath(path)) : undefined;
    if (old)
      return mergeIndexes(parse(path, old.content), parse(second, readCachedResponse(this.cachePath(second))?.content));
    observeUntracked();
    this.hasSecondIndexes ??= isOffline ? Promise.resolve(false) : this.checkConfig();
    const read = (file: string): Promise<Listing[]> => this.revalidate(file, (content) => parse(file, content));
    if (!(await this.hasSecondIndexes)) return await read(path);
    return mergeIndexes(...(await Promise.all([read(path), read(second)])));
  }

  async archive(hash: ContentHash, onProgress: OnProgress): Promise<Buffer> {
    const path = archivePath(hash);
    const answer = await this.connection.request(path, {
      onProgress,
      damage: ({ status, content }) =>
        status === 200 && hashContent(content) !== hash ? "its SHA-256 is wrong" : undefined,
    });
    if (isMissing(answer))
      fail(`the registry lists ${this.location}/${path}, which is missing`, { hint: "tell whoever runs it" });
    return answer.status === 200 ? answer.content : this.connection.refuse(path, answer);
  }

  search(query: string, page: number, perPage: number): Promise<SearchPage> {
    const parameters = new URLSearchParams({ q: query, page: String(page), per_page: String(perPage) });
    return this.connection.call(`search?${parameters}`, SearchSchema);
  }

  async checkWritable(name: string, bytes = 0): Promise<void> {
    await this.connection.call(`${packageRoute(name, "permission")}?bytes=${bytes}`, Done, { needsToken: true });
  }

  /** The body is one line of JSON that lists the archives, and then the archives. */
  private async upload(
    method: "PUT" | "POST",
    name: string,
    route: string,
    head: object,
    archives: readonly Buffer[],
  ): Promise<void> {
    const listed = archives.map((archive) => ({ hash: hashContent(archive), size: archive.length }));
    const body = [Buffer.from(`${JSON.stringify({ ...head, archives: listed })}\n`), ...archives];
    const bytes = body.reduce((sum, part) => sum + part.length, 0);
    // Ask first: a server that refuses an upload half-way may close the connection before its reason has been read.
    await this.checkWritable(name, bytes);
    await this.connection.call(route, Done, {
      method,
      body,
      needsToken: true,
      headers: { "content-type": "application/octet-stream" },
    });
  }

  publish(release: Release, archives: readonly Buffer[]): Promise<void> {
    return this.upload("PUT", release.name, packageRoute(release.name, release.version), { release }, archives);
  }

  addBuild({ name, version, ...head }: AddedBuild, archive: Buffer): Promise<void> {
    return this.upload("POST", name, packageRoute(name, version, "builds"), head, [archive]);
  }

  async setYanked(name: string, version: string, isYanked: boolean): Promise<void> {
    await this.connection.call(packageRoute(name, version, "yank"), Done, {
      method: isYanked ? "PUT" : "DELETE",
      needsToken: true,
    });
  }
}
