// Computes the symbol summaries of legacy headers from the preprocessor's output.

import { getOrCreate } from "../../support/concurrency.ts";
import { readHeaderCode } from "../batching/header-state.ts";
import { hasDynamicInit } from "../dynamic-init.ts";
import { isLocalPragma } from "../lex/pragmas.ts";
import { scopedItems } from "../outline/scopes.ts";
import { type HeaderTrace, macroIds } from "../preprocess/header-trace.ts";
import { codeSymbols } from "./code.ts";
import { referencesOf } from "./references.ts";
import { DYNAMIC_INIT_MARKER, type IntroducedName, mergeSummaries, type SymbolSummary } from "./summary.ts";
import { TokenMask } from "./token-mask.ts";

export interface HeaderSymbols extends SymbolSummary {
  hasCode: boolean;
  hasDynamicInit: boolean;
}

/** Reading more than this would take longer than a batch can save. */
const MAX_BYTES = 1_500_000;
const OPAQUE: HeaderSymbols = { ...mergeSummaries([]), isOpaque: true, hasCode: true, hasDynamicInit: true };
/** Whether each pragma is local, or lies between a `push` and a `pop`. */
function isBalanced(pragmas: readonly string[]): boolean {
  let depth = 0;
  for (const text of pragmas) {
    if (/\bpush(_options)?\b/.test(text)) depth++;
    else if (/\bpop(_options)?\b/.test(text)) depth--;
    else if (depth === 0 && !isLocalPragma(text)) return false;
  }
  return depth === 0;
}

function readCode(trace: HeaderTrace): HeaderSymbols {
  const { identity, isSystem, isPosix } = trace;
  const header = readHeaderCode(trace);
  if (!header) return OPAQUE;
  const { code, items, pragmas } = header;
  const scoped = scopedItems(items, []);
  const mask = new TokenMask(code, [code.all]);
  // Several system headers can declare one type, and the first to be included does. So they share one origin.
  const origin = isSystem ? "system" : identity;
  const symbols = codeSymbols({ mask, scoped, declaring: scoped, origin, references: referencesOf(mask, scoped) });
  const runsCode = !isPosix && items.some((item) => hasDynamicInit(code, item));
  // Its dynamic initializers run with the first object that includes it. A batch must not make them run earlier.
  if (runsCode) symbols.introduced.push({ kind: "implicit", name: DYNAMIC_INIT_MARKER, id: identity });
  symbols.isOpaque ||= !isSystem && !isBalanced(pragmas);
  return { ...symbols, hasCode: code.length > 0, hasDynamicInit: runsCode };
}

/** The summary of all the files that one `#include` reads. `known` caches the summaries of single files. */
export function headerSymbols(traces: readonly HeaderTrace[], known: Map<string, HeaderSymbols>): HeaderSymbols {
  if (traces.reduce((sum, { text }) => sum + text.length, 0) > MAX_BYTES) return OPAQUE;
  const codes = traces.map((trace) =>
    getOrCreate(known, `${trace.isSystem} ${trace.identity} ${Bun.hash(trace.text)}`, () => readCode(trace)),
  );
  const all = mergeSummaries([
    ...codes,
    ...traces.map((trace) => ({
      introduced: macroIds(trace).map((macro): IntroducedName => ({ kind: "macro", ...macro })),
      unexpanded: trace.assumedUndefined,
      isOpaque: trace.altersForeignMacros,
    })),
  ]);
  // System headers define some of their own constants and members as macros too, which is no conflict.
  const own = new Set(traces.flatMap(({ isSystem, macros }) => (isSystem ? Object.keys(macros) : [])));
  return {
    ...all,
    unexpanded: all.unexpanded.filter((name) => !own.has(name)),
    hasCode: codes.some((each) => each.hasCode),
    hasDynamicInit: codes.some((each) => each.hasDynamicInit),
  };
}
