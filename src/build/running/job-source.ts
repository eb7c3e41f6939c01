import { basename } from "node:path";
import { PRUNED_MACRO } from "../../language/emit/cpp-file.ts";
import { importOrder, type Unit } from "../../project/graph.ts";
import type { Declarations } from "../lowering/declarations.ts";
import { type Job, unitsOf } from "../planning/plan.ts";
import type { Pruning } from "../planning/pruning.ts";

/**
 * The file that the compiler is given for a pruned job. The units' own imports are switched off, and this includes in
 * their place: the declarations that are reached, and of the others only the headers that they pass on.
 */
export function prunedSource(job: Job, pruning: Pruning, declarations: Declarations): string {
  const units = unitsOf(job);
  const reached = pruning.reachedBy(units);
  const isReached = new Set(reached);
  const standard = new Set(job.members.flatMap(({ ambience }) => [...(ambience?.definition.standardHeaders ?? [])]));
  const lines = [
    `#define ${PRUNED_MACRO}`,
    ...[...standard].sort().map((name) => `#include <${name}>`),
    ...[...pruning.foldersFor(units, reached)].map((name) => `namespace ${name} {}`),
  ];
  const seen = new Set<Unit>();
  // Footprints are compared for a run that has all the declarations first.
  const isGlobal = job.members.some((member) => member.isGlobal);
  const definitions: string[] = [];
  for (const unit of units) {
    for (const other of isGlobal ? importOrder(unit, seen) : pruning.headerOrder(unit, seen)) {
      if (isReached.has(other)) lines.push(`#include "${basename(declarations.declarationPath(other))}"`);
      else lines.push(...(declarations.of(other)?.summary.traits.declaration.legacyIncludes ?? []));
    }
    (isGlobal ? definitions : lines).push(`#include "${basename(declarations.definitionPath(unit))}"`);
  }
  return `${[...lines, ...definitions].join("\n")}\n`;
}
