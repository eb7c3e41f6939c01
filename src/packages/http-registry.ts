import { join } from "node:path";
import { fail } from "../support/diagnostic.ts";
import { readIfExists, writeAtomically } from "../support/files.ts";
import { actionKey, type ContentHash } from "../support/hash.ts";
import { cacheFolder } from "../support/home.ts";
import { httpRequest } from "../support/http.ts";
import { archivePath, CONFIG_FILE, checkConfig, indexPath, parseIndex, type Release } from "./format.ts";
import type { Registry } from "./registry.ts";

const TIMEOUT_MILLISECONDS = 30_000;

/** Reads a registry's public folder from any web server. */
export class HttpRegistry implements Registry {
  readonly location: string;
  private configChecked: Promise<void> | undefined;

  constructor(
    url: string,
    private readonly isOffline: boolean,
  ) {
    const parsed =
      URL.parse(url) ?? fail("LEV_REGISTRY is not a valid URL", { hint: "write it like http://127.0.0.1:8080" });
    this.location = `${parsed.origin}${parsed.pathname.replace(/\/+$/, "")}`;
  }

  private async get(path: string): Promise<Buffer | undefined> {
    const url = `${this.location}/${path.split("/").map(encodeURIComponent).join("/")}`;
    if (this.isOffline)
      fail(`${url} has not been downloaded yet, and \`--offline\` forbids it`, {
        hint: "run once without `--offline`",
      });
    let answer: { status: number; content: Buffer };
    try {
      answer = await httpRequest(url, { timeout: TIMEOUT_MILLISECONDS });
    } catch (thrown) {
      fail(`could not download ${url}: ${thrown instanceof Error ? thrown.message : thrown}`, {
        hint: "check LEV_REGISTRY, and that its server is running",
      });
    }
    if (answer.status === 404) return undefined;
    return answer.status === 200
      ? answer.content
      : fail(`the registry answered ${url} with status ${answer.status}`, { hint: "check LEV_REGISTRY" });
  }

  private async checkConfig(): Promise<void> {
    const config =
      (await this.get(CONFIG_FILE)) ??
      fail(`${this.location} is not a lev registry: it has no ${CONFIG_FILE}`, { hint: "check LEV_REGISTRY" });
    checkConfig(config.toString(), `${this.location}/${CONFIG_FILE}`);
  }

  async releases(name: string, mayBeOld = false): Promise<Release[]> {
    const path = indexPath(name);
    const copy = join(cacheFolder(), "registries", actionKey(this.location), path);
    const old = mayBeOld || this.isOffline ? readIfExists(copy) : undefined;
    if (old) return parseIndex(old.toString(), copy);
    this.configChecked ??= this.isOffline ? Promise.resolve() : this.checkConfig();
    await this.configChecked;
    const content = await this.get(path);
    const releases = parseIndex(content?.toString() ?? "", `${this.location}/${path}`);
    if (content) writeAtomically(copy, content);
    return releases;
  }

  async archive(hash: ContentHash): Promise<Buffer> {
    return (
      (await this.get(archivePath(hash))) ??
      fail(`the registry lists ${this.location}/${archivePath(hash)}, which is missing`)
    );
  }

  names(): string[] {
    return [];
  }

  async checkPublishable(): Promise<never> {
    return fail(`${this.location} can only be read from`, {
      hint: "to publish, set LEV_REGISTRY to the folder that it serves",
    });
  }

  publish(): Promise<void> {
    return this.checkPublishable();
  }
}
