// Decides which translation units to compile, what the key of each is, and in which order their objects are linked.
// Nothing in this folder runs a program or reads a file.
import type { Unit } from "../../project/graph.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { compareText } from "../../support/text.ts";
import { MIN_UNITS_TO_BATCH } from "../request.ts";
import type {
  BatchAssignment,
  BatchAssignments,
  CompiledBatch,
  Placement,
  ReusedBatch,
  WeakSymbols,
} from "./assignments.ts";
import { type Candidate, pack } from "./batches.ts";
import { GlobalConflictChecker } from "./conflicts/global.ts";
import { Pieces, type Summaries } from "./conflicts/pieces.ts";
import { areDependent, chooseBatchesToReuse, compiledBatchOf } from "./patching.ts";
import type { PlanInputs, UnitInfo } from "./plan-inputs.ts";

/** One object file: that of a unit, or of a batch. */
export interface Job {
  name: string;
  members: UnitInfo[];
  key: ActionKey;
  /** It is one unit with all its imports, and takes no precompiled header. */
  isStandalone: boolean;
  /** Set if its object is that of an earlier batch, which may have had more members. */
  reused?: ReusedBatch;
}

export interface Plan {
  /** In link order. A prebuilt unit has a job too, which has nothing to do. */
  jobs: Job[];
  assignments: BatchAssignments;
}

/** No unit's file name starts like this. */
export const BATCH_PREFIX = "batch-";

export function unitsOf({ members }: Job): Unit[] {
  return members.map((member) => member.unit);
}

export function jobFor(members: UnitInfo[], isStandalone: boolean): Job {
  const ids = members.map((member) => member.id);
  return {
    name: ids.length === 1 ? `${ids[0]}` : `${BATCH_PREFIX}${actionKey(ids).slice(0, 12)}`,
    members,
    key: actionKey(members.map((member) => member.keyOf(isStandalone))),
    isStandalone,
  };
}

function assignmentOf({ units }: BatchAssignments, { id }: UnitInfo): BatchAssignment | undefined {
  return Object.hasOwn(units, id) ? units[id] : undefined;
}

/** Gives each unit's placement, or undefined to assign it anew. An edited unit leaves its batch for later edits' sake. */
function placementsAfterEdits(
  { all }: PlanInputs,
  earlier: BatchAssignments,
): (member: UnitInfo) => Placement | undefined {
  const isEdited = (member: UnitInfo): boolean => (assignmentOf(earlier, member)?.text ?? member.text) !== member.text;
  // This many edits at once probably come from `git checkout`, and it is faster to recompile their batches.
  const isByHand = all.filter(isEdited).length <= Math.max(3, all.length / 10);
  return (member) => {
    const { placement } = assignmentOf(earlier, member) ?? {};
    if (placement?.kind !== "standalone" && isByHand && isEdited(member)) return { kind: "alone" };
    return placement?.kind === "patchable" ? undefined : placement;
  };
}

function mayPatch(earlier: BatchAssignments): (member: UnitInfo) => boolean {
  return (member) => {
    const { isUnpatchable, placement } = assignmentOf(earlier, member) ?? {};
    return member.isPatchable && !isUnpatchable && placement?.kind !== "standalone";
  };
}

function candidateOf(member: UnitInfo, placement: Placement | undefined, isPatchable: boolean): Candidate<UnitInfo> {
  const { id, group, bytes, isOrderSensitive } = member;
  return {
    ...{ value: member, id, bytes, isOrderSensitive, isPatchable },
    group: placement === undefined || placement.kind === "batch" ? group : undefined,
    batch: placement?.kind === "batch" ? placement.id : undefined,
  };
}

/** Whether two global units were in one batch, in this order and with the symbols that they have now. */
function wereVerified(earlier: BatchAssignments, ...pair: (UnitInfo | undefined)[]): boolean {
  const [one, other] = pair.map((member) => {
    const verified = member && assignmentOf(earlier, member)?.verifiedBatch;
    return verified?.symbols === member?.transitiveSymbolsHash ? verified : undefined;
  });
  return one !== undefined && one.batch === other?.batch && one.position < other.position;
}

/** The units whose symbol summaries `plan` needs. After an edit to a function's body there are usually none. */
export function unitsToCompare(
  inputs: PlanInputs,
  earlier: BatchAssignments,
  symbols: WeakSymbols = new Map(),
): Unit[] {
  if (!inputs.all.some((member) => member.isGlobal)) return [];
  const placementOf = placementsAfterEdits(inputs, earlier);
  const { whole, patched } = chooseBatchesToReuse(earlier.batches, inputs, mayPatch(earlier), symbols);
  const provided = new Set([...whole, ...patched].flatMap(({ members }) => members));
  const candidates = inputs.all
    .filter((member) => !provided.has(member))
    .map((member) => candidateOf(member, placementOf(member), false))
    .filter(({ group }) => group);
  const packsAfresh = candidates.filter(({ batch }) => batch === undefined).length >= MIN_UNITS_TO_BATCH;
  const global = candidates.filter(({ value, batch }) => value.isGlobal && (packsAfresh || batch !== undefined));
  return [...Map.groupBy(global, ({ group, batch }) => JSON.stringify([group, batch])).values()]
    .filter(
      (others) => !others.slice(1).every(({ value }, index) => wereVerified(earlier, others[index]?.value, value)),
    )
    .flatMap((others) => others.map(({ value }) => value.unit));
}

/**
 * `earlier` has only those compiled batches whose objects are at hand, and `summaries` are those of `unitsToCompare`
 * and their imports. `parallelism` is the number of compilers that may run at once.
 */
export function plan(
  inputs: PlanInputs,
  earlier: BatchAssignments,
  summaries: Summaries,
  parallelism: number,
  symbols: WeakSymbols = new Map(),
): Plan {
  const placementOf = placementsAfterEdits(inputs, earlier);
  const isStandalone = (member: UnitInfo): boolean => assignmentOf(earlier, member)?.placement?.kind === "standalone";
  const isPatchable = mayPatch(earlier);
  const assigned = new Map<UnitInfo, Pick<BatchAssignment, "placement" | "verifiedBatch">>();
  const reuse = (reused: ReusedBatch): Job => {
    for (const member of reused.members) assigned.set(member, { placement: { kind: "patchable" } });
    return { name: reused.batch.name, key: reused.batch.key, members: reused.members, isStandalone: false, reused };
  };
  const chosen = chooseBatchesToReuse(earlier.batches, inputs, isPatchable, symbols);
  const [patchable, patched] = [chosen.whole.map(reuse), chosen.patched.map(reuse)];
  const batches: CompiledBatch[] = [...chosen.whole, ...chosen.patched].map(({ batch }) => batch);

  const candidates = inputs.all
    // A truncated file with no prebuilt object has nothing to compile or link here. The user links its library, as with
    // `cppl +I`.
    .filter((member) => !assigned.has(member) && (member.unit.role !== "interface" || member.object))
    .map((member) => candidateOf(member, placementOf(member), isPatchable(member)));
  const global = new GlobalConflictChecker(new Pieces(summaries));
  const canShare = (one: UnitInfo, other: UnitInfo): boolean =>
    one.isGlobal
      ? wereVerified(earlier, one, other) || global.canShare(one.unit, other.unit)
      : !(isPatchable(one) && areDependent(inputs, one, other)) && inputs.canShareNamespaced(one, other);
  const others: Job[] = [];
  for (const { id, members } of pack(candidates, parallelism, canShare)) {
    const canPrune = members.every((member) => member.canPrune && !isStandalone(member));
    const job = jobFor(members, !canPrune);
    const canPatch = members.length > 1 && members.every(isPatchable);
    (canPatch ? patchable : others).push(job);
    if (canPatch) batches.push(compiledBatchOf(job, inputs));
    const batch = actionKey(members.map((member) => member.transitiveSymbolsHash));
    for (const [position, member] of members.entries()) {
      const hash = member.transitiveSymbolsHash;
      assigned.set(member, {
        placement: canPatch ? { kind: "patchable" } : (placementOf(member) ?? { kind: "batch", id }),
        verifiedBatch: hash && { batch, position, symbols: hash },
      });
    }
  }

  const units = inputs.all.map((member): [string, BatchAssignment] => [
    member.id,
    { ...assigned.get(member), text: member.text, isUnpatchable: assignmentOf(earlier, member)?.isUnpatchable },
  ]);
  // A patchable batch takes the same place in the link whether it is new or reused, or the next build would link again.
  patchable.sort((left, right) => compareText(left.name, right.name));
  return {
    jobs: [...others, ...patchable, ...patched],
    assignments: { units: { ...earlier.units, ...Object.fromEntries(units) }, batches },
  };
}
