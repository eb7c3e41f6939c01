// The frame of every page. A page is one file, with no script and no asset but its icon.
import { type Content, Html, html } from "./html.ts";
import STYLE from "./style.css" with { type: "text" };

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="7" fill="#3b4fd8"/><path d="M16 6l8 10H8z" fill="#fff"/><rect x="8" y="22" width="16" height="3" rx="1.5" fill="#fff" opacity=".7"/></svg>`;

const STYLE_HASH = Bun.CryptoHasher.hash("sha256", STYLE, "base64");
export const SECURITY_POLICY = `default-src 'none'; style-src 'sha256-${STYLE_HASH}'; img-src 'self'; form-action 'self'; base-uri 'none'`;

export interface Page {
  title: string;
  header: Content;
  main: Content;
  head?: Content;
}

export function brand(href: string, text: string): Html {
  return html`<a class="brand" href="${href}"><span aria-hidden="true">${new Html(ICON)}</span>${text}</a>`;
}

export function section(id: string, title: string, content: Content): Html {
  return html`<section id="${id}" aria-labelledby="${id}-title"><h2 id="${id}-title">${title}</h2>${content}</section>`;
}

export function renderPage({ title, header, main, head }: Page): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${SECURITY_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>${head}
<style>${new Html(STYLE)}</style>
</head>
<body>
<a class="skip" href="#main">Skip to the content</a>
<header class="bar"><div class="wide">${header}</div></header>
<main id="main" class="wide">${main}</main>
</body>
</html>
`.markup;
}
