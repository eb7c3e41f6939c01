// Which batch each unit is in. A plan stays close to the last one, since a batch with other members is a new compile.
import type { ActionKey } from "../../support/hash.ts";
import type { UnitInfo } from "./plan-inputs.ts";

export type Placement =
  /** In a batch that keeps its members from build to build. The unit may be its only member. */
  | { kind: "batch"; id: string }
  /** In one of `BatchAssignments.batches`. If that batch's object is gone, the unit is assigned anew. */
  | { kind: "patchable" }
  /** In no batch, because it was edited or had an error. It may still be pruned and use a precompiled header. */
  | { kind: "alone" }
  /** It compiled only with no batch, pruning or precompiled header, so those are not tried again at every edit. */
  | { kind: "standalone" };

export interface BatchAssignment {
  /** Absent if there was nothing to compile or link. */
  placement?: Placement;
  /** The hash of the unit's generated files when it was last planned. */
  text: ActionKey;
  /**
   * The batch in which this global unit was found to have no conflict, and its position there. It is valid while
   * `symbols` is unchanged.
   */
  verifiedBatch?: { batch: ActionKey; position: number; symbols: ActionKey };
  /** Its batch turned out to be one that cannot be patched. */
  isUnpatchable?: boolean;
}

/** A patchable batch as it was compiled. Its object goes on serving the members that have not changed. */
export interface CompiledBatch {
  name: string;
  key: ActionKey;
  /** By unit name: the key of each member, and of each declaration that they reach. Null counts as changed. */
  members: Record<string, ActionKey | null>;
  reached: Record<string, ActionKey | null>;
  /** Each member's key without the declarations of other units. */
  ownKeys: Record<string, ActionKey>;
  /** The result of the last check by name, if a declaration has changed since. */
  checked?: {
    /** The versions of the headers that the members were checked against. */
    versions: Record<string, string>;
    /** The new keys of the members that use nothing that changed. */
    keys: Record<string, ActionKey>;
    /** The members that the batch no longer provided then. */
    lost: string[];
  };
}

export interface ReusedBatch {
  batch: CompiledBatch;
  /** The members that it still provides. */
  members: UnitInfo[];
  /** The names of the members that it no longer provides. If there are any, it is patched. */
  overridden: string[];
  /** The units whose declarations have changed since it was compiled. None of `members` uses what changed. */
  outdated: string[];
  /** Those of them whose other declarations `members` may use. */
  stillReached: string[];
}

/** For some compiled batches, by name: the symbols that the object defines weakly, and those that it only refers to. */
export type WeakSymbols = ReadonlyMap<string, Record<"defined" | "undefined", ReadonlySet<string>>>;

export interface BatchAssignments {
  /** By the unit's id. */
  units: Record<string, BatchAssignment>;
  batches: CompiledBatch[];
}

export const NO_ASSIGNMENTS: BatchAssignments = { units: {}, batches: [] };
