import { copyFileSync, mkdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { remove } from "../../../src/support/files.ts";
import { LEV, scratchFolder, seededRandom, shuffled } from "../tools.ts";
import { compare, type Verdict } from "./compare.ts";
import { examplePrograms, runByImporter } from "./cppreference.ts";
import { libraries } from "./libraries.ts";
import type { Subject } from "./subject.ts";

const MIN_MOVED_SHARE = 0.99;

const { values: options } = parseArgs({
  options: {
    corpus: { type: "string", default: "all" },
    only: { type: "string", default: "" },
    sample: { type: "string" },
    seed: { type: "string", default: "1" },
    folder: { type: "string" },
    jobs: { type: "string", default: String(availableParallelism()) },
    /** Leaves out the examples that are nothing but a `main`. */
    declaring: { type: "boolean", default: false },
    "no-moves": { type: "boolean", default: false },
  },
});

const folder = options.folder ? resolve(options.folder) : scratchFolder("lev-differential-");
mkdirSync(folder, { recursive: true });
// A copy, so that recompiling lev during a long run does not change what is being compared.
const lev = join(folder, `lev-${process.pid}`);
copyFileSync(LEV, lev);

async function compareAll(
  title: string,
  all: Subject[],
  variantsOf: (subject: Subject) => Subject[],
): Promise<boolean> {
  const subjects = all.filter((subject) => new RegExp(options.only).test(subject.name));
  const queue = subjects.values();
  const verdicts: Verdict[] = [];
  async function work(): Promise<void> {
    for (const subject of queue) {
      const verdict = await compare(subject, variantsOf(subject), { folder, lev, countsMoves: !options["no-moves"] });
      verdicts.push(verdict);
      if ("detail" in verdict) console.log(`${verdict.kind}: ${subject.name}\n${verdict.detail}\n`);
      else if (verdict.kind === "same" && verdict.moves?.kept.length)
        console.log(`kept: ${subject.name} at ${verdict.moves.kept.join(" ")}`);
      else if (verdict.kind === "unusable" && title === "libraries") console.log(`unusable: ${subject.name}`);
    }
  }
  await Promise.all(Array.from({ length: Number(options.jobs) }, work));
  const count = (kind: Verdict["kind"]): number => verdicts.filter((verdict) => verdict.kind === kind).length;
  const usable = verdicts.length - count("unusable");
  console.log(`${title}: ${usable} of ${verdicts.length} build unsplit and print the same twice`);
  console.log(
    `  ${count("same")} behave the same, ${count("later overload")} see a later overload, ${count("different")} differ`,
  );
  const moves = verdicts.flatMap((verdict) => (verdict.kind === "same" ? (verdict.moves ?? []) : []));
  const movable = moves.reduce((sum, each) => sum + each.movable, 0);
  const moved = movable - moves.reduce((sum, each) => sum + each.kept.length, 0);
  if (moves.length > 0)
    console.log(
      `  ${moved} of ${movable} movable bodies moved (${((100 * moved) / movable).toFixed(2)}%), in the ${moves.length} that Clang reads`,
    );
  return (
    count("different") === 0 &&
    moved >= movable * MIN_MOVED_SHARE &&
    (title === "libraries" ? count("unusable") === 0 : usable > 0)
  );
}

const results: boolean[] = [];
if (options.corpus !== "libraries") {
  const examples = examplePrograms().filter((subject) => !options.declaring || runByImporter(subject));
  const chosen = options.sample
    ? shuffled(examples, seededRandom(Number(options.seed))).slice(0, Number(options.sample))
    : examples;
  results.push(await compareAll("examples", chosen, (subject) => [runByImporter(subject) ?? []].flat()));
}
if (options.corpus !== "examples") results.push(await compareAll("libraries", libraries(), () => []));
const isGood = results.every(Boolean);
remove(isGood && !options.folder ? folder : lev);
if (!isGood) console.log(`the projects that differ are in ${join(folder, "work")}`);
process.exitCode = isGood ? 0 : 1;
