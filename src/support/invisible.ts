// Characters that look like a space or like nothing. They come with text pasted from a web page or a word processor.

const INVISIBLE = /(?![ \t\n])[\p{Z}\p{Cc}\p{Default_Ignorable_Code_Point}]/gu;

const NAMES: Record<string, string> = {
  "\u00a0": "a no-break space",
  "\u00ad": "a soft hyphen",
  "\u200b": "a zero-width space",
  "\u202f": "a narrow no-break space",
  "\ufeff": "a byte-order mark",
};

/** Such as `U+00A0`. */
export function codePointOf(character: string): string {
  return `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`;
}

export function findInvisible(text: string): string | undefined {
  return text.match(INVISIBLE)?.[0];
}

/** Such as "a no-break space (U+00A0)". */
export function describeInvisible(character: string): string {
  const kind = /\p{Zs}/u.test(character) ? "a special space" : "an invisible character";
  return `${NAMES[character] ?? kind} (${codePointOf(character)})`;
}
