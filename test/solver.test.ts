import { expect, test } from "bun:test";
import fc from "fast-check";
import { explainConflict } from "../src/packages/solving/explain.ts";
import { solve } from "../src/packages/solving/solver.ts";
import { meets } from "../src/project/versions.ts";

const NAMES = ["a", "b", "c", "d", "e"];
const VERSIONS = ["1.0.0", "1.4.0", "2.0.0-rc.1", "2.0.0"];
const RANGES = ["*", "1", "2", ">=1.4", "<1.4", "=1.0.0 || 2", ">=2.0.0-rc.1"];

const requirements = (ranges) => Object.entries(ranges).map(([name, range]) => ({ key: name, name, range }));
const release = (name, version, dependencies = {}) => ({ name, version, dependencies });

function run(wanted, published, preferred = {}) {
  return solve({
    requirements: requirements(wanted).map((each) => ({ ...each, wantedBy: "app" })),
    candidatesOf: async (name) =>
      published
        .filter((each) => each.name === name)
        .map((each) => ({ ...each, requirements: () => requirements(each.dependencies) })),
    preferred: new Map(Object.entries(preferred).map(([name, version]) => [name, [version]])),
  });
}

async function reasons(wanted, published) {
  const { message, notes } = explainConflict((await run(wanted, published)).conflict).diagnostic;
  return [message, ...notes.map((note) => note.message)];
}

const versionsIn = ({ chosen }) => chosen && Object.fromEntries([...chosen].map(([key, each]) => [key, each.version]));

function holds(wanted, chosen) {
  const all = [wanted, ...chosen.map((each) => each.dependencies)].flatMap(Object.entries);
  return all.every(([name, range]) => chosen.some((each) => each.name === name && meets(each.version, range)));
}

function someCombinationHolds(wanted, published, chosen = [], [name, ...rest] = NAMES) {
  if (name === undefined) return holds(wanted, chosen);
  const options = [[], ...published.filter((each) => each.name === name && !each.excluded).map((each) => [each])];
  return options.some((option) => someCombinationHolds(wanted, published, [...chosen, ...option], rest));
}

test("the newest version that everyone accepts is chosen, unless another is locked", async () => {
  const published = [
    ...["1.2.0", "1.4.0", "1.9.0"].map((each) => release("a", each)),
    release("b", "1.0.0", { a: "<1.5" }),
  ];
  expect(versionsIn(await run({ a: ">=1.2", b: "1" }, published)).a).toBe("1.4.0");
  expect(versionsIn(await run({ a: ">=1.2", b: "1" }, published, { a: "1.2.0" })).a).toBe("1.2.0");
});

test("a solution is found exactly when trying every combination finds one, whatever the order", async () => {
  const ranges = (maxKeys) => fc.dictionary(fc.constantFrom(...NAMES), fc.constantFrom(...RANGES), { maxKeys });
  const slots = NAMES.flatMap((name) => VERSIONS.map((version) => ({ name, version })));
  const excluded = fc.constantFrom("yanked", ...Array(9).fill(undefined));
  const registries = fc.tuple(
    ...slots.map((slot) =>
      fc.option(fc.record({ dependencies: ranges(3), excluded }).map((rest) => ({ ...slot, ...rest }))),
    ),
  );
  const locks = fc.dictionary(fc.constantFrom(...NAMES), fc.constantFrom(...VERSIONS));
  const reversed = (table) => Object.fromEntries(Object.entries(table).reverse());
  const outcomes = { solved: 0, refused: 0 };
  const property = fc.asyncProperty(ranges(3), registries, locks, async (wanted, entries, preferred) => {
    const published = entries.filter(Boolean);
    const solution = await run(wanted, published, preferred);
    expect("chosen" in solution).toBe(someCombinationHolds(wanted, published));
    const backwards = published.map((each) => ({ ...each, dependencies: reversed(each.dependencies) })).reverse();
    expect(versionsIn(await run(reversed(wanted), backwards, preferred))).toEqual(versionsIn(solution));
    outcomes[solution.chosen ? "solved" : "refused"]++;
    if (!solution.chosen)
      return expect(explainConflict(solution.conflict).diagnostic.notes[0].message).toStartWith("app");
    const chosen = [...solution.chosen.values()];
    expect(holds(wanted, chosen)).toBe(true);
    const needed = new Set([wanted, ...chosen.map((each) => each.dependencies)].flatMap(Object.keys));
    expect(chosen.filter((each) => each.excluded || !needed.has(each.name))).toEqual([]);
    expect(versionsIn(await run(wanted, published, versionsIn(solution)))).toEqual(versionsIn(solution));
  });
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.LEV_TEST_SEEDS ?? 1) * 1500 });
  expect(Math.min(outcomes.solved, outcomes.refused)).toBeGreaterThan(200);
});

test("a conflict is explained as a chain from the manifest, without unrelated packages", async () => {
  const published = [
    ...["1.0.0", "1.1.0", "1.2.0"].map((version) => release("menu", version, { dropdown: "2", other: "*" })),
    release("menu", "2.0.0"),
    release("dropdown", "2.0.0", { icons: "2" }),
    ...["1.0.0", "2.0.0"].flatMap((version) => [release("icons", version), release("other", version)]),
  ];
  expect(await reasons({ other: "1", menu: "1", icons: "1" }, published)).toEqual([
    "no version of `icons` fits all that want it",
    "app wants icons 1",
    "app wants menu 1",
    "each of menu 1.0.0 to 1.2.0 wants dropdown 2",
    "dropdown 2.0.0 wants icons 2",
    "the versions of icons are 2.0.0, 1.0.0",
  ]);
});

test("the explanation stays short when fifty versions conflict in fifty ways", async () => {
  const published = Array.from({ length: 50 }, (_, minor) => [
    release("a", `1.${minor}.0`, { base: `2.${minor}` }),
    release("base", `2.${minor}.0`),
  ]).flat();
  expect((await reasons({ a: "1", base: "1" }, [...published, release("base", "1.0.0")])).slice(1, -1)).toEqual([
    "app wants a 1",
    "every version of a wants base from 2.0 up to 2.49",
    "app wants base 1",
  ]);
});
