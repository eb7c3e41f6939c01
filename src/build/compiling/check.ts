// `lev check` compiles each unit standalone, and generates no code.
import type { ActionKind } from "../actions/action.ts";
import { compilerOptionsFor, runCompiler, sourceArguments } from "../compiler/run.ts";
import type { UnitInfo } from "../planning/plan-inputs.ts";
import type { CompileContext } from "./context.ts";
import { failureOf } from "./errors.ts";

const CHECK: ActionKind = { name: "check", verb: "Checking" };

function check(context: CompileContext, { unit, id, title, keyParts }: UnitInfo): Promise<unknown> {
  const { session, graph, declarations } = context;
  return session.actions.ensure({
    ...{ kind: CHECK, id, title },
    key: keyParts(true),
    sources: [graph.sourceOf(unit).path],
    async run() {
      const args = [
        ...declarations.flagsFor(unit),
        "-fsyntax-only",
        ...sourceArguments(declarations.definitionPath(unit)),
      ];
      const { ok, inputs, diagnostics } = await runCompiler(session, args, compilerOptionsFor(unit));
      if (!ok) throw failureOf(context, unit, diagnostics);
      return { value: null, inputs, warnings: diagnostics };
    },
  });
}

/** Only what the user can edit is checked. */
export async function checkUnits(context: CompileContext): Promise<void> {
  const own = context.inputs.all.filter(({ unit, object }) => unit.package.isLocal && !object);
  await context.session.runTasks(
    own.map((each) => ({ title: each.title, cost: each.bytes, run: () => check(context, each) })),
  );
}
