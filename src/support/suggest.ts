/** The number of insertions, deletions, replacements and swaps that turn one text into the other. */
function distance(left: string, right: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: right.length + 1 }, (_, index) => index);
  const at = (row: number[], index: number): number => row[index] ?? Number.POSITIVE_INFINITY;
  for (let i = 1; i <= left.length; i++) {
    const row = [i];
    for (let j = 1; j <= right.length; j++) {
      const replaced = at(previous, j - 1) + (left[i - 1] === right[j - 1] ? 0 : 1);
      const isSwap = left[i - 1] === right[j - 2] && left[i - 2] === right[j - 1];
      row.push(Math.min(replaced, at(previous, j) + 1, at(row, j - 1) + 1, isSwap ? at(older, j - 2) + 1 : replaced));
    }
    [older, previous] = [previous, row];
  }
  return at(previous, right.length);
}

/** The candidate that `wanted` most likely misspells, if there is one. */
export function closestTo(wanted: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let limit = Math.min(3, Math.max(1, Math.floor(wanted.length / 3))) + 1;
  for (const candidate of candidates) {
    const isSuffix = candidate.endsWith(`::${wanted}`);
    if (!isSuffix && Math.abs(candidate.length - wanted.length) >= limit) continue;
    const apart = isSuffix ? 1 : distance(wanted.toLowerCase(), candidate.toLowerCase());
    if (apart < limit) [best, limit] = [candidate, apart];
  }
  return best;
}

export function didYouMean(wanted: string, candidates: Iterable<string>): string | undefined {
  const best = closestTo(wanted, candidates);
  return best === undefined ? undefined : `did you mean \`${best}\`?`;
}
