import { fromBytes } from "../../support/text.ts";
import type { Source } from "../source.ts";
import type { Token } from "./lexer.ts";

/** Text pasted from a web page or a word processor can have Unicode spaces, which compilers treat differently. */
export function rejectInvisibleSpaces(source: Source, tokens: readonly Token[]): void {
  for (const token of tokens) {
    if (token.kind !== "name" || !/[\x80-\xff]/.test(token.text)) continue;
    const found = /[\p{Zs}\u200b\ufeff]/u.exec(fromBytes(token.text))?.[0].codePointAt(0);
    if (found === undefined) continue;
    const number = found.toString(16).toUpperCase().padStart(4, "0");
    source.fail(token, `there is a special space character here, U+${number}`, {
      hint: "replace it with an ordinary space",
    });
  }
}
