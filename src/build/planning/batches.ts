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
}

export interface Batch<T> {
  label: string;
  members: T[];
}

/** Larger batches build faster from cold, and make the first edit in each of them slower. */
const MOST_UNITS = 13;
const MOST_BYTES = 160_000;
/** With fewer units than this, batches gain too little to be worth a slower first edit. */
const FEWEST_TO_BATCH = 8;

/** The size that gives every job the same number of equal batches. */
function freshSize(count: number, jobs: number): number {
  if (count < FEWEST_TO_BATCH) return 1;
  return Math.ceil(count / (jobs * Math.ceil(count / (jobs * MOST_UNITS))));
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
  const size = freshSize(
    candidates.filter((each) => each.group !== undefined && each.label === undefined).length,
    jobs,
  );
  const batches: Growing<T>[] = [];
  const open = new Map<string, Growing<T>[]>();
  let lastOrdered: Growing<T> | undefined;
  for (const [position, { value, id, group, label, bytes, isOrdered }] of candidates.entries()) {
    const key = JSON.stringify([group, label]);
    const others = group === undefined ? [] : (open.get(key) ?? []);
    const fits = (batch: Growing<T>): boolean =>
      (label !== undefined || (batch.members.length < size && batch.bytes + bytes <= MOST_BYTES)) &&
      (!isOrdered || batch.start === undefined || batch === lastOrdered) &&
      batch.members.every((member) => canShare(member, value));
    let batch = others.find(fits);
    if (!batch) {
      batch = { label: label ?? `with ${id}`, members: [], bytes: 0 };
      batches.push(batch);
      if (group !== undefined) open.set(key, [...others.slice(-3), batch]);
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
