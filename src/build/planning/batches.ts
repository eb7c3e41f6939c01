// A unity batch is several units in one translation unit. Their headers are parsed and their templates instantiated once
// rather than once for each unit, which is where most of a cold build's time goes. Batching must not change a program:
//
//   A:  static int limit = 1;
//   B:  #import A
//       int f() { return A::limit; }   // an error alone, since `limit` is private, but it would compile after A
//
// So units share a batch only if they are of one group (plan-inputs.ts) and have no conflict (conflicts/). This file
// packs such units into batches of a good size, and keeps the order of their dynamic initializers.
import { MIN_UNITS_TO_BATCH } from "../request.ts";

export interface Candidate<T> {
  value: T;
  id: string;
  /** Only units of one group can share a batch. One with no group is compiled alone. */
  group?: string;
  /** The batch that it was in before, if it is to stay there. */
  batch?: string;
  bytes: number;
  /** Whether its place in the link order matters, as for a unit with dynamic initializers. */
  isOrderSensitive: boolean;
  /** Whether it can be edited later without compiling its batch again. */
  isPatchable: boolean;
}

export interface Batch<T> {
  id: string;
  members: T[];
}

interface OpenBatch<T> extends Batch<T> {
  bytes: number;
  /** The position of its first order-sensitive member. */
  start?: number;
}

/** Larger batches build faster from cold. Unless they can be patched, they make the first edit slower. */
const LIMITS = { patchable: { units: 64, bytes: 400_000 }, other: { units: 13, bytes: 160_000 } };
/** How many of a group's latest batches a unit is tried in. */
const MAX_OPEN = 24;

/** The batch size that gives every core the same number of equal batches, so that all finish together. */
function evenSize(count: number, parallelism: number, max: number): number {
  return Math.ceil(count / (parallelism * Math.ceil(count / (parallelism * max))));
}

/**
 * Takes the units in initialization order, and returns the batches in link order. Dynamic initializers run in link
 * order. So units that have them are batched only if they are consecutive in that order.
 */
export function pack<T>(
  candidates: readonly Candidate<T>[],
  parallelism: number,
  canShare: (one: T, other: T) => boolean,
): Batch<T>[] {
  const fresh = candidates.filter((each) => each.group !== undefined && each.batch === undefined);
  const limitFor = (isPatchable: boolean): { units: number; bytes: number } => {
    const { units, bytes } = isPatchable ? LIMITS.patchable : LIMITS.other;
    const count = fresh.filter((each) => each.isPatchable === isPatchable).length;
    return { units: fresh.length < MIN_UNITS_TO_BATCH ? 1 : evenSize(count, parallelism, units), bytes };
  };
  const limits = { patchable: limitFor(true), other: limitFor(false) };
  const batches: OpenBatch<T>[] = [];
  const open = new Map<string, OpenBatch<T>[]>();
  let lastOrdered: OpenBatch<T> | undefined;
  for (const [position, candidate] of candidates.entries()) {
    const { value, id, group, batch: earlier, bytes, isOrderSensitive, isPatchable } = candidate;
    const key = JSON.stringify([group, earlier, isPatchable]);
    const limit = isPatchable ? limits.patchable : limits.other;
    const others = group === undefined ? [] : (open.get(key) ?? []);
    const fits = (batch: OpenBatch<T>): boolean =>
      (earlier !== undefined || (batch.members.length < limit.units && batch.bytes + bytes <= limit.bytes)) &&
      (!isOrderSensitive || batch.start === undefined || batch === lastOrdered) &&
      batch.members.every((member) => canShare(member, value));
    let batch = others.find(fits);
    if (!batch) {
      batch = { id: earlier ?? id, members: [], bytes: 0 };
      batches.push(batch);
      if (group !== undefined) open.set(key, [...others.slice(1 - MAX_OPEN), batch]);
    }
    batch.members.push(value);
    batch.bytes += bytes;
    if (isOrderSensitive) {
      batch.start ??= position;
      lastOrdered = batch;
    }
  }
  return batches.sort((left, right) => (left.start ?? -1) - (right.start ?? -1));
}
