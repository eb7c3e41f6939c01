// A plan can turn out not to work once it is carried out. Each such setback gives up a little speed for the next plan.
import type { BatchAssignment, BatchAssignments } from "./assignments.ts";
import { withOutdated } from "./patching.ts";
import type { Job } from "./plan.ts";
import type { PlanInputs, UnitInfo } from "./plan-inputs.ts";

export type Setback = { job: Job } & (
  | /** The suspect has an error in its own code. The user is about to edit it, so it leaves its batch. */
  { kind: "error"; suspect: UnitInfo }
  /** The job does not compile, though the suspect does standalone. */
  | { kind: "does not compile"; suspect: UnitInfo }
  /** The job's object has line numbers of these units that cannot be adjusted, perhaps only in some `members`. */
  | { kind: "lines moved"; moved: readonly string[]; members?: readonly string[]; reason: string }
  | { kind: "unpatchable" }
  /** A link fails over a reference in a patched batch, which may well be in its dead code. */
  | { kind: "does not link" }
);

/**
 * Returns the assignments to plan from next. With `isLenient`, a batch loses only the units that seem to be at fault.
 * Otherwise all its members leave it, so that one batch cannot cause a new round for each member.
 */
export function afterSetbacks(
  assignments: BatchAssignments,
  setbacks: readonly Setback[],
  inputs: PlanInputs,
  isLenient: boolean,
): BatchAssignments {
  const units = { ...assignments.units };
  const batches = new Map(assignments.batches.map((batch) => [batch.name, batch]));
  const update = (members: readonly UnitInfo[], change: Partial<BatchAssignment>): void => {
    for (const { id, text } of members)
      if (units[id]?.placement?.kind !== "standalone") units[id] = { text, ...units[id], ...change };
  };
  for (const setback of setbacks) {
    const { members, name, reused } = setback.job;
    switch (setback.kind) {
      case "error":
        update([setback.suspect], { placement: { kind: "alone" } });
        break;
      case "does not compile":
        update(isLenient ? [setback.suspect] : members, {
          placement: { kind: members.length > 1 ? "alone" : "standalone" },
        });
        break;
      case "lines moved":
        if (reused && isLenient && setback.moved.length > 0)
          batches.set(name, withOutdated(reused.batch, setback.moved, inputs, setback.members));
        else if (reused) batches.delete(name);
        break;
      case "unpatchable":
        update(members, { isUnpatchable: true });
        break;
      case "does not link":
        batches.delete(name);
    }
  }
  return { units, batches: [...batches.values()] };
}

/** The assignments under which no setback can happen: each unit is compiled as `--strict` would. */
export function allStandalone({ all }: PlanInputs): BatchAssignments {
  return {
    units: Object.fromEntries(all.map(({ id, text }) => [id, { text, placement: { kind: "standalone" } }])),
    batches: [],
  };
}
