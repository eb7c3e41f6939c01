import { analyze } from "../../language/analysis.ts";
import { declarationExcerpt } from "../../language/emit/generate.ts";
import { firstBranches } from "../../language/lex/conditionals.ts";
import type { Probe } from "../../language/preprocess/probe-output.ts";
import type { Scan } from "../../language/scan.ts";
import { nameParts } from "../../language/unit-name.ts";
import { declarationEdges, type Unit } from "../../project/graph.ts";
import { postOrder } from "../../project/traversal.ts";
import { type Diagnostic, error, Failure, present } from "../../support/diagnostic.ts";
import { toBytes } from "../../support/text.ts";

/** The names that stay in a unit's declaration, as far as can be told before its imports are known. */
function declarationNames(unit: Unit, scan: Scan, probe: Probe): Set<string> | undefined {
  try {
    const live = firstBranches(scan.branches);
    const analysis = analyze({
      scan,
      name: unit.name,
      role: unit.role,
      live,
      probe,
      imported: () => undefined,
      answers: {},
    });
    const { tokens } = analysis.unit.code;
    return new Set(
      declarationExcerpt(analysis).ranges.flatMap(({ from, to }) => tokens.slice(from, to).map((token) => token.text)),
    );
  } catch (thrown) {
    if (thrown instanceof Failure) return undefined;
    throw thrown;
  }
}

/** Names every import in a cycle, and one that can become a body import. */
export function explainCycle(cycle: readonly Unit[], scanOf: (unit: Unit) => Scan, probe: Probe): Diagnostic {
  const steps = cycle.map((unit, index) => ({ unit, next: present(cycle[(index + 1) % cycle.length], "unit") }));
  const breakable = steps.find(({ unit, next }) => {
    const names = declarationNames(unit, scanOf(unit), probe);
    const seenOtherwise = new Set([unit]);
    postOrder(
      unit.imports.filter((each) => each !== next && !cycle.includes(each)),
      declarationEdges,
      seenOtherwise,
    );
    const lost = [next, ...postOrder([next], declarationEdges, seenOtherwise)];
    return names && !lost.some((each) => names.has(toBytes(nameParts(each.name).at(-1) ?? "")));
  });
  const path = [...cycle, ...cycle.slice(0, 1)].map((unit) => unit.name).join(" -> ");
  return error(`units import each other: ${path}`, {
    at: steps.flatMap(
      ({ unit, next }) =>
        unit.importSection.imports.find((line) => line.name === next.name && !line.isBody)?.span ?? [],
    ),
    hint: breakable
      ? `${breakable.unit.name} uses ${breakable.next.name} only in function bodies; write \`#import [bodydep] ${breakable.next.name}\``
      : "each declaration uses the next; have one use it only in bodies that are not inline and import it with `[bodydep]`, or move what they share into a new unit",
  });
}
