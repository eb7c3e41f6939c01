// Chooses which headers are worth precompiling.
import { isAssertHeader, isCLibraryHeader, isPosixHeader } from "../../language/lex/standard-headers.ts";
import type { Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { count } from "../../support/text.ts";
import type { Job } from "./plan.ts";
import type { UnitInfo } from "./plan-inputs.ts";

export interface PchChoice {
  title: string;
  /** Its `#include` lines. */
  lines: string[];
  /** The package whose include folders it is compiled with. */
  owner: Package;
  /** If not, it is used only if the user's cache has it already. */
  isWorthMaking: boolean;
}

export interface PchSettings {
  /** The standard headers that the last build chose. */
  earlier: string[];
  /**
   * If set, all packages share one PCH, compiled with this package's include folders. It is unset if an include folder
   * hides a system header.
   */
  sharedOwner?: Package;
  includeFlagsOf(owner: Package): string[];
}

/** Precompiling takes about as long as three compiles that parse the headers themselves. */
const MIN_USERS = 4;

/** The standard headers that enough of these units include. Each one more slows down every compile that loads the PCH. */
function chooseStandardHeaders(users: readonly UnitInfo[]): string[] {
  const counts = new Map<string, number>();
  for (const { standardHeaders, indirectHeaders } of users.flatMap(
    ({ includeContext }) => includeContext?.definition ?? [],
  ))
    for (const header of standardHeaders.union(indirectHeaders)) counts.set(header, (counts.get(header) ?? 0) + 1);
  const fewest = Math.max(1, Math.min(3, Math.floor(users.length / 4)));
  const chosen = [...counts]
    .filter(([header, amount]) => amount >= fewest && !isAssertHeader(header))
    .map(([header]) => header);
  return chosen.every(isCLibraryHeader) ? [] : chosen.sort();
}

/** The `#include <...>` lines that come first in a unit's include context. */
function leadingIncludes({ includeContext }: UnitInfo): string[] {
  const lines: string[] = [];
  for (const item of includeContext?.declaration.includeSequence ?? []) {
    if (!item.startsWith("#include <")) break;
    lines.push(item);
  }
  return lines;
}

/**
 * For each unit, the third-party includes to precompile for it: those that a group of units all start with. They then
 * come in the same order as they would anyway, and reach no unit that does not include them.
 */
function chooseLibraryIncludes(users: readonly UnitInfo[]): Map<UnitInfo, readonly string[]> {
  const chosen = new Map<UnitInfo, readonly string[]>();
  const leading = users
    .map((member) => ({ member, lines: leadingIncludes(member) }))
    .filter(({ lines }) => lines.length > 0);
  for (const group of Map.groupBy(leading, ({ lines }) => lines[0]).values()) {
    if (group.length < MIN_USERS) continue;
    const first = group[0]?.lines ?? [];
    const differing = first.findIndex((line, index) => group.some(({ lines }) => lines[index] !== line));
    const common = differing < 0 ? first : first.slice(0, differing);
    // POSIX headers are quick to parse, and a separate PCH for them would have to compile all the standard headers
    // again.
    if (common.every((line) => isPosixHeader(line.slice("#include <".length, -1)))) continue;
    for (const { member } of group) chosen.set(member, common);
  }
  return chosen;
}

/** Chooses a precompiled header for each job that must be compiled. Jobs that share one get the same `PchChoice`. */
export function choosePchs(
  all: readonly Job[],
  stale: readonly Job[],
  { earlier, sharedOwner, includeFlagsOf }: PchSettings,
): { standardHeaders: string[]; choices: Map<Job, PchChoice> } {
  const [users = [], waiting = []] = [all, stale].map((jobs) =>
    jobs.flatMap((job) => (job.isStandalone ? [] : job.members)),
  );
  if (waiting.length === 0) return { standardHeaders: earlier, choices: new Map() };
  // A new `#include` must not cost a new precompiled header, so the choice stands until most units are compiled anyway.
  const choosesAgain = earlier.length === 0 || (waiting.length >= MIN_USERS && waiting.length * 2 > users.length);
  const standardHeaders = choosesAgain ? chooseStandardHeaders(users) : earlier;
  const libraries = chooseLibraryIncludes(users);
  const [byId, counts] = [new Map<string, PchChoice>(), new Map<PchChoice, number>()];
  const choiceOf = (member: UnitInfo): PchChoice => {
    const library = libraries.get(member) ?? [];
    const owner = (library.length === 0 && sharedOwner) || member.unit.package;
    return getOrCreate(byId, [...library, ...includeFlagsOf(owner)].join(), () => ({
      title: [
        ...library.map((line) => line.slice("#include ".length)),
        count(standardHeaders.length, "standard header"),
      ].join(", "),
      lines: [...standardHeaders.map((name) => `#include <${name}>`), ...library],
      owner,
      isWorthMaking: false,
    }));
  };
  for (const choice of users.map(choiceOf)) counts.set(choice, (counts.get(choice) ?? 0) + 1);
  for (const [choice, amount] of counts) choice.isWorthMaking = amount >= MIN_USERS;
  // The members of a batch have the same package and the same leading includes.
  const chosen = stale.flatMap((job) =>
    job.isStandalone ? [] : job.members.slice(0, 1).map((first) => [job, choiceOf(first)] as const),
  );
  return { standardHeaders, choices: new Map(chosen.filter(([, { lines }]) => lines.length > 0)) };
}
