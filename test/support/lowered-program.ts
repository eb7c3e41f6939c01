// Makes the planner's inputs from source text, with no compiler and no files.
import { PlanInputs } from "../../src/build/planning/plan-inputs.ts";
import { analyze } from "../../src/language/analysis.ts";
import { lower } from "../../src/language/lower.ts";
import { emptyProbe } from "../../src/language/preprocess/probe-output.ts";
import { scan } from "../../src/language/scan.ts";
import { Source } from "../../src/language/source.ts";
import { symbolsOf } from "../../src/language/symbols/unit.ts";
import { Visibility } from "../../src/project/visibility.ts";
import { actionKey } from "../../src/support/hash.ts";

const PACKAGE = { isLocal: true };
const SETTINGS = {
  ...{ flagsPart: {}, headersPart: {}, isStandalone: false, programsOf: () => "" },
  ...{ allowsBatches: true, allowsGlobalBatches: true, patching: "any" },
};

/** `sources` has each unit's text by its name, after the units that it imports. */
export async function lowerInMemory(sources, settings) {
  const [byName, symbols, units] = [new Map(), new Map(), []];
  for (const [name, text] of Object.entries(sources)) {
    const input = { name, role: "unit", live: new Set(), probe: emptyProbe(), imported: () => undefined, answers: {} };
    const analysis = analyze({ ...input, scan: scan(new Source(`${name}.cppl`, `${text}\n`)) });
    const context = { declarationFile: (each) => `${each}.lev.h`, locate: () => undefined, defines: [] };
    const { declaration, definition, summary } = lower(analysis, context);
    const imports = analysis.importSection.imports.map((line) => byName.get(line.name));
    const unit = { name, role: "unit", package: PACKAGE, imports, bodyImports: [] };
    const isGlobal = text.includes("namespace ::");
    const [own, digests] = isGlobal ? await symbolsOf(analysis, declaration) : [];
    const declarationKey = actionKey(name, summary.fingerprint.tokens);
    byName.set(name, unit);
    symbols.set(unit, own);
    units.push({
      ...{ unit, id: name, title: name, bytes: text.length, defines: [], flags: [], isGlobal },
      text: actionKey(declaration.text, definition),
      split: { summary, digests, declarationKey, interfaceKey: () => declarationKey },
    });
  }
  const program = { units, importable: byName.keys(), visibility: new Visibility([...byName.values()]) };
  return { inputs: new PlanInputs(program, { ...SETTINGS, ...settings }), symbols };
}
