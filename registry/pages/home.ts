// The front page and the search results.
import type { Catalog } from "../../src/packages/registries/catalog.ts";
import type { Summary } from "../../src/packages/registries/registry.ts";
import { count } from "../../src/support/text.ts";
import { type Content, type Html, html, urlPart } from "./html.ts";
import { section } from "./layout.ts";

const RECENT = 12;
const PER_PAGE = 20;
const MAX_DESCRIPTION_CHARACTERS = 200;

export function packageUrl(name: string, version?: string): string {
  return `/packages/${urlPart(name)}${version === undefined ? "" : `/${urlPart(version)}`}`;
}

export function searchUrl(query: string, page = 1): string {
  return `/?${new URLSearchParams({ q: query, ...(page > 1 ? { page: String(page) } : {}) })}`;
}

export function searchForm(query = ""): Html {
  return html`<form role="search" action="/"><input type="search" name="q" value="${query}" aria-label="Search packages" placeholder="Name, keyword or description" accesskey="s"><button>Search</button></form>`;
}

export function dateOf(time: string | undefined): Content {
  return time && html`<time class="quiet whole" datetime="${time}">${time.slice(0, 10)}</time>`;
}

function card({ name, version, description = "" }: Summary, href: string, time?: string): Html {
  const short =
    description.length > MAX_DESCRIPTION_CHARACTERS
      ? `${description.slice(0, MAX_DESCRIPTION_CHARACTERS)}…`
      : description;
  return html`<li><a href="${href}">${name}</a> <span class="quiet">${version}</span>${short && html`<p>${short}</p>`}${time && html`<p>${dateOf(time)}</p>`}</li>`;
}

export function homePage(catalog: Catalog, origin: string): Html {
  const total = catalog.all.length;
  const cards = catalog
    .recent(RECENT)
    .map(({ last, ...entry }) =>
      card(
        { ...entry, version: last.version },
        packageUrl(entry.name, last.version === entry.version ? undefined : last.version),
        last.published,
      ),
    );
  const steps = [
    [`export LEV_REGISTRY=${origin}`, ""],
    ["lev add some::Package", "to use a package"],
    ["lev login", "once, with a token from whoever runs this registry"],
    ["lev publish", "in a library's folder"],
  ].map(
    ([command = "", why]) =>
      html`${why ? command.padEnd(24) : command}${why && html`<span class="comment"># ${why}</span>`}\n`,
  );
  return html`<div class="hero"><h1>C++ packages, ready to link</h1>
<p class="lead">${total > 0 ? html`Search or <a href="${searchUrl("")}">browse ${count(total, "package")}</a>.` : "Nothing has been published here yet."}</p>${searchForm()}</div>
${total > 0 && section("recent", "Recent releases", html`<ul class="cards">${cards}</ul>`)}
${section("use", "Use this registry", html`<pre tabindex="0"><code>${steps}</code></pre>`)}`;
}

export function resultsPage(catalog: Catalog, query: string, page: number): Html {
  const { total, packages } = catalog.search(query, page, PER_PAGE);
  const pages = Math.ceil(total / PER_PAGE);
  const paging = html`<nav class="paging" aria-label="Pages">${page > 1 && html`<a rel="prev" href="${searchUrl(query, Math.min(page - 1, pages))}">Previous</a>`}
<span class="quiet">Page ${page} of ${pages}</span>${page < pages && html`<a rel="next" href="${searchUrl(query, page + 1)}">Next</a>`}</nav>`;
  return html`<h1>${query ? `Results for “${query}”` : "All packages"}</h1>
<p class="lead">${total > 0 ? count(total, "package") : html`No package matches. Try fewer words, or <a href="${searchUrl("")}">browse them all</a>.`}</p>
<ul class="cards results">${packages.map((each) => card(each, packageUrl(each.name)))}</ul>${(pages > 1 || page > 1) && total > 0 && paging}`;
}
