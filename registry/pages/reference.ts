// The API reference, made from the declaration files and their comments.
import { type ApiFile, type Entry, qualifiedName } from "../../src/language/api/entry.ts";
import { highlight } from "./highlight.ts";
import { type Content, type Html, html, urlPart } from "./html.ts";
import { renderComment } from "./markdown.ts";

/** With more declarations than this, each file gets a page of its own. */
const MAX_ON_ONE_PAGE = 400;
const MAX_LINE_LENGTH = 84;
const TYPE_KINDS = new Set(["class", "enum", "alias", "concept"]);

function shownOf(entries: readonly Entry[]): Entry[] {
  return entries.filter(
    ({ access, kind, properties }) => (access !== "private" || properties.includes("pure")) && kind !== "base",
  );
}

function withMembers(entries: readonly Entry[]): Entry[] {
  return shownOf(entries).flatMap((entry) => [entry, ...withMembers(entry.members)]);
}

/** Puts the template head on its own line, and each parameter of a long function. */
function formatSignature({ text, kind, name }: Entry): string {
  let result = text.replaceAll("lev_type_", "");
  let [depth, open] = [0, -1];
  const start = kind === "function" && text.length > MAX_LINE_LENGTH ? result.indexOf(`${name}(`) + name.length : -1;
  const breaks: [at: number, text: string][] = [];
  for (let at = 0; at < result.length; at++) {
    const character = result[at] ?? "";
    if (at === start && character === "(" && result[at + 1] !== ")") open = depth + 1;
    depth += "(<[{".includes(character) ? 1 : ")>]}".includes(character) && result[at - 1] !== "-" ? -1 : 0;
    if (depth < open) open = -1;
    if (depth === open && (at === start || character === ",")) breaks.push([at + 1, "\n    "]);
    if (depth === 0 && character === ">" && breaks.length === 0 && result.startsWith("template"))
      breaks.push([at + 1, "\n"]);
  }
  for (const [at, inserted] of breaks.toReversed())
    result = result.slice(0, at) + inserted + result.slice(at).trimStart();
  return result;
}

export class Reference {
  readonly files: ApiFile[];
  readonly isOnePage: boolean;
  private readonly anchors = new Map<Entry, string>();
  private readonly types = new Map<string, { file: ApiFile; anchor: string }>();

  constructor(
    api: readonly ApiFile[],
    /** The address of a file's own page. */
    private readonly pageOf: (file: ApiFile) => string,
  ) {
    this.files = [
      ...api.filter((file) => file.isUnit),
      ...api.filter((file) => !file.isUnit && shownOf(file.entries).length > 0),
    ];
    const uses = new Map<string, number>();
    for (const file of this.files) {
      for (const entry of withMembers(file.entries)) {
        const name = qualifiedName(entry);
        const number = (uses.get(name) ?? 0) + 1;
        uses.set(name, number);
        const anchor = `api-${urlPart(name)}${number > 1 ? `-${number}` : ""}`;
        this.anchors.set(entry, anchor);
        if (TYPE_KINDS.has(entry.kind) && number === 1) this.types.set(name, { file, anchor });
      }
    }
    this.isOnePage = this.anchors.size <= MAX_ON_ONE_PAGE;
  }

  private linkTo(file: ApiFile, anchor = `file-${urlPart(file.name)}`): string {
    return `${this.isOnePage ? "" : this.pageOf(file)}#${anchor}`;
  }

  /** Looks a name up as C++ would, from the innermost scope outwards. */
  private decorate(entry: Entry, name: string): Content {
    if (name === entry.name || `~${name}` === entry.name)
      return html`<a class="declared" href="#${this.anchors.get(entry)}">${name}</a>`;
    for (let length = entry.scope.length; length >= 0; length--) {
      const found = this.types.get([...entry.scope.slice(0, length), name].join("::"));
      if (found) return html`<a href="${this.linkTo(found.file, found.anchor)}">${name}</a>`;
    }
    return name;
  }

  private entry(entry: Entry, outer: string, outerCondition = ""): Html {
    const scope = entry.scope.join("::");
    const members = shownOf(entry.members);
    const remarks = [
      scope !== outer && (scope === "" ? "global" : `in ${scope}`),
      entry.access !== "public" && entry.access,
      entry.condition !== outerCondition && entry.condition,
    ].filter(Boolean);
    return html`<div class="entry" id="${this.anchors.get(entry)}">
<div class="signature"><code>${highlight(formatSignature(entry), (name) => this.decorate(entry, name))}</code>${remarks.map((text) => html` <span class="tag">${text}</span>`)}</div>
${entry.comment && html`<div class="prose">${renderComment(entry.comment)}</div>`}
${members.length > 0 && html`<div class="members">${members.map((each) => this.entry(each, qualifiedName(entry), entry.condition))}</div>`}
</div>`;
  }

  /** A file's declarations, in its own order, without a heading. */
  body(file: ApiFile): Html {
    const entries = shownOf(file.entries);
    return html`${file.isUnit && html`<p><code class="copy">${highlight(`#import ${file.name}`)}</code></p>`}
${file.comment && html`<div class="prose">${renderComment(file.comment)}</div>`}
${entries.length > 0 ? entries.map((entry) => this.entry(entry, file.isUnit ? file.name : "")) : html`<p class="quiet">It declares nothing.</p>`}`;
  }

  private contents(): Html {
    const summary = (file: ApiFile): string =>
      file.comment.split(/\n\n|(?<=\.)\s/)[0] ||
      [...new Set(shownOf(file.entries).map((each) => each.name))].slice(0, 8).join(", ");
    const rows = this.files.map(
      (file) =>
        html`<li><a href="${this.linkTo(file)}">${file.name}</a> <span class="quiet">${summary(file)}</span></li>`,
    );
    return html`<ul class="contents">${rows}</ul>`;
  }

  /** The whole reference, or for a large API the list of its files. */
  overview(): Html {
    if (this.files.length === 0) return html`<p class="quiet">There is no public unit.</p>`;
    const section = (file: ApiFile): Html =>
      html`<section class="file" id="file-${urlPart(file.name)}"><h3><span class="quiet">${file.isUnit ? "unit" : "header"}</span> ${file.name}</h3>${this.body(file)}</section>`;
    return html`${(this.files.length > 1 || !this.isOnePage) && this.contents()}${this.isOnePage && this.files.map(section)}`;
  }
}
