// Plans, compiles and links, in rounds. This is the only place where a build tries again. Nearly always one round is
// enough. After a setback, such as a batch that does not compile, the next round plans with fewer speed-ups. The last
// round plans with none, so it can have no setback.
import { Failure } from "../support/diagnostic.ts";
import { actionKey } from "../support/hash.ts";
import type { CompileContext } from "./compiling/context.ts";
import { type CompiledObject, Executor, removeOldBatches } from "./compiling/objects.ts";
import { linkPrograms } from "./linking/link.ts";
import type { Program } from "./linking/programs.ts";
import { type BatchAssignments, NO_ASSIGNMENTS } from "./planning/assignments.ts";
import { afterSetbacks, allStandalone, type Setback } from "./planning/setbacks.ts";
import { planFrom } from "./replan.ts";

/** In these first rounds a batch loses only the units that seem to be at fault. */
const LENIENT_ROUNDS = 2;
const MAX_ROUNDS = 12;

/** Brings all objects up to date, links these programs, and returns the objects in link order. */
export async function compileAndLink(context: CompileContext, programs: readonly Program[]): Promise<CompiledObject[]> {
  const { session, inputs } = context;
  const { state, cache, reporter } = session;
  // The caches hold the objects of whole batches, which are of use only if a build forms the same batches. So the
  // assignments are cached too, under a key of all the sources.
  const sourcesKey = actionKey({ assignmentsFor: inputs.all.map((member) => member.keyOf(!member.canPrune)) });
  let needsCaching = state.get("plan", "sources") !== sourcesKey;
  let assignments = state.get<BatchAssignments>("plan", "assignments") ?? NO_ASSIGNMENTS;
  if (needsCaching) assignments = (await cache.findValue(sourcesKey, assignments.batches.length === 0)) ?? assignments;
  const history: Setback[] = [];
  for (let round = 1; round <= MAX_ROUNDS; round++) {
    const isLast = round === MAX_ROUNDS;
    if (isLast) assignments = allStandalone(inputs);
    const [{ jobs, assignments: planned }, found] = await planFrom(context, assignments);
    // The assignments are stored before any compile, so that a build that is interrupted keeps its batches.
    if (!isLast) state.set("plan", "assignments", planned);
    session.releaseGarbage();
    const { objects, warnings, setbacks, failure, hasCompiled } = await new Executor(context, history).execute(
      jobs,
      found,
    );
    needsCaching ||= hasCompiled;
    if (!failure && setbacks.length === 0) {
      for (const warning of warnings) reporter.report(warning);
      removeOldBatches(context, jobs);
      if (needsCaching && !isLast) cache.storeValue(sourcesKey, planned);
      state.set("plan", "sources", sourcesKey);
      session.releaseGarbage();
      failOnSplitErrors(context);
      setbacks.push(...(await linkPrograms(context, programs, objects)));
      if (setbacks.length === 0) {
        const folder = process.env.LEV_REFERENCE_OBJECTS;
        if (folder) await (await import("./compiling/reference.ts")).compileReferences(context, objects, folder);
        return objects;
      }
    }
    history.push(...setbacks);
    assignments = afterSetbacks(planned, setbacks, inputs, round <= LENIENT_ROUNDS);
    if (!isLast) state.set("plan", "assignments", assignments);
    if (failure) throw failure;
  }
  throw new Error("a build with no speed-up had a setback");
}

/**
 * Errors from the split are reported after compiling. If the code is simply invalid, the compiler's own message is more
 * helpful.
 */
export function failOnSplitErrors({ inputs }: CompileContext): void {
  const errors = inputs.all.flatMap(({ split }) => split?.summary.splitErrors ?? []);
  if (errors.length > 0) throw new Failure(errors);
}
