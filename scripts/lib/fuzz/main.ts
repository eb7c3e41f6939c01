import { parseArgs } from "node:util";
import fc from "fast-check";
import { outcomeOf, unitTexts } from "./inputs.ts";

const { values: options } = parseArgs({
  options: {
    seconds: { type: "string", default: "300" },
    seed: { type: "string", default: String(Date.now() % 2 ** 31) },
  },
});

/** No input is longer than a few kilobytes, so taking this long suggests that a larger one would hang. */
const SLOW_MILLISECONDS = 2000;

const outcomes = { result: 0, diagnostic: 0 };
console.log(`seed ${options.seed}`);
const property = fc.property(unitTexts(), (text) => {
  const start = performance.now();
  outcomes[outcomeOf(text)]++;
  return performance.now() - start < SLOW_MILLISECONDS;
});
const end = Date.now() + Number(options.seconds) * 1000;
for (let seed = Number(options.seed); Date.now() < end; seed++)
  fc.assert(property, { seed, numRuns: 1000, includeErrorInReport: true });
console.log(`${outcomes.result} inputs gave a result and ${outcomes.diagnostic} a diagnostic; none crashed or hung`);
