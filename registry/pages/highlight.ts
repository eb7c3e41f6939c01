import { BUILTIN_TYPES, KEYWORDS } from "../../src/language/lex/keywords.ts";
import { type Content, type Html, html } from "./html.ts";

/** Unlike the lexer, this accepts any text, since a README's examples may be fragments. */
const PIECE =
  /(?<comment>\/\/.*|\/\*[\s\S]*?(?:\*\/|(?![\s\S])))|(?<directive>(?<=^[ \t]{0,40})#[ \t]*\w+)|(?<string>"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n]){1,10}'|(?<=#include )<[^>\n]*>)|(?<number>\b\d[\w.']*)|(?<name>[\p{L}_][\p{L}\p{N}_]*(?:::[\p{L}_][\p{L}\p{N}_]*)*)/gmu;
const CONTEXTUAL = new Set(["override", "final"]);

/** `decorate` may turn a name, which can be a qualified one, into a link or the like. */
export function highlight(code: string, decorate: (name: string) => Content = (name) => name): Html {
  const pieces: Content[] = [];
  let at = 0;
  for (const { 0: text, index, groups = {} } of code.matchAll(PIECE)) {
    const isKeyword = KEYWORDS.has(text) || CONTEXTUAL.has(text);
    const kind = groups.name
      ? BUILTIN_TYPES.has(text)
        ? "builtin"
        : isKeyword && "keyword"
      : Object.keys(groups).find((key) => groups[key]);
    pieces.push(code.slice(at, index), kind ? html`<span class="${kind}">${text}</span>` : decorate(text));
    at = index + text.length;
  }
  return html`${pieces}${code.slice(at)}`;
}
