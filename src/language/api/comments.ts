import { PRIVATE_MARK } from "../emit/truncate.ts";
import type { Code, Range } from "../preprocess/code.ts";

const COMMENT = String.raw`\/\/[^\n]*|\/\*(?:[^*]|\*(?!\/))*\*\/`;
/** A directive is matched too, so that nothing in it passes for a comment. */
const COMMENT_OR_DIRECTIVE = new RegExp(String.raw`${COMMENT}|^[ \t]*#(?:\\\n|[^\n])*`, "gm");
const TRAILING = new RegExp(String.raw`^[ \t,]*(${COMMENT})`);

/** The text of the comments, without `///`, `//!`, `/**` and the margin of asterisks. */
function withoutMarkers(comments: readonly string[]): string {
  const lines = comments.flatMap((comment) =>
    comment.startsWith("//")
      ? comment.replace(/^\/\/+[!<]* ?/, "")
      : comment
          .slice(2, -2)
          .replace(/^[*!<]+|\*+$/g, "")
          .split("\n")
          .map((line) => line.replace(/^\s*(\* ?)?/, "")),
  );
  return lines.join("\n").trim();
}

/** The groups of adjacent comments in a text that has no code. Each ends at a blank line or a directive. */
function runsIn(gap: string): { comments: string[]; start: number; end: number }[] {
  const runs: { comments: string[]; start: number; end: number }[] = [];
  for (const { 0: text, index } of gap.matchAll(COMMENT_OR_DIRECTIVE)) {
    if (!text.startsWith("/") || text === PRIVATE_MARK) continue;
    const last = runs.at(-1);
    const isOwnLine = /(^|\n)[ \t]*$/.test(gap.slice(Math.max(0, index - 200), index));
    if (last && /^[ \t]*\n?[ \t]*$/.test(gap.slice(last.end, index))) {
      last.comments.push(text);
      last.end = index + text.length;
    } else if (isOwnLine) {
      runs.push({ comments: [text], start: index, end: index + text.length });
    }
  }
  return runs;
}

function touchesEnd(gap: string, end: number): boolean {
  return /^[ \t]*\n?[ \t]*$/.test(gap.slice(end).replace(PRIVATE_MARK, ""));
}

/** The comment straight above a place, which starts its own line. */
export function commentAbove(text: string, after: number, offset: number): string {
  const gap = (after === 0 ? "" : ";") + text.slice(after, offset);
  const last = runsIn(gap).at(-1);
  return last && touchesEnd(gap, last.end) ? withoutMarkers(last.comments) : "";
}

/** The comment straight above a declaration, or else the one after it on its last line. */
export function commentOf(code: Code, { from, to }: Range): string {
  const { text } = code.source;
  const above = commentAbove(text, code.endOf(from - 1), code.startOf(from));
  const after = text.slice(code.endOf(to - 1), code.startOf(code.text(to) === "," ? to + 1 : to));
  return above || withoutMarkers(TRAILING.exec(after)?.slice(1) ?? []);
}

/** The first comment of a file that is neither a declaration's nor a licence. */
export function fileComment(text: string, firstToken: number): string {
  const gap = text.slice(0, firstToken);
  const free = runsIn(gap).filter(({ end }) => firstToken === text.length || !touchesEnd(gap, end));
  return free.map(({ comments }) => withoutMarkers(comments)).find((each) => !/copyright|SPDX-/i.test(each)) ?? "";
}
