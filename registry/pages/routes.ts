import { compareInterfaces, previousRelease } from "../../src/packages/publishing/semver.ts";
import { currentRelease } from "../../src/packages/registries/catalog.ts";
import type { Release } from "../../src/packages/registries/format.ts";
import { Refusal } from "../../src/packages/registries/registry.ts";
import { isPackageName } from "../../src/project/manifest.ts";
import { describePackage } from "../../src/project/package.ts";
import { compareVersions, newestFirst } from "../../src/project/versions.ts";
import { numberIn } from "../api.ts";
import type { Site } from "../site.ts";
import { type Documents, readDocuments } from "./documents.ts";
import { homePage, packageUrl, resultsPage, searchForm } from "./home.ts";
import { type Content, html, urlPart } from "./html.ts";
import { brand, ICON, renderPage, SECURITY_POLICY } from "./layout.ts";
import { type PackageView, packagePage } from "./package.ts";
import { Reference } from "./reference.ts";

const NAME = "lev registry";
const MAX_CACHED_DOCUMENTS = 64;
const HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": `${SECURITY_POLICY}; frame-ancestors 'none'`,
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "private, no-cache",
};

/** `query` fills the search box in the bar. The front page has its own. */
function page(title: string | undefined, main: Content, query: string | undefined, status = 200): Response {
  const header = [brand("/", NAME), query !== undefined && searchForm(query)];
  const head = html`<link rel="icon" href="/icon.svg">`;
  return new Response(renderPage({ title: title ? `${title} · ${NAME}` : NAME, header, main, head }), {
    status,
    headers: HEADERS,
  });
}

export function errorPage(status: number, message: string, hint: string | undefined): Response {
  const sentence = (text: string): string => `${text[0]?.toUpperCase()}${text.slice(1).replaceAll("`", "")}`;
  const advice =
    status === 401 ? "Sign in with any user name, and your token as the password." : hint && `${sentence(hint)}.`;
  return page(
    sentence(message),
    html`<h1>${sentence(message)}</h1><p class="lead">${advice} <a href="/">Go to the front page</a>.</p>`,
    "",
    status,
  );
}

export class Pages {
  /** A cache by archive hash, with the least recently used entry first. */
  private readonly documents = new Map<string, Promise<Documents>>();

  constructor(private readonly site: Site) {}

  private documentsOf({ interface: hash }: Release): Promise<Documents> {
    const found = this.documents.get(hash) ?? readDocuments(this.site.storage.archiveFile(hash));
    this.documents.delete(hash);
    if (this.documents.size >= MAX_CACHED_DOCUMENTS) this.documents.delete(this.documents.keys().next().value ?? "");
    this.documents.set(hash, found);
    found.catch(() => this.documents.delete(hash));
    return found;
  }

  private async comparison(
    release: Release,
    releases: readonly Release[],
    wanted: string | null,
  ): Promise<PackageView["comparison"]> {
    const base =
      releases.find(({ version }) => version === wanted) ??
      previousRelease(releases, release.version) ??
      releases.find(({ version }) => compareVersions(version, release.version) < 0);
    if (!base) return undefined;
    const { declarations: before } = await this.documentsOf(base);
    const { declarations: after } = await this.documentsOf(release);
    return {
      from: base.version,
      changes:
        typeof before === "string" ? before : typeof after === "string" ? after : compareInterfaces(before, after),
    };
  }

  private async package(
    wanted: string,
    version: string | undefined,
    fileName: string | undefined,
    query: URLSearchParams,
  ): Promise<Response> {
    const { site } = this;
    const listings = isPackageName(wanted) && Buffer.byteLength(wanted) <= 240 ? site.storage.listings(wanted) : [];
    const releases = newestFirst(listings).map((each) => each.release());
    const release =
      version === undefined ? currentRelease(releases) : releases.find((each) => each.version === version);
    if (!release)
      throw new Refusal(
        404,
        releases.length > 0 ? `there is no version ${version} of ${wanted}` : `there is no package ${wanted}`,
      );
    const { name } = release;
    if (name !== wanted) return new Response(null, { status: 302, headers: { location: packageUrl(name, version) } });
    const { readme, declarations } = await this.documentsOf(release);
    const base = packageUrl(name, release.version);
    const reference = new Reference(
      typeof declarations === "string" ? [] : declarations.api,
      (file) => `${base}/api/${urlPart(file.name)}`,
    );
    if (fileName !== undefined) {
      const file = reference.files.find((each) => each.name === fileName);
      if (!file || reference.isOnePage)
        throw new Refusal(404, `${describePackage(release)} has no page for ${fileName}`);
      return page(
        file.name,
        html`<p><a href="${base}#api">${describePackage(release)}</a></p><h1>${file.name}</h1>${reference.body(file)}`,
        "",
      );
    }
    const view = {
      ...{ release, releases, readme },
      owners: site.accounts.ownersOf(name),
      dependents: (await site.catalog()).dependentsOf(name),
      reference:
        typeof declarations === "string"
          ? html`<p class="quiet">No reference: ${declarations}.</p>`
          : reference.overview(),
      comparison: await this.comparison(release, releases, query.get("from")),
    };
    return page(describePackage(release), packagePage(view), "");
  }

  async respond(request: Request, path: string, query: URLSearchParams): Promise<Response> {
    const [, name, version, file] = /^\/packages\/([^/]+)(?:\/([^/]+)(?:\/api\/(.+))?)?\/?$/s.exec(path) ?? [];
    if (name !== undefined) return await this.package(name, version, file, query);
    if (path === "/icon.svg")
      return new Response(ICON, {
        headers: { ...HEADERS, "content-type": "image/svg+xml", "cache-control": "private, max-age=86400" },
      });
    if (path !== "/") throw new Refusal(404, "there is no such page");
    const [catalog, words] = [await this.site.catalog(), query.get("q")?.trim().slice(0, 200)];
    if (words !== undefined)
      return page(words || "All packages", resultsPage(catalog, words, numberIn(query, "page", 1)), words);
    const scheme =
      this.site.options.trustProxy && request.headers.get("x-forwarded-proto") === "https" ? "https" : "http";
    return page(undefined, homePage(catalog, `${scheme}://${request.headers.get("host")}`), undefined);
  }
}
