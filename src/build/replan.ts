// Reads from the disk all that the planner needs, and then plans.
import { checkMembers } from "./compiling/by-name.ts";
import { compileIdentity } from "./compiling/compile.ts";
import type { CompileContext } from "./compiling/context.ts";
import type { FoundBatches } from "./compiling/objects.ts";
import { weakSymbolsOf } from "./compiling/patch.ts";
import type { BatchAssignments } from "./planning/assignments.ts";
import { type Plan, plan, unitsToCompare } from "./planning/plan.ts";

/** Also returns the compiled batches that it found. */
export async function planFrom(
  context: CompileContext,
  { units, batches }: BatchAssignments,
): Promise<[Plan, FoundBatches]> {
  const { session, declarations, inputs } = context;
  const lookups = await Promise.all(batches.map((batch) => session.actions.find(compileIdentity(context, batch))));
  const found = new Map(batches.map(({ name }, index) => [name, lookups[index]]));
  const usable = batches.flatMap((batch) => {
    const lookup = found.get(batch.name);
    return lookup && lookup.status !== "stale" ? checkMembers(context, batch, lookup.record) : [];
  });
  const earlier = { units, batches: usable };
  // Batches of independent members are the ones that often use each other's edited units.
  const patched = inputs.needsIndependentMembers ? usable.filter(({ checked }) => checked?.lost.length) : [];
  const symbols = new Map(patched.length < 2 ? [] : patched.map(({ name }) => [name, weakSymbolsOf(context, name)]));
  session.releaseGarbage();
  const summaries = declarations.symbols.load(unitsToCompare(inputs, earlier, symbols));
  return [plan(inputs, earlier, summaries, session.request.jobs, symbols), found];
}
