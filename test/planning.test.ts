// The parts of the build that need no compiler.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { FileHashes, RACY_INPUTS } from "../src/build/actions/file-hashes.ts";
import { runTasks } from "../src/build/actions/schedule.ts";
import { State } from "../src/build/actions/state.ts";
import { pack } from "../src/build/planning/batches.ts";
import { initializationOrder } from "../src/project/graph.ts";
import { fail } from "../src/support/diagnostic.ts";

test("tasks start longest path first, never before what they follow, and no more at once than asked", async () => {
  const started = [];
  let [running, most] = [0, 0];
  const task = (name, cost, ...after) => ({
    cost,
    after,
    async run() {
      started.push(name);
      most = Math.max(most, ++running);
      await Promise.resolve();
      running--;
    },
  });
  const head = task("head", 1);
  const tasks = [task("small", 2), task("large", 5), head, task("tail", 9, head)];
  await runTasks(tasks, 1);
  expect(started).toEqual(["head", "tail", "large", "small"]);
  await runTasks(tasks, 2);
  expect(most).toBe(2);
});

test("after a failure no task starts, and the running ones' failures are all reported", async () => {
  const failing = (name, cost) => ({ cost, after: [], run: async () => fail(name) });
  const thrown = await runTasks([failing("a", 3), failing("b", 2), failing("c", 1)], 2).catch((error) => error);
  expect(thrown.diagnostics.map((each) => each.message)).toEqual(["a", "b"]);
});

test("batches keep the order of variables, and hold only units that may share", () => {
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

test("a unit starts after its imports, and after its body imports unless they lead back to it", () => {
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

/** One file, on a disk whose times advance in ticks of 10 ms. */
function fakeDisk() {
  const disk = {
    clock: 1001,
    reads: 0,
    save: (text) => Object.assign(disk, { text, changedAt: disk.clock - ((disk.clock - 1) % 10) }),
    status: () => ({ kind: "file", signature: `${disk.text.length} ${disk.changedAt}`, changedAt: disk.changedAt }),
    read: () => ++disk.reads && Buffer.from(disk.text),
    now: () => disk.clock,
  };
  const state = new State();
  return { disk, nextBuild: () => new FileHashes(state, "/", disk) };
}

test("an edit within one tick of the file's clock is noticed, and a settled file is not read again", () => {
  const { disk, nextBuild } = fakeDisk();
  disk.save("one");
  const first = nextBuild().input("a.h");
  disk.clock += 3;
  disk.save("two");
  disk.clock += 100;
  expect(nextBuild().input("a.h")).not.toBe(first);
  nextBuild().input("a.h");
  expect(disk.reads).toBe(2);
});

test("a header that is saved during a compile leaves that compile stale", () => {
  const { disk, nextBuild } = fakeDisk();
  disk.save("one");
  disk.clock += 100;
  expect(nextBuild().isFresh(nextBuild().recordInputs(["a.h"], disk.clock))).toBe(true);
  const startedAt = disk.clock + 5;
  disk.clock += 7;
  disk.save("two");
  disk.clock += 100;
  expect(nextBuild().recordInputs(["a.h"], startedAt)).toBe(RACY_INPUTS);
  expect(nextBuild().isFresh(RACY_INPUTS)).toBe(false);
});
