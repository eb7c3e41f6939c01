// The action runner, the build state, file hashes and the scheduler. None of this needs a compiler.
import { expect, test } from "bun:test";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { FileHashes, RACY_INPUTS } from "../src/build/actions/file-hashes.ts";
import { ActionRunner } from "../src/build/actions/runner.ts";
import { runTasks } from "../src/build/actions/schedule.ts";
import { recordedInputs, State } from "../src/build/actions/state.ts";
import { fail, warning } from "../src/support/diagnostic.ts";
import { statusOf } from "../src/support/observed.ts";
import { Sandbox } from "./support/sandbox.ts";

/** The real disk, on which no file counts as just saved. */
const OLD_FILES = {
  status: (path) => statusOf(path) && { ...statusOf(path), changedAt: 1 },
  read: (path) => readFileSync(path),
  now: () => Date.now(),
};

/** Runs `work` as one build, and returns what it printed. */
async function build(sandbox, work) {
  const lines = [];
  const reporter = {
    explains: true,
    status: (verb, title) => lines.push(`${verb} ${title}`),
    explain: (reason) => lines.push(`because ${reason}`),
    report: ({ message }) => lines.push(`warning: ${message}`),
  };
  const state = new State(sandbox.path("state"));
  try {
    await work(new ActionRunner(state, new FileHashes(state, sandbox.root, OLD_FILES), undefined, reporter));
  } finally {
    state.save();
  }
  return lines.join(", ");
}

/** An action that copies in.txt to out.txt. */
function copying(sandbox, key = {}, outcome = {}) {
  return {
    ...{ kind: { name: "copy", verb: "Copying" }, id: "a", title: "a" },
    key: { "the mode": 1, "the option": 1, ...key },
    outputs: ["out.txt"],
    run() {
      sandbox.write({ "out.txt": sandbox.read("in.txt") });
      return { value: sandbox.read("in.txt"), inputs: ["in.txt"], ...outcome };
    },
  };
}

const ensure = (sandbox, action) => build(sandbox, (runner) => runner.ensure(action));

test("an action runs again exactly when its key, an input or an output has changed, and says which", async () => {
  using sandbox = new Sandbox({ "in.txt": "one" });
  expect(await ensure(sandbox, copying(sandbox))).toBe("Copying a, because it was not built before");
  const unchanged = async (runner) => expect((await runner.ensure(copying(sandbox))).value).toBe("one");
  expect(await build(sandbox, unchanged)).toBe("");
  const action = copying(sandbox, { "the option": 2 });
  expect(await ensure(sandbox, action)).toBe("Copying a, because the option has changed");
  sandbox.write({ "in.txt": "three" });
  expect(await ensure(sandbox, action)).toBe("Copying a, because in.txt has changed");
  sandbox.write({ "out.txt": "damaged" });
  expect(await ensure(sandbox, action)).toBe("Copying a, because its output is missing or damaged");
  expect(await ensure(sandbox, { ...action, verify: () => "it is too old" })).toBe("Copying a, because it is too old");
  sandbox.write({ "in.txt": "three" });
  expect(await ensure(sandbox, action)).toBe("");
  expect(sandbox.read("out.txt")).toBe("three");
});

test("a key part that the last run did not use may change", async () => {
  using sandbox = new Sandbox({ "in.txt": "one" });
  const withKey = (key) => ensure(sandbox, copying(sandbox, key, { unusedParts: ["the option"] }));
  await withKey({});
  expect(await withKey({ "the option": 2 })).toBe("");
  expect(await withKey({ "the option": 3, "the mode": 2 })).toBe("Copying a, because the mode has changed");
});

test("a warning is shown again by later builds, until the file that it points into changes", async () => {
  using sandbox = new Sandbox({ "in.txt": "one", "other.txt": "one" });
  const warnings = ["own", "other"].map((name) => warning(name, { at: { file: `${name}.txt`, line: 1, column: 1 } }));
  const action = { ...copying(sandbox, {}, { warnings }), sources: ["own.txt"] };
  await ensure(sandbox, action);
  expect(await ensure(sandbox, action)).toBe("warning: own, warning: other");
  sandbox.write({ "own.txt": "changed", "other.txt": "changed" });
  expect(await ensure(sandbox, action)).toBe("warning: own");
});

test("callers at the same time share one run, and a run that fails is not recorded", async () => {
  using sandbox = new Sandbox({ "in.txt": "one" });
  const twice = (action) =>
    build(sandbox, (runner) => Promise.allSettled([runner.ensure(action), runner.ensure(action)]));
  const once = "Copying a, because it was not built before";
  expect(await twice({ ...copying(sandbox), run: () => fail("no") })).toBe(once);
  expect(await twice(copying(sandbox))).toBe(once);
});

test("a build with nothing to do leaves the state file alone, and old lists of inputs are removed", async () => {
  using sandbox = new Sandbox({ "in.txt": "one", "more.txt": "" });
  await ensure(sandbox, copying(sandbox, {}, { inputs: ["more.txt"] }));
  const { mtimeMs } = statSync(sandbox.path("state"));
  expect(await ensure(sandbox, copying(sandbox))).toBe("");
  const state = new State(sandbox.path("state"));
  state.set("file", "out.txt", state.get("file", "out.txt"));
  state.save();
  expect(statSync(sandbox.path("state")).mtimeMs).toBe(mtimeMs);
  await ensure(sandbox, copying(sandbox, { "the mode": 2 }));
  expect([...recordedInputs(sandbox.path("state"))]).toEqual(["in.txt"]);
});

test("the inputs of an action that must run again are still listed, for `lev watch`", async () => {
  using sandbox = new Sandbox({ "in.txt": "one" });
  const action = copying(sandbox, {}, { inheritedInputs: [RACY_INPUTS] });
  await ensure(sandbox, action);
  expect([...recordedInputs(sandbox.path("state"))]).toEqual(["in.txt"]);
  expect(await ensure(sandbox, action)).toStartWith("Copying a");
});

test("a finished build that is still in use does not disturb the next one's state", () => {
  using sandbox = new Sandbox();
  const [finished, running, later] = [1, 2, 3].map(() => new State(sandbox.path("state")));
  finished.set("table", "a", 1);
  finished.save();
  running.set("table", "b", 2);
  finished.set("table", "c", 3);
  expect(finished.get("table", "a")).toBe(1);
  running.save();
  expect([..."abc"].map((id) => later.get("table", id))).toEqual([1, 2, undefined]);
  later.save();
});

test("whichever byte of the state is damaged, a record is either right or missing", () => {
  using sandbox = new Sandbox();
  const path = sandbox.path("state");
  const first = new State(path);
  for (const id of "ab") first.set("table", id, { id });
  first.save();
  const whole = readFileSync(path);
  let lost = 0;
  for (const [at, byte] of whole.entries()) {
    if (byte === 0) continue;
    writeFileSync(path, whole.with(at, byte ^ 3));
    const state = new State(path);
    const values = [..."ab"].map((id) => state.get("table", id)?.id ?? id.toUpperCase()).join("");
    expect(values.toLowerCase()).toBe("ab");
    if (values !== "ab") lost++;
    state.set("table", "c", 1);
    state.save();
  }
  expect(lost).toBeGreaterThan(50);
});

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

test("an edit within one tick of the file's clock is noticed, and an unchanged file is not read again", () => {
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
