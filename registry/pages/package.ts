// The page of one version of a package.
import type { Change } from "../../src/language/api/compare.ts";
import {
  describeDependency,
  describeFeatures,
  platformOf,
  unusualSettingsOf,
} from "../../src/packages/operations/browse.ts";
import { type CatalogEntry, currentRelease } from "../../src/packages/registries/catalog.ts";
import { isOnlyHeaders, type Release } from "../../src/packages/registries/format.ts";
import { count } from "../../src/support/text.ts";
import { highlight } from "./highlight.ts";
import { dateOf, packageUrl, searchUrl } from "./home.ts";
import { type Content, type Html, html, isSafeLink } from "./html.ts";
import { section } from "./layout.ts";

export interface PackageView {
  release: Release;
  /** Newest first. */
  releases: Release[];
  owners: string[];
  dependents: CatalogEntry[];
  readme?: Html;
  reference: Content;
  comparison?: { from: string; changes: Change[] | string };
}

const MAX_LISTED = 10;
const MAX_CHANGES = 200;
const MAX_DEPENDENTS = 500;

function quiet(text: string): Html {
  return html`<p class="quiet">${text}</p>`;
}

function list(items: readonly Html[], none: string): Html {
  const more = items.slice(MAX_LISTED);
  if (items.length === 0) return quiet(none);
  return html`<ul>${items.slice(0, MAX_LISTED)}</ul>${more.length > 0 && html`<details><summary>${more.length} more</summary><ul>${more}</ul></details>`}`;
}

function targets(release: Release): Html {
  if (isOnlyHeaders(release)) return quiet("It is only headers, so it needs no prebuilt objects.");
  const { builds, source } = release;
  const rows = builds.map((build) => {
    const cells = platformOf(build).map((cell) => html`<td class="whole">${cell}</td>`);
    return html`<tr>${cells}<td>${unusualSettingsOf(build).join(", ")}</td></tr>`;
  });
  const headings = ["Target", "Compiler", "Library", "Standard", "Also"].map(
    (text) => html`<th scope="col">${text}</th>`,
  );
  const table = html`<div class="scrolls" tabindex="0"><table><thead><tr>${headings}</tr></thead><tbody>${rows}</tbody></table></div>`;
  const otherwise = source
    ? "lev compiles the published source."
    : "the package cannot be used, as its source is not published.";
  return html`${builds.length > 0 && table}${quiet(builds.length > 0 ? `Where none of these fits, ${otherwise}` : `There are no prebuilt objects, so ${otherwise}`)}`;
}

function change({ verb, isBreaking, subject, reason, before, after }: Change): Html {
  const texts = before !== after && [
    before && html`<del><code>− ${highlight(before)}</code></del>`,
    after && html`<ins><code>+ ${highlight(after)}</code></ins>`,
  ];
  return html`<li><span class="tag ${isBreaking ? "bad" : "good"}">${isBreaking ? "breaking" : "compatible"}</span> ${verb} <b>${subject}</b>${reason && `: ${reason}`}${texts}</li>`;
}

function changes({ release, releases, comparison }: PackageView): Html {
  if (!comparison) return quiet("This is the first release.");
  const options = releases
    .filter((each) => each !== release)
    .map(({ version }) => html`<option ${version === comparison.from && "selected"}>${version}</option>`);
  const form = html`<form class="compare" action="${packageUrl(release.name, release.version)}#changes"><label for="from">From version</label><select id="from" name="from">${options}</select><button>Compare</button></form>`;
  const found = comparison.changes;
  const breaking = typeof found === "string" ? 0 : found.filter((each) => each.isBreaking).length;
  const summary =
    typeof found === "string"
      ? `No comparison: ${found}.`
      : found.length === 0
        ? `The interface is the same as in ${comparison.from}.`
        : `Since ${comparison.from}: ${count(breaking, "breaking change")}, ${found.length - breaking} compatible.`;
  const items = typeof found === "string" ? [] : found;
  return html`${options.length > 1 && form}<p>${summary}</p><ul class="changes">${items.slice(0, MAX_CHANGES).map(change)}</ul>${items.length > MAX_CHANGES && quiet("`lev diff` shows the rest.")}`;
}

function facts({ release, releases, owners, dependents }: PackageView): Html {
  const { name, repository = "", registries = {} } = release;
  const row = (label: string, value: Content): Content =>
    value && html`<li><span class="quiet">${label}</span><span class="right">${value}</span></li>`;
  const link = isSafeLink(repository)
    ? html`<a href="${repository}" rel="nofollow noopener ugc">${repository.replace(/^\w+:\/\//, "")}</a>`
    : repository;
  const about = [
    row("License", release.license),
    row("Kind", release.library && "ordinary library"),
    row("Standard", release.std?.toUpperCase()),
    row("Source", release.source ? "published" : "not published"),
    row("Owners", owners.join(", ")),
    row("Repository", link),
  ];
  const versions = releases.map((each) => {
    const own = html`<a href="${packageUrl(name, each.version)}" ${each === release && html`aria-current="page"`}>${each.version}</a>`;
    return html`<li><span>${own}${each.yanked && html` <span class="tag bad">yanked</span>`}</span>${dateOf(each.published)}</li>`;
  });
  const dependency = (other: string, range: Content, registry?: string): Html =>
    html`<li>${registry ? html`<span>${other} (in ${registry})</span>` : html`<a href="${packageUrl(other)}">${other}</a>`}<span class="quiet">${range}</span></li>`;
  const dependencies = Object.keys(release.dependencies).map((other) =>
    dependency(
      other,
      describeDependency(release, other),
      Object.hasOwn(registries, other) ? registries[other] : undefined,
    ),
  );
  const features = describeFeatures(release).map(
    ([feature, text]) => html`<li><code>${feature}</code><span class="quiet">${text}</span></li>`,
  );
  const users = dependents.slice(0, MAX_DEPENDENTS).map((each) => dependency(each.name, each.dependencies[name]));
  return html`<aside class="facts">${section("about", "About", html`<ul>${about}</ul>`)}
${section("versions", "Versions", list(versions, ""))}
${features.length > 0 && section("features", "Features", list(features, ""))}${section("dependencies", "Dependencies", list(dependencies, "None"))}
${section("dependents", "Dependents", list(users, "None"))}</aside>`;
}

export function packagePage(view: PackageView): Html {
  const { release, releases, readme, reference } = view;
  const { name, version, description, keywords = [], yanked } = release;
  const current = currentRelease(releases) ?? release;
  const notice = [
    yanked && "This version is yanked: it works where it is locked, and is chosen nowhere else. ",
    current !== release && html`The current version is <a href="${packageUrl(name)}">${current.version}</a>.`,
  ];
  const tags = keywords.map(
    (word, index) => html`${index > 0 && " "}<a class="tag" href="${searchUrl(word)}">${word}</a>`,
  );
  const tabs = {
    readme: readme && "README",
    api: "API reference",
    targets: "Prebuilt targets",
    changes: "Changes",
    versions: "Versions",
    features: release.features && "Features",
    dependencies: "Dependencies",
  };
  return html`<h1>${name} <span class="quiet">${version}</span></h1>
${description && html`<p class="lead">${description}</p>`}
${tags.length > 0 && html`<p>${tags}</p>`}
${notice.some(Boolean) && html`<p class="notice">${notice}</p>`}
${!yanked && html`<p class="command"><code class="copy">lev add ${name}${current !== release && `@=${version}`}</code></p>`}
<nav class="tabs" aria-label="Sections">${Object.entries(tabs).map(([id, title]) => title && html`<a href="#${id}">${title}</a>`)}</nav>
<div class="columns"><div>
${readme && section("readme", "README", html`<div class="prose">${readme}</div>`)}
${section("api", "API reference", reference)}
${section("targets", "Prebuilt targets", targets(release))}
${section("changes", "Changes to the interface", changes(view))}
</div>${facts(view)}</div>`;
}
