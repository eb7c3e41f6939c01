// Packs units into batches that are compiled in one run. Pure: no compiler and no files.

export interface Candidate<T> {
  value: T;
  id: string;
  /** Only units of one group can share a batch. One with no group is compiled alone. */
  group?: string;
  /** The batch that it was in before. A unit that is new has none. */
  label?: string;
  bytes: number;
  /** Whether it may run code before `main`. Only among these does the order matter. */
  isOrdered: boolean;
  /** Whether it can be edited later without compiling its batch again. */
  isReplaceable: boolean;
}

export interface Batch<T> {
  label: string;
  members: T[];
}

/** Larger batches build faster from cold. Unless their units are replaceable, they make the first edit slower. */
const LIMITS = { replaceable: { units: 64, bytes: 400_000 }, fixed: { units: 13, bytes: 160_000 } };
/** With fewer units than this, batches gain too little to be worth it. */
export const MIN_UNITS_TO_BATCH = 8;
/** How many of a group's latest batches a unit is tried in. */
const MAX_OPEN = 24;

/** The size that gives every job the same number of equal batches. */
function evenSize(count: number, jobs: number, most: number): number {
  return Math.ceil(count / (jobs * Math.ceil(count / (jobs * most))));
}

interface Growing<T> extends Batch<T> {
  bytes: number;
  /** The position of its first ordered member. */
  start?: number;
}

/**
 * Takes the units in initialization order, and returns the batches in link order. Variables start object by object,
 * so the ordered members of a batch must follow each other in that order with no other ordered unit between them.
 */
export function pack<T>(
  candidates: readonly Candidate<T>[],
  jobs: number,
  canShare: (one: T, other: T) => boolean,
): Batch<T>[] {
  const fresh = candidates.filter((each) => each.group !== undefined && each.label === undefined);
  const limitFor = (isReplaceable: boolean): { units: number; bytes: number } => {
    const { units, bytes } = isReplaceable ? LIMITS.replaceable : LIMITS.fixed;
    const count = fresh.filter((each) => each.isReplaceable === isReplaceable).length;
    return { units: fresh.length < MIN_UNITS_TO_BATCH ? 1 : evenSize(count, jobs, units), bytes };
  };
  const limits = { replaceable: limitFor(true), fixed: limitFor(false) };
  const batches: Growing<T>[] = [];
  const open = new Map<string, Growing<T>[]>();
  let lastOrdered: Growing<T> | undefined;
  for (const [position, { value, id, group, label, bytes, isOrdered, isReplaceable }] of candidates.entries()) {
    const key = JSON.stringify([group, label, isReplaceable]);
    const limit = isReplaceable ? limits.replaceable : limits.fixed;
    const others = group === undefined ? [] : (open.get(key) ?? []);
    const fits = (batch: Growing<T>): boolean =>
      (label !== undefined || (batch.members.length < limit.units && batch.bytes + bytes <= limit.bytes)) &&
      (!isOrdered || batch.start === undefined || batch === lastOrdered) &&
      batch.members.every((member) => canShare(member, value));
    let batch = others.find(fits);
    if (!batch) {
      batch = { label: label ?? `with ${id}`, members: [], bytes: 0 };
      batches.push(batch);
      if (group !== undefined) open.set(key, [...others.slice(1 - MAX_OPEN), batch]);
    }
    batch.members.push(value);
    batch.bytes += bytes;
    if (isOrdered) {
      batch.start ??= position;
      lastOrdered = batch;
    }
  }
  return batches
    .sort((left, right) => (left.start ?? -1) - (right.start ?? -1))
    .map(({ label, members }) => ({ label, members }));
}
