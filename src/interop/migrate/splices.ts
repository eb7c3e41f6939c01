import type { Extent } from "../../language/source.ts";
import { firstNotBefore } from "../../support/search.ts";
import type { OldFile } from "./old-file.ts";

export interface Splice extends Extent {
  text: string;
}

/** A part of a text with changes made. Of changes at one place, insertions come first, in their order. */
export function spliced(
  text: string,
  splices: readonly Splice[],
  { start, end }: Extent = { start: 0, end: text.length },
): string {
  const own = splices.filter(
    (each) => start <= each.start && each.end <= end && (each.start < end || end === text.length),
  );
  let [result, at] = ["", start];
  for (const splice of own.toSorted(
    (left, right) =>
      left.start - right.start ||
      Number(left.end > left.start) - Number(right.end > right.start) ||
      right.end - left.end,
  )) {
    if (splice.start < at) continue;
    result += text.slice(at, splice.start) + splice.text;
    at = splice.end;
  }
  return result + text.slice(at, end);
}

/** A directive's whole lines. */
export function linesOf({ scan: { source } }: OldFile, { start, end }: Extent): Extent {
  const first = source.lineStart(source.lineOf(start));
  return {
    start: source.text.slice(first, start).trim() === "" ? first : start,
    end: Math.min(end + 1, source.text.length),
  };
}

/** The start of the comment that stands straight above an offset, or else of its line. */
export function withCommentAbove(file: OldFile, offset: number): number {
  const { tokens, directives, source } = file.scan;
  const before = (items: readonly Extent[]): number =>
    items[firstNotBefore(items, ({ start }) => start < offset) - 1]?.end ?? 0;
  const from = Math.max(before(tokens), before(directives));
  const lineStart = linesOf(file, { start: offset, end: offset }).start;
  let start: number | undefined;
  let end = from;
  for (const { 0: comment, index } of source.text
    .slice(from, lineStart)
    .matchAll(/\/\/(?:\\\n|[^\n])*|\/\*[\s\S]*?\*\//g)) {
    const gap = source.text.slice(end, from + index);
    if (start === undefined || /\n\s*\n/.test(gap))
      start = gap.includes("\n") ? end + gap.lastIndexOf("\n") + 1 : undefined;
    end = from + index + comment.length;
  }
  return start === undefined || /\n\s*\n/.test(source.text.slice(end, lineStart)) ? lineStart : start;
}
