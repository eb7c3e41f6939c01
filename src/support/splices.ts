/** Replaces the text from `start` up to `end`. If the two are equal, it is an insertion. */
export interface Splice {
  start: number;
  end: number;
  text: string;
}

/**
 * Applies splices, whose offsets all refer to the original text, and returns the result or the given range of it. At
 * one offset, insertions come first, in their order. A splice that starts inside another one is ignored.
 */
export function spliced(
  text: string,
  splices: readonly Splice[],
  { start, end } = { start: 0, end: text.length },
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
