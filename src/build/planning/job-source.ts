import { PRUNED_MACRO } from "../../language/emit/cpp-file.ts";
import { importOrder, type Unit } from "../../project/graph.ts";
import { type Job, unitsOf } from "./plan.ts";
import type { PlanInputs } from "./plan-inputs.ts";

/**
 * The source of a job that is not standalone. PRUNED_MACRO disables the `#include`s that were generated for imports.
 * This source includes the needed declarations instead, and for each pruned unit only its legacy headers.
 */
export function jobSource(job: Job, { pruning, byName }: PlanInputs): string {
  const units = unitsOf(job);
  const reached = pruning.reachedBy(units);
  const isReached = new Set(reached);
  const standard = new Set(
    job.members.flatMap(({ includeContext }) => [...(includeContext?.definition.standardHeaders ?? [])]),
  );
  const lines = [
    `#define ${PRUNED_MACRO}`,
    ...[...standard].sort().map((name) => `#include <${name}>`),
    ...[...pruning.foldersFor(units, reached)].map((name) => `namespace ${name} {}`),
  ];
  const seen = new Set<Unit>();
  // The conflict check for global code assumes that all the declarations come first.
  const isGlobal = job.members.some((member) => member.isGlobal);
  const definitions: string[] = [];
  for (const { unit, id } of job.members) {
    for (const other of isGlobal ? importOrder(unit, seen) : pruning.headerOrder(unit, seen)) {
      const imported = byName.get(other.name);
      if (isReached.has(other)) lines.push(`#include "${imported?.id}.lev.h"`);
      else lines.push(...(imported?.split?.summary.traits.declaration.legacyIncludes ?? []));
    }
    (isGlobal ? definitions : lines).push(`#include "${id}.lev.cpp"`);
  }
  return `${[...lines, ...definitions].join("\n")}\n`;
}
