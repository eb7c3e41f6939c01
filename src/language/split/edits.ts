import type { Code, Range } from "../preprocess/code.ts";

/** Leaves or re-enters the unit's namespace. */
export interface ScopeChange {
  scope: "global" | "unit";
}

/** Starts a moved declaration on a new line, with the macros that are defined at this token. */
interface Mark {
  mark: number;
}

/** Text that lev writes, or tokens copied from the source. */
export type Snippet = string | Range | ScopeChange | Mark;

/** Replaces tokens of the source. */
export interface Edit extends Range {
  insert: Snippet[];
  /** What else is removed: the blanks before or after the tokens, or the comments that belong to them. */
  trim?: "before" | "after" | "comments";
}

/** The split of one declaration: the edits that turn it into header text, and its text in the definition. */
export interface Split {
  edits: Edit[];
  definition: Snippet[];
}

export const UNCHANGED: Split = { edits: [], definition: [] };

export function isRange(piece: Snippet): piece is Range {
  return typeof piece !== "string" && "from" in piece;
}

export function insertAt(index: number, ...insert: Snippet[]): Edit {
  return { from: index, to: index, insert };
}

export function removeWord({ from, to }: Range): Edit {
  return { from, to, insert: [], trim: "after" };
}

export function removeItem({ from, to }: Range): Edit {
  return { from, to, insert: [], trim: "comments" };
}

export function verbatim({ from, to }: Range): Snippet[] {
  return [{ mark: from }, { from, to }];
}

/** Removes the item from the header, and copies it unchanged into the definition. */
export function moveWhole(item: Range): Split {
  return { edits: [removeItem(item)], definition: verbatim(item) };
}

export function combine(splits: Split[]): Split {
  return { edits: splits.flatMap((split) => split.edits), definition: splits.flatMap((split) => split.definition) };
}

/** In source order. At one position, an insertion comes before a replacement. */
export function inOrder(edits: readonly Edit[]): Edit[] {
  return edits.toSorted((one, other) => one.from - other.from || one.to - other.to);
}

/** The snippets of a range with edits applied. The edits are in source order. */
export function applied(code: Code, range: Range, edits: readonly Edit[]): Snippet[] {
  const pieces: Snippet[] = [];
  let from = range.from;
  for (const edit of edits) {
    if (from < edit.from) pieces.push({ from, to: edit.from });
    if (from < edit.from && edit.trim !== "before" && code.tokens[edit.from]?.spaced) pieces.push(" ");
    for (const piece of edit.insert) pieces.push(piece);
    from = edit.to;
    if (edit.insert.length > 0 && edit.from < from && from < range.to && code.token(from).spaced) pieces.push(" ");
  }
  return from < range.to ? [...pieces, { from, to: range.to }] : pieces;
}

/** Each snippet followed by a space. */
export function spaced(pieces: Snippet[]): Snippet[] {
  return pieces.flatMap((piece) => [piece, " "]);
}

/** The snippets, with a warning turned off for them. */
export function withoutWarning(family: "GCC" | "clang", warning: string, pieces: Snippet[]): Snippet[] {
  const pragmas = (...verbs: string[]): string =>
    `\n#ifdef ${family === "GCC" ? "__GNUC__" : "__clang__"}\n${verbs.map((verb) => `#pragma ${family} diagnostic ${verb}\n`).join("")}#endif\n`;
  return [pragmas("push", `ignored "-W${warning}"`), ...pieces, pragmas("pop")];
}
