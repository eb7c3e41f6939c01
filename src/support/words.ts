import { fail } from "./diagnostic.ts";

/** Only ASCII spaces separate words. */
const PIECE = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^ \t-\r'"\\]+)|([ \t-\r]+)|./gsy;

/** Splits text into arguments, with quotes and backslashes as in a shell. Nothing is expanded or run. */
export function splitWords(text: string, origin: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (const [, single, double, escaped, plain, space] of text.matchAll(PIECE)) {
    if (space !== undefined) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    const piece = single ?? double?.replace(/\\(["\\$`])/g, "$1") ?? escaped ?? plain;
    if (piece === undefined) fail(`${origin} has an unclosed quote or ends in a backslash: ${text}`);
    word = (word ?? "") + piece;
  }
  return word === undefined ? words : [...words, word];
}

/** A command as the user could paste it into a shell. For display only. */
export function quoteWords(words: string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}
