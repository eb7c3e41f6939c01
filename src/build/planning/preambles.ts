// Chooses what is worth precompiling.
import { isAssertHeader, isCLibraryHeader, isPosixHeader } from "../../language/lex/standard-headers.ts";
import type { Surveyed } from "./survey.ts";

/** Precompiling takes about as long as three compiles that parse the headers themselves. */
export const MIN_USERS = 4;

/** The standard headers that enough of these units have in sight. Every user pays for each one. */
export function chooseStandardHeaders(users: readonly Surveyed[]): string[] {
  const counts = new Map<string, number>();
  for (const { standardHeaders, indirectHeaders } of users.flatMap(({ ambience }) => ambience?.definition ?? []))
    for (const header of standardHeaders.union(indirectHeaders)) counts.set(header, (counts.get(header) ?? 0) + 1);
  const fewest = Math.max(1, Math.min(3, Math.floor(users.length / 4)));
  const chosen = [...counts]
    .filter(([header, amount]) => amount >= fewest && !isAssertHeader(header))
    .map(([header]) => header);
  return chosen.every(isCLibraryHeader) ? [] : chosen.sort();
}

/** The `#include <...>` lines that come before all else that a unit's declaration has in sight. */
function leadingIncludes({ ambience }: Surveyed): string[] {
  const lines: string[] = [];
  for (const item of ambience?.declaration.items ?? []) {
    if (!item.startsWith("#include <")) break;
    lines.push(item);
  }
  return lines;
}

/**
 * For each unit, the third-party includes to precompile for it: those that a group of units all start with. They then
 * come in the same order as they would anyway, and reach no unit that does not include them.
 */
export function chooseLibraryIncludes(users: readonly Surveyed[]): Map<Surveyed, readonly string[]> {
  const chosen = new Map<Surveyed, readonly string[]>();
  const leading = users
    .map((member) => ({ member, lines: leadingIncludes(member) }))
    .filter(({ lines }) => lines.length > 0);
  for (const group of Map.groupBy(leading, ({ lines }) => lines[0]).values()) {
    if (group.length < MIN_USERS) continue;
    const first = group[0]?.lines ?? [];
    const differing = first.findIndex((line, index) => group.some(({ lines }) => lines[index] !== line));
    const common = differing < 0 ? first : first.slice(0, differing);
    // These parse in no time, and a preamble of their own would have all the standard headers once more.
    if (common.every((line) => isPosixHeader(line.slice("#include <".length, -1)))) continue;
    for (const { member } of group) chosen.set(member, common);
  }
  return chosen;
}
