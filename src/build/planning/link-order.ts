// Of several copies of an inline function or a template instance, the linker takes the first. So a patched batch with
// copies that were made from outdated code must follow every batch that needs the right ones.
import type { ReusedBatch, WeakSymbols } from "./assignments.ts";
import { lastPartOf } from "./namespaces.ts";
import type { PlanInputs } from "./plan-inputs.ts";

/** Whether the members that remain in `other` reach a unit of which `one` has another version. */
function usesOtherVersion(one: ReusedBatch, other: ReusedBatch, { needsIndependentMembers }: PlanInputs): boolean {
  const differs = (name: string): boolean =>
    other.batch.reached[name] !== one.batch.reached[name] || (needsIndependentMembers && one.overridden.includes(name));
  return one.outdated.some((name) =>
    other.outdated.includes(name)
      ? other.stillReached.includes(name) && differs(name)
      : Object.hasOwn(other.batch.reached, name),
  );
}

/**
 * Outside global blocks, code can depend on a unit only if it is in that unit or in one that reaches it, or is a template
 * instance for one of their types. Its mangled name then has that unit's name in it.
 */
function mayShareOutdatedCopy(one: ReusedBatch, other: ReusedBatch, inputs: PlanInputs, symbols: WeakSymbols): boolean {
  const [own, theirs] = [symbols.get(one.batch.name), symbols.get(other.batch.name)];
  const reached = Object.keys(one.batch.reached).map((name) => inputs.byName.get(name));
  const units = reached.flatMap((each) =>
    each?.split?.summary.traits.declaration.hasGlobalBlock === false ? each.unit : [],
  );
  if (!own || !theirs || units.length < reached.length) return true;
  const outdated = units.filter(({ name }) => one.outdated.includes(name));
  const names = units
    .filter((unit) => outdated.some((each) => each === unit || inputs.pruning.reaches(unit, each)))
    .map(({ name }) => lastPartOf(name))
    .map((name) => `${name.length}${name}`);
  const isShared = (symbol: string): boolean => theirs.defined.has(symbol) || theirs.undefined.has(symbol);
  return own.defined
    .values()
    .filter(isShared)
    .some((symbol) => names.some((name) => symbol.includes(name)));
}

export function mustFollow(one: ReusedBatch, other: ReusedBatch, inputs: PlanInputs, symbols: WeakSymbols): boolean {
  return usesOtherVersion(one, other, inputs) && mayShareOutdatedCopy(one, other, inputs, symbols);
}
