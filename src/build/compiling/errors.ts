// Turns the errors of a standalone compile into those that the user sees.
import { isInDeclaration } from "../../language/lower.ts";
import type { Unit } from "../../project/graph.ts";
import { type Diagnostic, Failure } from "../../support/diagnostic.ts";
import type { CompileContext } from "./context.ts";
import { withHints } from "./hints.ts";

/**
 * A function's signature is compiled twice: as its prototype, and again where its body has moved to. If the first has an
 * error, the second fails in terms that the user never wrote. So a line of the declaration gets one error.
 */
function dropCascadingErrors(
  diagnostics: readonly Diagnostic[],
  unit: Unit,
  { graph, declarations }: CompileContext,
): Diagnostic[] {
  const [{ path }, summary] = [graph.sourceOf(unit), declarations.of(unit)?.summary];
  const faulty = new Set<number>();
  return diagnostics.filter(({ severity, spans: [span] }) => {
    if (severity !== "error" || span?.file !== path || !isInDeclaration(summary, span.line)) return true;
    const isFirst = !faulty.has(span.line);
    faulty.add(span.line);
    return isFirst;
  });
}

export function failureOf(context: CompileContext, unit: Unit, reported: readonly Diagnostic[]): Failure {
  const { session, graph, declarations } = context;
  const diagnostics = dropCascadingErrors(reported, unit, context);
  session.request.onError?.(graph.sourceOf(unit).file.path, diagnostics);
  const fallback = graph.modules?.keyFor(unit) && graph.modules.hint;
  return new Failure(
    withHints(diagnostics, unit, session, graph, declarations).map((each) => ({
      ...each,
      hint: each.hint ?? fallback,
    })),
  );
}
