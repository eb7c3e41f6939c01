// Renders READMEs and comments. Raw HTML is escaped, an image becomes a link, and an unsafe link becomes text.
import MarkdownIt from "markdown-it";
import { highlight } from "./highlight.ts";
import { Html, html, isSafeLink, urlPart } from "./html.ts";

const markdown = new MarkdownIt({ html: false, linkify: true });
markdown.linkify.set({ fuzzyLink: false, fuzzyEmail: false });

const { rules } = markdown.renderer;
const ANCHOR_PREFIX = "readme-";

function codeBlock(code: string, isCpp: boolean): string {
  return html`<pre tabindex="0"><code>${isCpp ? highlight(code) : code}</code></pre>`.markup;
}

function linkTo(target: string): Html {
  if (target.startsWith("#")) return html`<a href="#${ANCHOR_PREFIX}${target.slice(1)}">`;
  return isSafeLink(target) ? html`<a href="${target}" rel="nofollow noopener ugc">` : html`<a>`;
}

rules.fence = (tokens, index) =>
  codeBlock(tokens[index]?.content ?? "", /^(c|cc|cppl?|c\+\+|cxx|hpp)\b/i.test(tokens[index]?.info.trim() ?? ""));
rules.code_block = (tokens, index) => codeBlock(tokens[index]?.content ?? "", false);
rules.link_open = (tokens, index) => linkTo(String(tokens[index]?.attrGet("href") ?? "")).markup;
rules.table_open = () => '<div class="scrolls" tabindex="0"><table>';
rules.table_close = () => "</table></div>";
rules.image = (tokens, index) => {
  const before = tokens.slice(0, index).findLast(({ type }) => type.startsWith("link_"));
  const text = tokens[index]?.content || "picture";
  return (
    before?.type === "link_open"
      ? html`${text}`
      : html`${linkTo(String(tokens[index]?.attrGet("src") ?? ""))}${text}</a>`
  ).markup;
};

/** `level` is that of the page's heading above the text. */
function render(text: string, level: number, hasAnchors: boolean): Html {
  const tokens = markdown.parse(text, {});
  for (const [index, token] of tokens.entries()) {
    if (token.type.startsWith("heading_")) token.tag = `h${Math.min(6, Number(token.tag.slice(1)) + level)}`;
    const title = token.type === "heading_open" && hasAnchors ? tokens[index + 1]?.content : undefined;
    const slug = title
      ?.toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
    if (slug) token.attrs = [["id", ANCHOR_PREFIX + urlPart(slug)]];
    // The security policy allows no `style` attribute.
    const side = /text-align:(\w+)/.exec(String(token.attrGet("style") ?? ""))?.[1];
    if (side) token.attrs = [["class", side]];
  }
  return new Html(markdown.renderer.render(tokens, markdown.options, {}));
}

export function renderReadme(text: string): Html {
  return render(text, 2, true);
}

/** A comment is Markdown, in which the commonest commands of Doxygen work too. */
export function renderComment(text: string): Html {
  const converted = text
    .replace(/^[@\\](brief|details) +/gm, "")
    .replace(/^[@\\]t?param(?:\[[\w, ]+\])? +(\S+) */gm, "- `$1`: ")
    .replace(
      /^[@\\](returns?|throws?|note|warning|see|pre|post|deprecated)\b */gm,
      (_, word: string) => `\n**${word[0]?.toUpperCase()}${word.slice(1)}** `,
    )
    .replace(/^\*\*(Return|Throw)\*\*/gm, "**$1s**")
    .replace(/^[@\\]code\b.*$/gm, "```cpp")
    .replace(/^[@\\]endcode\b.*$/gm, "```");
  return render(converted, 4, false);
}
