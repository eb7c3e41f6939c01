import { expect, test } from "bun:test";
import fc from "fast-check";
import { meets, solve } from "../src/packages/solver.ts";

const NAMES = ["a", "b", "c", "d"];
const VERSIONS = ["1.0.0", "1.4.0", "2.0.0"];

function run(wanted, published, preferred = {}) {
  return solve({
    requirements: Object.entries(wanted).map(([name, range]) => ({ name, range, wantedBy: "root" })),
    versionsOf: async (name) => published.filter((each) => each.name === name),
    preferred: new Map(Object.entries(preferred)),
  });
}

function holds(wanted, chosen) {
  const all = [wanted, ...chosen.map((each) => each.dependencies)].flatMap(Object.entries);
  return all.every(([name, range]) => chosen.some((each) => each.name === name && meets(each.version, { range })));
}

test("the newest version that everyone accepts is chosen, unless another is locked", async () => {
  const published = [
    ...["1.2.0", "1.4.0", "1.9.0"].map((version) => ({ name: "a", version, dependencies: {} })),
    { name: "b", version: "1.0.0", dependencies: { a: "<1.5" } },
  ];
  expect((await run({ a: ">=1.2", b: "1" }, published)).chosen.get("a").version).toBe("1.4.0");
  expect((await run({ a: ">=1.2", b: "1" }, published, { a: "1.2.0" })).chosen.get("a").version).toBe("1.2.0");
});

test("a solution is found exactly when trying every combination finds one", async () => {
  const ranges = fc.dictionary(fc.constantFrom(...NAMES), fc.constantFrom("*", "1", "2", ">=1.4", "<1.4"), {
    maxKeys: 2,
  });
  const slots = NAMES.flatMap((name) => VERSIONS.map((version) => ({ name, version })));
  const registries = fc.tuple(
    ...slots.map((slot) => fc.option(ranges.map((dependencies) => ({ ...slot, dependencies })))),
  );
  const property = fc.asyncProperty(ranges, registries, async (wanted, entries) => {
    const published = entries.filter(Boolean);
    const combinations = NAMES.reduce(
      (all, name) =>
        all.flatMap((rest) => [rest, ...published.filter((each) => each.name === name).map((each) => [...rest, each])]),
      [[]],
    );
    const { chosen } = await run(wanted, published);
    expect(chosen !== undefined).toBe(combinations.some((each) => holds(wanted, each)));
    if (chosen) expect(holds(wanted, [...chosen.values()])).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
