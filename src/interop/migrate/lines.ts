import type { Branch } from "../../language/lex/conditionals.ts";
import type { Directive } from "../../language/lex/directives.ts";
import type { Extent } from "../../language/source.ts";
import { firstNotBefore } from "../../support/search.ts";
import type { OldFile } from "./old-file.ts";

/** Extends a directive's range to whole lines. */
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

/** The `#if`, `#elif` and `#else` lines of the conditionals that these branches belong to. */
export function conditionsOf(branches: readonly Branch[]): Directive[] {
  return branches.flatMap(({ conditional }) => conditional.branches.map(({ opening }) => opening));
}
