// The footprints of legacy headers, from what the preprocessor made of them.

import { remembered } from "../../support/concurrency.ts";
import { actionKey } from "../../support/hash.ts";
import { readHeaderCode } from "../batching/header-state.ts";
import type { HeaderTrace } from "../preprocess/header-trace.ts";
import { place } from "../split/split.ts";
import { startsVariables } from "../starting.ts";
import { codeFootprint } from "./code.ts";
import { type Footprint, merged, type Offer, STARTED } from "./footprint.ts";
import { spellingsOf } from "./spellings.ts";
import { Stretch } from "./stretch.ts";

export interface HeaderFootprint extends Footprint {
  hasCode: boolean;
  startsVariables: boolean;
}

/** Reading more than this would take longer than a batch can save. */
const MOST_BYTES = 1_500_000;
const OPAQUE: HeaderFootprint = { ...merged([]), isOpaque: true, hasCode: true, startsVariables: true };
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

function readCode(trace: HeaderTrace): HeaderFootprint {
  const { identity, isSystem, isPosix } = trace;
  const header = readHeaderCode(trace);
  if (!header) return OPAQUE;
  const { code, items, pragmas } = header;
  const placed = place(items, []);
  const stretch = new Stretch(code, [{ from: 0, to: code.length }]);
  // Which of the system's headers declares a type depends on which comes first.
  const origin = isSystem ? "system" : identity;
  const footprint = codeFootprint({
    stretch,
    placed,
    declaring: placed,
    origin,
    spellings: spellingsOf(stretch, placed),
  });
  const starts = !isPosix && items.some((item) => startsVariables(code, item));
  // Its variables start with the first object that has it, so it must not come into one sooner.
  if (starts) footprint.offers.push({ kind: "unspelled", word: STARTED, id: identity });
  footprint.isOpaque ||= !isSystem && !isBalanced(pragmas);
  return { ...footprint, hasCode: code.length > 0, startsVariables: starts };
}

export function macroOffers({ identity, isSystem, isPosix, macros, includes, text }: HeaderTrace): Offer[] {
  const offers = Object.entries(macros).map(
    ([word, definition]): Offer => ({
      kind: "macro",
      word,
      id: isSystem ? `${word} system` : `${definition} ${identity}`,
    }),
  );
  // Only its first include counts, so it must come out the same wherever that is.
  const whole: Offer = { kind: "macro", word: `file ${identity}`, id: actionKey(identity, macros, includes, text) };
  return isPosix ? offers : [...offers, whole];
}

/** Of all the files that an include brought in. `known` saves reading a file again that several includes have. */
export function headerFootprint(traces: readonly HeaderTrace[], known: Map<string, HeaderFootprint>): HeaderFootprint {
  if (traces.reduce((sum, { text }) => sum + text.length, 0) > MOST_BYTES) return OPAQUE;
  const codes = traces.map((trace) =>
    remembered(known, `${trace.isSystem} ${trace.identity} ${Bun.hash(trace.text)}`, () => readCode(trace)),
  );
  const all = merged([
    ...codes,
    ...traces.map((trace) => ({ offers: macroOffers(trace), unexpanded: trace.missed, isOpaque: trace.isMeddling })),
  ]);
  // The system's headers have constants and members that are macros too.
  const own = new Set(traces.flatMap(({ isSystem, macros }) => (isSystem ? Object.keys(macros) : [])));
  return {
    ...all,
    unexpanded: all.unexpanded.filter((name) => !own.has(name)),
    hasCode: codes.some((each) => each.hasCode),
    startsVariables: codes.some((each) => each.startsVariables),
  };
}
