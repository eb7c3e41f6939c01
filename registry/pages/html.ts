// Pages are made with the `html` tag alone. It escapes every value that is not itself the result of the tag.

export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | undefined | false | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join("");
  return content === undefined || content === false ? "" : Bun.escapeHTML(String(content));
}

export function html(pieces: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(pieces.map((piece, index) => piece + render(values[index])).join(""));
}

/** Whether a publisher's link is an http, https or mailto URL, and so cannot run a script. */
export function isSafeLink(url: string): boolean {
  return /^(https?:\/\/|mailto:)/i.test(url);
}

/** Encodes a URL's path segment or fragment, but leaves `::` readable. */
export function urlPart(text: string): string {
  return encodeURIComponent(text.toWellFormed()).replaceAll("%3A", ":");
}
