import type { Diagnostic } from "../../support/diagnostic.ts";

/**
 * A function's head is compiled twice: as its prototype, and again where its body has moved to. If the first has an
 * error, the second fails in terms that the user never wrote. So a line of the declaration gets one error.
 */
export function dropCascadingErrors(
  diagnostics: readonly Diagnostic[],
  file: string,
  isInDeclaration: (line: number) => boolean,
): Diagnostic[] {
  const faulty = new Set<number>();
  return diagnostics.filter(({ severity, spans: [span] }) => {
    if (severity !== "error" || span?.file !== file || !isInDeclaration(span.line)) return true;
    const isFirst = !faulty.has(span.line);
    faulty.add(span.line);
    return isFirst;
  });
}
