// Explains a version conflict by listing the requirements that cause it, starting at the manifest.

import { postOrder } from "../../project/traversal.ts";
import { listVersions, meets } from "../../project/versions.ts";
import { type Diagnostic, error, present } from "../../support/diagnostic.ts";
import { compareText } from "../../support/text.ts";
import { candidatesIn, type Fact, type Incompatibility, type PackageNode, type Term } from "./problem.ts";

const MAX_RANGES_LISTED = 3;
const MAX_REASONS = 12;

export interface Explanation {
  diagnostic: Diagnostic;
  /** Set if the cause is a package that has no versions at all. */
  unknown?: PackageNode;
}

/** Consecutive versions are shortened to "1.0.0 to 1.4.0". */
function describeVersions(node: PackageNode, term: Term): string {
  const included = new Set(candidatesIn(node, term));
  if (included.size > 1 && included.size === node.candidates.length) return `every version of ${node.name}`;
  const runs: string[][] = [[]];
  for (const each of node.candidates.toReversed()) {
    if (included.has(each)) runs.at(-1)?.push(each.version);
    else runs.push([]);
  }
  const texts = runs.flatMap((run) => (run.length > 2 ? `${run[0]} to ${run.at(-1)}` : run));
  return `${texts.length > 1 || included.size > 1 ? "each of " : ""}${node.name} ${texts.join(", ")}`;
}

function dependentOf({ from }: Fact): PackageNode | string {
  return "node" in from ? from.node : from.wantedBy;
}

function sentence({ from, target, range }: Fact): string {
  const subject = "node" in from ? describeVersions(from.node, from.versions) : from.wantedBy;
  return `${subject} wants ${target.name} ${range}`;
}

/** Describes what one package's versions require of another. Of many ranges, only the oldest and newest are shown. */
function sentences(facts: Fact[]): string[] {
  const versionsOf = ({ from }: Fact): Term => ("node" in from ? from.versions : 0n);
  const ordered = facts.toSorted((left, right) => Number(versionsOf(right) - versionsOf(left)));
  const [oldest, newest] = [present(ordered[0], "fact"), present(ordered.at(-1), "fact")];
  if (facts.length <= MAX_RANGES_LISTED || !("node" in oldest.from)) return ordered.map(sentence);
  const versions = facts.reduce((all, each) => all | versionsOf(each), 0n);
  return [
    sentence({ ...oldest, from: { ...oldest.from, versions }, range: `from ${oldest.range} up to ${newest.range}` }),
  ];
}

/** Groups the facts by pair of packages, in the order of the dependency chains that start at the manifest. */
function chained(facts: readonly Fact[]): Fact[][] {
  const groups = [...Map.groupBy(facts, dependentOf).values()].flatMap((own) => [
    ...Map.groupBy(own, (fact) => fact.target).values(),
  ]);
  const byDependent = Map.groupBy(groups, ([fact]) => dependentOf(present(fact, "fact")));
  const roots = groups.filter(([fact]) => fact && !("node" in fact.from));
  const after = ([fact]: Fact[]): Fact[][] => (fact && byDependent.get(fact.target)?.toReversed()) ?? [];
  return postOrder(roots.toReversed(), after).reverse();
}

function fits({ target, range }: Fact): boolean {
  return target.candidates.some((each) => !each.excluded && meets(each.version, range));
}

export function explainConflict(conflict: Incompatibility): Explanation {
  const causes = postOrder([conflict], ({ cause }) => (Array.isArray(cause) ? cause : []));
  const given = causes.flatMap(({ cause }) => (Array.isArray(cause) ? [] : cause));
  const groups = chained(given.sort((left, right) => compareText(left.target.name, right.target.name)));
  const facts = groups.flat();
  const dependentCount = (node: PackageNode): number => groups.filter(([fact]) => fact?.target === node).length;
  const disputed = facts.findLast(({ target }) => dependentCount(target) > 1);
  const { target } = disputed ?? facts.findLast((fact) => !fits(fact)) ?? present(facts.at(-1), "fact");
  const reasons = groups.flatMap(sentences);
  const left = reasons.length - MAX_REASONS;
  if (left > 1) reasons.splice(MAX_REASONS / 2, left, `... and ${left} more requirements, down to:`);
  const relevant = facts.filter((fact) => fact.target === target || !fits(fact));
  for (const node of new Set(relevant.map((fact) => fact.target))) {
    if (node.candidates.length > 0) reasons.push(`the versions of ${node.name} are ${listVersions(node.candidates)}`);
    else if (node !== target) reasons.push(`there is no package ${node.name}`);
  }
  const message = `no version of \`${target.name}\` fits ${disputed ? "all that want it" : "what is wanted"}`;
  const diagnostic = error(message, {
    at: facts.flatMap(({ from }) => ("node" in from ? [] : (from.span ?? []))),
    notes: reasons.map((message) => ({ message })),
    hint: disputed
      ? "a program holds one version of each package; change a range so that one fits"
      : "change the range so that one fits",
  });
  return { diagnostic, unknown: target.candidates.length === 0 ? target : undefined };
}
