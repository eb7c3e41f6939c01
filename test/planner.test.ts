// The planner, on units that are lowered in this process. None of this needs a compiler or a file.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { NO_ASSIGNMENTS } from "../src/build/planning/assignments.ts";
import { pack } from "../src/build/planning/batches.ts";
import { jobSource } from "../src/build/planning/job-source.ts";
import { choosePchs } from "../src/build/planning/pch.ts";
import { plan, unitsToCompare } from "../src/build/planning/plan.ts";
import { afterSetbacks, allStandalone } from "../src/build/planning/setbacks.ts";
import { initializationOrder } from "../src/project/graph.ts";
import { lowerInMemory } from "./support/lowered-program.ts";

const NAMES = [..."ABCDEFGHIJ"];
const each = (text) => Object.fromEntries(NAMES.map((name) => [name, text.replaceAll("NAME", name)]));
const SOURCES = each("int value() { return 1; }");
const namesOf = ({ members }) => members.map(({ id }) => id).join("");

/** Plans for one compiler at a time. The planner gets only the summaries that it asks for. */
async function planFor(sources, earlier = NO_ASSIGNMENTS, settings = {}) {
  const { inputs, symbols } = await lowerInMemory(sources, settings);
  const compared = unitsToCompare(inputs, earlier);
  const summaries = { units: new Map(compared.map((unit) => [unit, symbols.get(unit)])), headers: new Map() };
  const frozen = structuredClone(earlier);
  const { jobs, assignments } = plan(inputs, earlier, summaries, 1);
  expect(earlier).toEqual(frozen);
  return { inputs, jobs, assignments, compared, batches: jobs.map(namesOf) };
}

test("units share a batch, and the same sources then give the same plan", async () => {
  const first = await planFor(SOURCES);
  expect(first.batches).toEqual(["ABCDEFGHIJ"]);
  const second = await planFor(SOURCES, first.assignments);
  expect(second.jobs.map(({ name, key }) => [name, key])).toEqual(first.jobs.map(({ name, key }) => [name, key]));
  expect(second.assignments).toEqual(first.assignments);
  expect((await planFor(SOURCES, NO_ASSIGNMENTS, { isStandalone: true })).batches).toEqual(NAMES);
});

test("an edited unit is linked before its patched batch, and returns to it when the edit is undone", async () => {
  const first = await planFor(SOURCES);
  const edited = await planFor({ ...SOURCES, C: "int value() { return 2; }" }, first.assignments);
  expect(edited.batches).toEqual(["C", "ABDEFGHIJ"]);
  expect(edited.jobs[1]).toMatchObject({ key: first.jobs[0].key, reused: { overridden: ["C"], outdated: [] } });
  expect((await planFor(SOURCES, edited.assignments)).batches).toEqual(["ABCDEFGHIJ"]);
});

test("two patched batches keep their link order from one plan to the next", async () => {
  const { inputs } = await lowerInMemory(SOURCES);
  const { assignments } = plan(inputs, NO_ASSIGNMENTS, { units: new Map(), headers: new Map() }, 2);
  const edited = { ...SOURCES, A: "int value() { return 2; }", J: "int value() { return 2; }" };
  const first = await planFor(edited, assignments);
  expect(first.batches.toSorted()).toEqual(["A", "BCDE", "FGHI", "J"]);
  expect((await planFor(edited, first.assignments)).batches).toEqual(first.batches);
});

test("where batches cannot be patched, the rest of the batch is compiled once more and not at later edits", async () => {
  const edit = (value, earlier) =>
    planFor({ ...SOURCES, C: `int value() { return ${value}; }` }, earlier, { patching: undefined });
  const first = await edit(1);
  const second = await edit(2, first.assignments);
  expect(second.batches).toEqual(["ABDEFGHIJ", "C"]);
  expect(second.jobs[0].key).not.toBe(first.jobs[0].key);
  expect((await edit(3, second.assignments)).jobs[0].key).toBe(second.jobs[0].key);
});

test("a key and a job's source cover only the declarations that the unit's text reaches", async () => {
  const sources = { A: "int a();", B: "int b();", C: "#import A\n#import B\nint c() { return A::a(); }" };
  const keyOf = async (changes) => (await planFor({ ...sources, ...changes })).jobs[2].key;
  const key = await keyOf({});
  expect(await keyOf({ B: "long b();" })).toBe(key);
  expect(await keyOf({ A: "// A comment.\nint a();" })).toBe(key);
  expect(await keyOf({ A: "long a();" })).not.toBe(key);
  const { jobs, inputs } = await planFor(sources);
  expect(jobSource(jobs[2], inputs).match(/"\S+"/g)).toEqual(['"C.lev.h"', '"A.lev.h"', '"C.lev.cpp"']);
});

test("a unit that names another's private variable is not batched with it", async () => {
  const conflict = { A: "static int limit = 1;", B: "#import A\nint f() { return A::limit; }" };
  expect((await planFor({ ...SOURCES, ...conflict })).batches.toSorted()).toEqual(["ACDEFGHIJ", "B"]);
});

test("global units are compared by their summaries, which a body edit does not need again", async () => {
  const sources = each("namespace :: { int valueNAME() { return 1; } }");
  const clash = (name) => `namespace :: { static int helper() { return 1; } int value${name}() { return helper(); } }`;
  Object.assign(sources, { A: clash("A"), B: clash("B") });
  const settings = { patching: undefined };
  const first = await planFor(sources, undefined, settings);
  expect(first.batches).toEqual(["ACDEFGHIJ", "B"]);
  expect(first.compared).toHaveLength(10);
  const edited = await planFor({ ...sources, C: sources.C.replace("1", "2") }, first.assignments, settings);
  expect(edited.batches).toEqual(["ADEFGHIJ", "B", "C"]);
  expect(edited.compared).toEqual([]);
});

test("a batch of global units is patched, and needs no summaries for that", async () => {
  const sources = each("namespace :: { int valueNAME() { return 1; } }");
  const first = await planFor(sources);
  const edited = await planFor({ ...sources, C: sources.C.replace("1", "2") }, first.assignments);
  expect(edited.batches).toEqual(["C", "ABDEFGHIJ"]);
  expect(edited.jobs[1].reused.overridden).toEqual(["C"]);
  expect(edited.compared).toEqual([]);
});

test("where the compiler looks across functions, a patchable batch has only independent units", async () => {
  const user = "#import A\nint value() { return A::value(); }";
  const sources = { ...SOURCES, B: user, C: user, D: "#import A\nint value() { return 1; }" };
  const settings = { patching: "independent" };
  const first = await planFor(sources, undefined, settings);
  expect(first.batches.toSorted()).toEqual(["ADEFGHIJ", "BC"]);
  const edited = await planFor({ ...sources, A: "int value() { return 2; }" }, first.assignments, settings);
  expect(edited.batches).toEqual(["A", "BC", "DEFGHIJ"]);
  expect(edited.jobs[2].reused.outdated).toEqual(["A"]);
});

test("patched batches that use each other's edited units both stay, unless they share copies of that code", async () => {
  const user = (name) => `#import ${name}\nint value() { return ${name}::value(); }`;
  const sources = { ...SOURCES, B: user("A"), C: user("B"), D: user("A") };
  const settings = { patching: "independent" };
  const first = await planFor(sources, undefined, settings);
  expect(first.batches.toSorted()).toEqual(["ACEFGHIJ", "BD"]);
  const { inputs } = await lowerInMemory(
    { ...sources, A: sources.A.replace("1", "2"), B: sources.B.replace("();", "() + 1;") },
    settings,
  );
  const patchedWith = (...shared) => {
    const own = { defined: new Set(shared), undefined: new Set() };
    const symbols = new Map(first.assignments.batches.map(({ name }) => [name, own]));
    return plan(inputs, first.assignments, { units: new Map(), headers: new Map() }, 1, symbols).jobs.filter(
      (job) => job.reused,
    );
  };
  expect(patchedWith("_ZNSt6vectorIiED2Ev")).toHaveLength(2);
  expect(patchedWith("_ZNSt6vectorIN1A1TEED2Ev", "_ZNSt6vectorIN1B1TEED2Ev")).toHaveLength(1);
});

test("each kind of setback gives up only as much as it must", async () => {
  const after = async ({ assignments, inputs }, setback, isLenient = true, sources = SOURCES) => {
    const frozen = structuredClone(assignments);
    const next = afterSetbacks(assignments, [setback], inputs, isLenient);
    expect(assignments).toEqual(frozen);
    // A batch that failed has no object to reuse.
    return await planFor(sources, setback.kind === "does not compile" ? { ...next, batches: [] } : next);
  };
  const first = await planFor(SOURCES);
  const failed = { kind: "does not compile", job: first.jobs[0], suspect: first.inputs.byName.get("C") };
  const second = await after(first, failed);
  expect(second.batches).toEqual(["C", "ABDEFGHIJ"]);
  expect((await after(first, failed, false)).batches).toEqual(NAMES);
  const third = await after(second, { ...failed, job: second.jobs[0] });
  expect(third.jobs.map((job) => job.isStandalone)).toEqual([true, false]);

  const sources = { ...SOURCES, C: "int value() { return 2; }" };
  const patched = await planFor(sources, first.assignments);
  const job = patched.jobs[1];
  const moved = { kind: "lines moved", job, moved: ["A"] };
  expect((await after(patched, moved, true, sources)).batches).toEqual(["A", "C", "BDEFGHIJ"]);
  for (const setback of [moved, { kind: "unpatchable", job }, { kind: "does not link", job }])
    expect((await after(patched, setback, false, sources)).jobs.filter(({ reused }) => reused)).toEqual([]);
  const last = await planFor(SOURCES, allStandalone(first.inputs));
  expect(last.jobs.filter(({ isStandalone }) => isStandalone).map(namesOf)).toEqual(NAMES);
});

test("standard headers are precompiled for many units, and one more include does not change the choice", async () => {
  const choose = async (sources, earlier, count) => {
    const { jobs } = await planFor(sources, NO_ASSIGNMENTS, { allowsBatches: false });
    const { choices } = choosePchs(jobs, jobs.slice(0, count), { earlier, includeFlagsOf: () => [] });
    return [...new Set(choices.values())].map(({ lines, isWorthMaking }) => [lines.join(), isWorthMaking]);
  };
  const sources = each("#include <vector>\nint value() { return 1; }");
  expect(await choose(sources, [], 10)).toEqual([["#include <vector>", true]]);
  expect(await choose({ A: sources.A }, [], 1)).toEqual([["#include <vector>", false]]);
  const more = each("#include <map>\n#include <vector>\nint value() { return 1; }");
  expect(await choose(more, ["vector"], 1)).toEqual([["#include <vector>", true]]);
  expect(await choose(more, ["vector"], 10)).toEqual([["#include <map>,#include <vector>", true]]);
});

test("batches keep the initialization order, and hold only units that may share", () => {
  const candidate = fc.record({
    group: fc.constantFrom("a", "a", "b", undefined),
    batch: fc.constantFrom("x", "y", undefined, undefined),
    isOrderSensitive: fc.boolean(),
    isPatchable: fc.boolean(),
  });
  const property = fc.property(fc.array(candidate, { maxLength: 60, size: "max" }), (list) => {
    const canShare = (one, other) => (one + other) % 7 !== 0;
    const batches = pack(
      list.map((each, value) => ({ ...each, value, id: `${value}`, bytes: 1 })),
      2,
      canShare,
    );
    const linked = batches.flatMap((batch) => batch.members);
    const all = list.map((_, value) => value);
    expect(linked.toSorted((left, right) => left - right)).toEqual(all);
    expect(linked.filter((value) => list[value].isOrderSensitive)).toEqual(
      all.filter((value) => list[value].isOrderSensitive),
    );
    const pairs = batches.flatMap(({ members }) =>
      members.flatMap((one, index) => members.slice(0, index).map((other) => [one, other])),
    );
    expect(
      pairs.every(([one, other]) => canShare(one, other) && list[one].group && list[one].group === list[other].group),
    ).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a unit is initialized after its imports, and after its body imports unless they lead back to it", () => {
  const edges = fc.array(fc.tuple(fc.nat(7), fc.nat(7), fc.boolean()), { maxLength: 16 });
  const property = fc.property(edges, (list) => {
    const units = Array.from({ length: 8 }, (_, number) => ({
      name: `u${(number * 5) % 8}`,
      imports: [],
      bodyImports: [],
    }));
    for (const [from, to, isBody] of list)
      if (isBody || to < from) units[from][isBody ? "bodyImports" : "imports"].push(units[to]);
    const leadsTo = (from, to, seen = new Set()) =>
      from === to ||
      (!seen.has(from) &&
        seen.add(from) &&
        [...from.imports, ...from.bodyImports].some((next) => leadsTo(next, to, seen)));
    const order = initializationOrder(units);
    expect(order).toHaveLength(8);
    for (const unit of units) {
      const earlier = [...unit.imports, ...unit.bodyImports.filter((other) => !leadsTo(other, unit))];
      expect(earlier.every((other) => order.indexOf(other) < order.indexOf(unit))).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a chain of 50,000 imports is ordered without recursion", () => {
  const units = Array.from({ length: 50_000 }, (_, number) => ({ name: `u${number}`, imports: [], bodyImports: [] }));
  for (let number = 1; number < units.length; number++) units[number - 1].imports.push(units[number]);
  expect(initializationOrder(units)[0].name).toBe("u49999");
});
