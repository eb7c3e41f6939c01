// Edits to declarations, after which lev may keep the objects of importers. After each step, every object in use must
// match its reference, and the program must print what a `--strict` build's does, or fail as that does.
//
// A seed deals each entry of the tables to one of the builds below, and the next seed deals it to the next build.
// LEV_TEST_SEEDS=N tries N seeds, from LEV_TEST_FIRST_SEED on. LEV_TEST_ENTRIES=PATTERN keeps only the matching entries.
import { expect } from "bun:test";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { seededRandom, shuffled } from "../scripts/lib/tools.ts";
import { ENTRIES } from "./support/declaration-edits/entries.ts";
import { EditedProject, STYLES } from "./support/declaration-edits/project.ts";
import { comparePairs } from "./support/objects/compare.ts";
import { LEV, Sandbox } from "./support/sandbox.ts";
import { CLANG, testWith } from "./support/tools.ts";

const { LEV_TEST_SEEDS = 1, LEV_TEST_FIRST_SEED = 1, LEV_TEST_ENTRIES = "" } = process.env;
const DECK = shuffled(Object.entries(ENTRIES), seededRandom(1));

const BUILDS = [
  ...Object.keys(STYLES).flatMap((style) => [true, false].map((isBatched) => ({ style, isBatched }))),
  { style: "namespaced", isBatched: false, compiler: CLANG },
  { style: "global", isBatched: true, compiler: CLANG },
  { style: "global", isBatched: false, flags: ["--release"] },
  { style: "a path dependency", isBatched: true, flags: ["--release"] },
];

/** With more edits than this at once, lev keeps the edited units in their batches. */
const EDITS_BY_HAND = 3;

/** lev forms no batches if its launcher is a compiler cache. This one caches nothing. */
function turnOffBatches(sandbox) {
  sandbox.env.LEV_LAUNCHER = join(sandbox.scratch, "no-cache");
  sandbox.write({ [sandbox.env.LEV_LAUNCHER]: '#!/bin/sh\nexec "$@"\n' });
  chmodSync(sandbox.env.LEV_LAUNCHER, 0o755);
}

function runWith(sandbox, files, flags) {
  const changed = Object.entries(files).filter(([name, text]) => !sandbox.exists(name) || sandbox.read(name) !== text);
  sandbox.write(Object.fromEntries(changed));
  return sandbox.run(LEV, "run", "-j", "2", ...flags);
}

async function checkEdits(project, { isBatched, compiler = "g++", flags = [] }) {
  using sandbox = new Sandbox();
  using strict = new Sandbox();
  const folder = join(sandbox.scratch, "references");
  Object.assign(sandbox.env, { CXX: compiler, LEV_REFERENCE_OBJECTS: folder });
  // Only the output of the strict program matters, so it is built in the quickest way.
  Object.assign(strict.env, {
    CXX: compiler,
    CXXFLAGS: "-g0 -pipe",
    LDFLAGS: Bun.which("mold") ? "-fuse-ld=mold" : "",
  });
  if (!isBatched) turnOffBatches(sandbox);
  sandbox.write(project.bystanders());
  const isHarmful = (difference) => !project.entries.some(({ tolerates }) => tolerates?.test(difference));
  const story = [];
  const check = async ({ edits, fails }) => {
    story.push(edits.join(", "));
    const context = `after:\n${story.join("\n")}\n`;
    const { code, stdout, stderr } = await runWith(sandbox, project.files(), flags);
    expect(stderr, context).not.toMatch(/missed an error|lev has a bug/);
    // The next step undoes the edit and must succeed, which shows that the edit was the cause.
    if (fails && code === 1) return stderr;
    const expected = await runWith(strict, project.files(), ["--strict", ...flags]);
    expect(expected.code !== 0, `the tables are wrong ${context}${expected.stderr}`).toBe(fails);
    const differences = (await comparePairs(folder)).flatMap(({ units, differences }) =>
      differences.filter(isHarmful).map((difference) => `${units.join(", ")}: ${difference}`),
    );
    expect({ code, stdout, differences }, context + stderr).toEqual({
      ...{ code: expected.code, stdout: expected.stdout },
      differences: [],
    });
    return stderr;
  };
  const first = await check({ edits: ["the first build"], fails: false });
  if (!LEV_TEST_ENTRIES) expect(/Compiling .*, /.test(first), first).toBe(isBatched);
  const all = project.entries.length;
  for (const step of project.steps(isBatched ? [EDITS_BY_HAND, all] : [all])) await check(step);
}

for (let seed = Number(LEV_TEST_FIRST_SEED); seed < Number(LEV_TEST_FIRST_SEED) + Number(LEV_TEST_SEEDS); seed++) {
  for (const [index, build] of BUILDS.entries()) {
    const { style, isBatched, compiler = "g++", flags = [] } = build;
    const dealt = DECK.filter(([name], at) => (at + seed) % BUILDS.length === index && name.match(LEV_TEST_ENTRIES));
    if (dealt.length === 0) continue;
    const title = [style, isBatched ? "batched" : "not batched", compiler, ...flags, `seed ${seed}`].join(", ");
    testWith(
      compiler,
      "readelf",
      "objdump",
    )(`objects match their references after edits (${title})`, () =>
      checkEdits(new EditedProject(dealt, STYLES[style], seed * BUILDS.length + index), build),
    );
  }
}
