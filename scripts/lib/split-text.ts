import { type Analysis, analyze } from "../../src/language/analysis.ts";
import { firstBranches } from "../../src/language/lex/conditionals.ts";
import { type Lowered, lower } from "../../src/language/lower.ts";
import { directivesOnlyOf } from "../../src/language/preprocess/directives-only.ts";
import { emptyProbe } from "../../src/language/preprocess/probe-output.ts";
import { scan } from "../../src/language/scan.ts";
import { Source } from "../../src/language/source.ts";
import type { UnitName } from "../../src/language/unit-name.ts";

/** Analyzes a byte string with no compiler: each conditional takes its first branch, and queries stay unanswered. */
export function analyzeText(text: string): Analysis {
  const scanned = scan(new Source("Unit.cppl", text));
  directivesOnlyOf(scanned);
  const live = firstBranches(scanned.branches);
  return analyze({
    scan: scanned,
    name: "Unit" as UnitName,
    role: "unit",
    live,
    probe: emptyProbe(),
    imported: () => undefined,
    answers: {},
  });
}

export function lowerAnalysis(analysis: Analysis): Lowered {
  return lower(analysis, { declarationFile: (name) => `${name}.h`, locate: () => undefined, defines: [] });
}
