// Reads from the disk all that the planner needs, and then plans.
import { checkMembers } from "./compiling/by-name.ts";
import { compileIdentity } from "./compiling/compile.ts";
import type { CompileContext } from "./compiling/context.ts";
import type { FoundBatches } from "./compiling/objects.ts";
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
  session.releaseGarbage();
  const summaries = declarations.symbols.load(unitsToCompare(inputs, earlier));
  return [plan(inputs, earlier, summaries, session.request.jobs), found];
}
