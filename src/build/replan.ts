// Reads from the disk all that the planner needs, and then plans.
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
  const earlier = { units, batches: batches.filter(({ name }) => found.get(name)?.status !== "stale") };
  session.releaseGarbage();
  const summaries = declarations.symbols.load(unitsToCompare(inputs, earlier));
  return [plan(inputs, earlier, summaries, session.request.jobs), found];
}
