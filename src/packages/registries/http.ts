// A registry behind a URL. Its files may come from any web server; everything else needs lev's own.
import { join } from "node:path";
import * as v from "valibot";
import { fail } from "../../support/diagnostic.ts";
import { readIfExists, writeIfPossible } from "../../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import type { HttpAnswer } from "../../support/http.ts";
import { observeOutside } from "../../support/observed.ts";
import type { Connection } from "./connection.ts";
import { archivePath, CONFIG_FILE, checkConfig, indexPath, type Listing, parseIndex, type Release } from "./format.ts";
import type { AddedBuild, OnProgress, Registry, SearchPage } from "./registry.ts";

/** The last answer for a file. On disk it is the tag, the content's hash and the content, with a newline between. */
interface Copy {
  tag: string;
  text: string;
}

const SearchSchema = v.object({
  total: v.number(),
  packages: v.array(v.object({ name: v.string(), version: v.string(), description: v.optional(v.string()) })),
});
const Done = v.object({ ok: v.literal(true) });

function readCopy(file: string): Copy | undefined {
  const whole = readIfExists(file, false)?.toString() ?? "";
  const [tag = "", hash = ""] = whole.split("\n", 2);
  const text = whole.slice(tag.length + hash.length + 2);
  return hash === Bun.hash(text).toString() ? { tag, text } : undefined;
}

function isMissing({ status }: HttpAnswer): boolean {
  return status === 404 || status === 410;
}

export function packageRoute(name: string, ...rest: string[]): string {
  return ["packages", name, ...rest].map(encodeURIComponent).join("/");
}

export class HttpRegistry implements Registry {
  readonly isRemote = true;
  readonly location: string;
  private configChecked: Promise<void> | undefined;

  constructor(readonly connection: Connection) {
    this.location = connection.location;
  }

  private copyPath(path: string): string {
    return join(cacheFolder(), "registries", actionKey(this.location), path);
  }

  /** A file's text, which is downloaded only if it differs from the last copy. */
  private async revalidate(path: string, parse: (text: string, where: string) => unknown): Promise<string | undefined> {
    const copy = readCopy(this.copyPath(path));
    const answer = await this.connection.request(path.split("/").map(encodeURIComponent).join("/"), {
      headers: copy?.tag ? { "if-none-match": copy.tag } : {},
      // Without a stated length, only the content shows that an answer was cut off.
      damage: ({ status, content, header }) =>
        status === 200 && !header("content-length") && !/[\n}]$/.test(content.toString())
          ? "the answer was cut off"
          : undefined,
    });
    if (answer.status === 304 && copy) return copy.text;
    if (isMissing(answer)) return undefined;
    if (answer.status !== 200) this.connection.refuse(path, answer);
    const text = answer.content.toString();
    parse(text.slice(text.trimEnd().lastIndexOf("\n") + 1), `${this.location}/${path}`);
    writeIfPossible(this.copyPath(path), `${answer.header("etag") ?? ""}\n${Bun.hash(text)}\n${text}`);
    return text;
  }

  private async checkConfig(): Promise<void> {
    const config =
      (await this.revalidate(CONFIG_FILE, () => {})) ??
      fail(`${this.location} is not a lev registry: it has no ${CONFIG_FILE}`, { hint: "check the URL" });
    checkConfig(config, `${this.location}/${CONFIG_FILE}`);
  }

  async listings(name: string, mayBeOld = false): Promise<Listing[]> {
    const path = indexPath(name);
    const where = `${this.location}/${path}`;
    const { isOffline } = this.connection.options;
    const old = mayBeOld || isOffline ? readCopy(this.copyPath(path)) : undefined;
    if (old) return parseIndex(old.text, where);
    observeOutside();
    this.configChecked ??= isOffline ? Promise.resolve() : this.checkConfig();
    await this.configChecked;
    return parseIndex((await this.revalidate(path, parseIndex)) ?? "", where);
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
    // A server that refuses an upload half-way may hang up before its reason has been read.
    await this.checkWritable(
      name,
      body.reduce((sum, part) => sum + part.length, 0),
    );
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
