// A large batch builds fastest from cold, but an edit to one member should not compile all the others again. So lev
// patches the batch: it compiles the edited unit alone, and in a copy of the batch's object it marks that unit's symbols
// as undefined. The linker then binds every call to the new object.
//
//   batch:  int A::f() { return 1; }   int B::g() { return A::f(); }
//   edit:   int A::f() { return 2; }   // A is compiled alone
//   link:   A.o, then the batch with A::f undefined. B::g calls the new A::f, and the old one is dead code.
//
// This is right only if the compiler assumed nothing about A::f when it compiled B::g, and if A's dead code does nothing
// by merely being linked. Clang and an optimizing GCC do assume things, so there A and B never share a patchable batch.
// This file chooses the batches to reuse; compiling/patch.ts changes their objects.
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { compareText } from "../../support/text.ts";
import type { CompiledBatch, ReusedBatch, WeakSymbols } from "./assignments.ts";
import { mustFollow } from "./link-order.ts";
import type { PlanInputs, UnitInfo } from "./plan-inputs.ts";

/** Whether the compiler could build one unit's definitions into the other's code, if they were in one batch. */
export function areDependent(
  { needsIndependentMembers, pruning }: PlanInputs,
  one: UnitInfo,
  other: UnitInfo,
): boolean {
  return needsIndependentMembers && (pruning.reaches(one.unit, other.unit) || pruning.reaches(other.unit, one.unit));
}

export function memberKey(member: UnitInfo): ActionKey {
  return actionKey(member.keyOf(false), member.group);
}

export function ownMemberKey(member: UnitInfo): ActionKey {
  return actionKey(member.ownKeyOf(false), member.group);
}

/** Whether the batch has the right code for this member: it is as it was compiled, or was checked by name since. */
export function isCurrentIn({ members, checked }: CompiledBatch, member: UnitInfo): boolean {
  const [name, key] = [member.memberName, memberKey(member)];
  return members[name] === key || (members[name] !== null && checked?.keys[name] === key);
}

export function compiledBatchOf(
  { name, key, members }: Pick<CompiledBatch, "name" | "key"> & { members: readonly UnitInfo[] },
  { pruning }: PlanInputs,
): CompiledBatch {
  const reached = pruning.reachedBy(members.map((member) => member.unit));
  return {
    name,
    key,
    members: Object.fromEntries(members.map((member) => [member.memberName, memberKey(member)])),
    reached: Object.fromEntries(reached.map((unit) => [unit.name, pruning.keyOf(unit)])),
    ownKeys: Object.fromEntries(members.map((member) => [member.memberName, ownMemberKey(member)])),
  };
}

function compare(
  batch: CompiledBatch,
  { byName, members, pruning, needsIndependentMembers }: PlanInputs,
  isPatchable: (member: UnitInfo) => boolean,
): ReusedBatch {
  const reused: ReusedBatch = { batch, members: [], overridden: [], outdated: [], stillReached: [] };
  for (const name in batch.members) {
    const member = members.get(name);
    if (member && isPatchable(member) && isCurrentIn(batch, member)) reused.members.push(member);
    else reused.overridden.push(name);
  }
  // While the batch provides all its members, it holds nothing that was made from a changed declaration.
  for (const name in reused.overridden.length > 0 ? batch.reached : {}) {
    const unit = byName.get(name)?.unit;
    // An edited member's old definitions may be built into the batch's copies of its inline functions.
    const isBuiltIn = needsIndependentMembers && reused.overridden.includes(name);
    if (!unit || isBuiltIn || pruning.keyOf(unit) !== batch.reached[name]) reused.outdated.push(name);
  }
  const units = reused.outdated.length > 0 ? reused.members.map(({ unit }) => unit) : [];
  const reached = new Set<string>(pruning.reachedBy(units).map(({ name }) => name));
  return { ...reused, stillReached: reused.outdated.filter((name) => reached.has(name)) };
}

/**
 * The batch as if these declarations had changed, and with them all the declarations that reach them. It loses the
 * members in `users`, or else all that reach them.
 */
export function withOutdated(
  batch: CompiledBatch,
  names: readonly string[],
  inputs: PlanInputs,
  users?: readonly string[],
): CompiledBatch {
  const { byName, pruning } = inputs;
  const outdated = new Set(names);
  const [reached, members] = [{ ...batch.reached }, { ...batch.members }];
  // Each declaration comes after those that it needs.
  for (const name of Object.keys(reached)) {
    const unit = byName.get(name)?.unit;
    if (unit && pruning.namesInDeclaration(unit).some((needed) => outdated.has(needed))) outdated.add(name);
    if (outdated.has(name)) reached[name] = null;
  }
  for (const name of Object.keys(members)) {
    const unit = inputs.members.get(name)?.unit;
    if (users ? users.includes(name) : unit && pruning.reachedBy([unit]).some((each) => outdated.has(each.name)))
      members[name] = null;
  }
  return { ...batch, reached, members };
}

/** The batches that are still worth using. The patched ones are in link order, and go after all other objects. */
export function chooseBatchesToReuse(
  batches: readonly CompiledBatch[],
  inputs: PlanInputs,
  isPatchable: (member: UnitInfo) => boolean,
  symbols: WeakSymbols,
): Record<"whole" | "patched", ReusedBatch[]> {
  const all = batches.map((batch) => compare(batch, inputs, isPatchable));
  const [whole, patched]: [ReusedBatch[], ReusedBatch[]] = [[], []];
  const provided = new Set<UnitInfo>();
  // Ties go by name, or the link order would differ from one plan to the next.
  all.sort(
    (left, right) => right.members.length - left.members.length || compareText(left.batch.name, right.batch.name),
  );
  for (const reused of all) {
    const { members, overridden } = reused;
    // Every link reads the dead code too, so a batch that is mostly dead is compiled afresh.
    if (members.length * 3 < overridden.length || members.length === 0 || members.some((each) => provided.has(each)))
      continue;
    if (overridden.length === 0) {
      whole.push(reused);
    } else {
      const position = patched.findLastIndex((other) => mustFollow(reused, other, inputs, symbols)) + 1;
      if (patched.slice(0, position).some((other) => mustFollow(other, reused, inputs, symbols))) continue;
      patched.splice(position, 0, reused);
    }
    for (const member of members) provided.add(member);
  }
  return { whole, patched };
}
