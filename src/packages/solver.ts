// Chooses one version of each package so that every requirement holds. It searches with backtracking, and so finds a
// solution whenever there is one.
import rcompare from "semver/functions/rcompare.js";
import satisfies from "semver/functions/satisfies.js";
import { rangeOf } from "../project/versions.ts";
import type { Span } from "../support/diagnostic.ts";
import { compareText } from "../support/text.ts";

export interface Requirement {
  name: string;
  range: string;
  /** The package that has it, as shown to the user. */
  wantedBy: string;
  /** The name of that package, if the solver chose its version. */
  cause?: string;
  span?: Span;
}

export interface Version {
  name: string;
  version: string;
  dependencies: Record<string, string>;
}

export interface Problem<V extends Version> {
  requirements: readonly Requirement[];
  versionsOf(name: string): Promise<readonly V[]>;
  /** The versions to try first, by name. The others are tried newest first. */
  preferred: ReadonlyMap<string, string>;
}

/** A package whose requirements cannot all be met. */
export interface Conflict {
  name: string;
  requirements: Requirement[];
  /** The chosen packages that led to it. Another version of any other would not help. */
  blamed: Set<string>;
}

export type Solution<V> = { chosen: Map<string, V> } | { conflict: Conflict };

export function meets(version: string, { range }: Pick<Requirement, "range">): boolean {
  return satisfies(version, rangeOf(range));
}

function requirementsOf({ name: cause, version, dependencies }: Version): Requirement[] {
  return Object.entries(dependencies).map(([name, range]) => ({ name, range, wantedBy: `${cause} ${version}`, cause }));
}

async function search<V extends Version>(
  problem: Problem<V>,
  requirements: readonly Requirement[],
  chosen: Map<string, V>,
): Promise<Conflict | undefined> {
  // Taking names in sorted order makes the result independent of the manifest's.
  const name = requirements
    .map((each) => each.name)
    .filter((each) => !chosen.has(each))
    .sort(compareText)[0];
  if (name === undefined) return undefined;
  const own = requirements.filter((each) => each.name === name);
  const isPreferred = ({ version }: V): number => Number(problem.preferred.get(name) === version);
  const candidates = (await problem.versionsOf(name))
    .filter(({ version }) => own.every((each) => meets(version, each)))
    .sort((left, right) => isPreferred(right) - isPreferred(left) || rcompare(left.version, right.version));
  const blamed = new Set(own.flatMap((each) => each.cause ?? []));
  let first: Conflict | undefined;
  for (const candidate of candidates) {
    chosen.set(name, candidate);
    const all = [...requirements, ...requirementsOf(candidate)];
    const broken = all
      .slice(requirements.length)
      .find((each) => chosen.has(each.name) && !meets(chosen.get(each.name)?.version ?? "", each));
    const conflict: Conflict | undefined = broken
      ? {
          name: broken.name,
          requirements: all.filter((each) => each.name === broken.name),
          blamed: new Set([name, broken.name]),
        }
      : await search(problem, all, chosen);
    if (!conflict) return undefined;
    chosen.delete(name);
    if (!conflict.blamed.has(name)) return conflict;
    first ??= conflict;
    for (const other of conflict.blamed) if (other !== name) blamed.add(other);
  }
  return { name: first?.name ?? name, requirements: first?.requirements ?? own, blamed };
}

export async function solve<V extends Version>(problem: Problem<V>): Promise<Solution<V>> {
  const chosen = new Map<string, V>();
  const conflict = await search(problem, problem.requirements, chosen);
  return conflict ? { conflict } : { chosen };
}
