// The footprints of legacy headers, from what the preprocessor made of them.

import { getOrCreate } from "../../support/concurrency.ts";
import { readHeaderCode } from "../batching/header-state.ts";
import { hasDynamicInit } from "../dynamic-init.ts";
import { place } from "../outline/scopes.ts";
import type { HeaderTrace } from "../preprocess/header-trace.ts";
import { macroIds } from "../preprocess/header-trace.ts";
import { codeSymbols } from "./code.ts";
import { spellingsOf } from "./references.ts";
import { DYNAMIC_INIT_WORD, type IntroducedName, merged, type SymbolSummary } from "./summary.ts";
import { TokenMask } from "./token-mask.ts";

export interface HeaderSymbols extends SymbolSummary {
  hasCode: boolean;
  hasDynamicInit: boolean;
}

/** Reading more than this would take longer than a batch can save. */
const MAX_BYTES = 1_500_000;
const OPAQUE: HeaderSymbols = { ...merged([]), isOpaque: true, hasCode: true, hasDynamicInit: true };
const PASSING_PRAGMA =
  /^\W*(once|message|mark|(end)?region|omp|unroll|(GCC|clang) (system_header|unroll|ivdep|loop|warning))\b/;

/** Whether a pragma's text sets nothing for the code after its file. */
export function isPassingPragma(text: string): boolean {
  return PASSING_PRAGMA.test(text);
}

/** Whether a header's pragmas undo each other. */
function isBalanced(pragmas: readonly string[]): boolean {
  let depth = 0;
  for (const text of pragmas) {
    if (/\bpush(_options)?\b/.test(text)) depth++;
    else if (/\bpop(_options)?\b/.test(text)) depth--;
    else if (depth === 0 && !isPassingPragma(text)) return false;
  }
  return depth === 0;
}

function readCode(trace: HeaderTrace): HeaderSymbols {
  const { identity, isSystem, isPosix } = trace;
  const header = readHeaderCode(trace);
  if (!header) return OPAQUE;
  const { code, items, pragmas } = header;
  const placed = place(items, []);
  const mask = new TokenMask(code, [{ from: 0, to: code.length }]);
  // Which of the system's headers declares a type depends on which comes first.
  const origin = isSystem ? "system" : identity;
  const symbols = codeSymbols({
    mask,
    placed,
    declaring: placed,
    origin,
    spellings: spellingsOf(mask, placed),
  });
  const starts = !isPosix && items.some((item) => hasDynamicInit(code, item));
  // Its variables start with the first object that has it, so it must not come into one sooner.
  if (starts) symbols.introduced.push({ kind: "unspelled", word: DYNAMIC_INIT_WORD, id: identity });
  symbols.isOpaque ||= !isSystem && !isBalanced(pragmas);
  return { ...symbols, hasCode: code.length > 0, hasDynamicInit: starts };
}

/** Of all the files that an include brought in. `known` saves reading a file again that several includes have. */
export function headerSymbols(traces: readonly HeaderTrace[], known: Map<string, HeaderSymbols>): HeaderSymbols {
  if (traces.reduce((sum, { text }) => sum + text.length, 0) > MAX_BYTES) return OPAQUE;
  const codes = traces.map((trace) =>
    getOrCreate(known, `${trace.isSystem} ${trace.identity} ${Bun.hash(trace.text)}`, () => readCode(trace)),
  );
  const all = merged([
    ...codes,
    ...traces.map((trace) => ({
      introduced: macroIds(trace).map((macro): IntroducedName => ({ kind: "macro", ...macro })),
      unexpanded: trace.assumedUndefined,
      isOpaque: trace.altersForeignMacros,
    })),
  ]);
  // The system's headers have constants and members that are macros too.
  const own = new Set(traces.flatMap(({ isSystem, macros }) => (isSystem ? Object.keys(macros) : [])));
  return {
    ...all,
    unexpanded: all.unexpanded.filter((name) => !own.has(name)),
    hasCode: codes.some((each) => each.hasCode),
    hasDynamicInit: codes.some((each) => each.hasDynamicInit),
  };
}
