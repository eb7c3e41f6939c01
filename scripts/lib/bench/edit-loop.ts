// The suites that make the same edits to lev's project and to its peers', and time the builds.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { seededRandom, shuffled } from "../tools.ts";
import { levContender, peerContender } from "./contenders.ts";
import { globalProgram } from "./global-program.ts";
import { generateParts, namespacedProgram } from "./program.ts";
import { Race, type Runner } from "./race.ts";
import type { Settings } from "./settings.ts";
import { type Change, EDITED_LINE, INTERFACE_EDITS, type InterfaceEdit, type Subject } from "./subject.ts";

const PROGRAMS = { namespaced: namespacedProgram, global: globalProgram };

const NO_OP_REPEATS = 21;
const RUN_ROUNDS = "3000";
const ADDED_LINE = "\n  total += 1;";
const WARNING_LINE = "\n  { [[deprecated]] long old = 0; total += old; }";
/** What each kind of build file gets, to link zlib through pkg-config. */
const SYSTEM_LIBRARY = {
  "levitation.toml": '[system]\nzlib = "*"\n',
  "CMakeLists.txt": `find_package(PkgConfig REQUIRED)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET zlib)
target_link_libraries(program PRIVATE PkgConfig::ZLIB)
`,
};

type Step = (race: Race, subject: Subject, settings: Settings) => Promise<void>;

function addLine(runner: Runner, path: string, line = ADDED_LINE): void {
  runner.replace(`${path}.${runner.bodies}`, EDITED_LINE, EDITED_LINE + line);
}

function removeLine(runner: Runner, path: string, line = ADDED_LINE): void {
  runner.replace(`${path}.${runner.bodies}`, line, "");
}

function applyChange(runner: Runner, path: string, { header, source, unit }: Change): void {
  const isOneFile = runner.declarations === runner.bodies;
  const [inDeclarations, inBodies] = isOneFile && unit ? [unit, []] : [header, source];
  for (const [before, after] of inDeclarations) runner.replace(`${path}.${runner.declarations}`, before, after);
  for (const [before, after] of inBodies) runner.replace(`${path}.${runner.bodies}`, before, after);
}

function interfaceEdit(name: InterfaceEdit): Step {
  return (race, { central, changes }) =>
    race.measure(INTERFACE_EDITS[name], (runner) => applyChange(runner, central, changes[name]));
}

async function measureNoChange(race: Race, title: string): Promise<void> {
  for (let repeat = 0; repeat < NO_OP_REPEATS; repeat++) await race.measure(title);
}

/** They run in this order, each on the project as the steps before it have left it. */
export const STEPS = {
  "no-op": (race) => measureNoChange(race, "No change"),
  async body(race, { others }, { seed, edits }) {
    for (const path of shuffled(others, seededRandom(seed)).slice(0, edits)) {
      await race.measure("First body edit in a unit", (runner) => addLine(runner, path));
      await race.measure("Later body edit in that unit", (runner) => addLine(runner, path));
    }
  },
  method: interfaceEdit("method"),
  function: interfaceEdit("function"),
  signature: interfaceEdit("signature"),
  inline: interfaceEdit("inline"),
  comment: interfaceEdit("comment"),
  field: interfaceEdit("field"),
  async branch(race, { others }, { seed }) {
    const branch = shuffled(others, seededRandom(seed + 1)).slice(0, Math.ceil(others.length / 8));
    await race.measure("To a branch that changes one unit in eight", (runner) =>
      branch.map((path) => addLine(runner, path)),
    );
    await race.measure("Back on the earlier branch", (runner) => branch.map((path) => removeLine(runner, path)));
  },
  async warning(race, { others: [path = ""] }) {
    await race.prepare((runner) => addLine(runner, path, WARNING_LINE));
    await measureNoChange(race, "No change, with a warning to show again");
    await race.prepare((runner) => removeLine(runner, path, WARNING_LINE));
  },
  async system(race) {
    await race.prepare(({ files, folder }) => {
      for (const [name, text] of Object.entries(SYSTEM_LIBRARY))
        if (name in files) appendFileSync(join(folder, name), text);
    });
    await measureNoChange(race, "No change, with a `[system]` library");
  },
  // For a build system with no cache, this is a cold build again.
  clean: (race) =>
    race.measure(
      "After a clean",
      (runner) => runner.run(runner.clean),
      race.runners.filter(({ name }) => /lev|ccache/.test(name)),
    ),
  async run(race, _, { isRelease }) {
    if (isRelease) await race.measureRuns("Running the program", [RUN_ROUNDS], 7);
  },
} satisfies Record<string, Step>;

async function startRace(subject: Subject, settings: Settings): Promise<Race> {
  const { scratch, peers, pause } = settings;
  const contenders = [levContender(subject, settings), ...peers.map((peer) => peerContender(peer, subject, settings))];
  const race = new Race(scratch, contenders, pause);
  await race.measure("Cold build", (runner) => race.setUp(runner));
  return race;
}

async function printSplitTime(race: Race): Promise<void> {
  const [lev] = race.runners;
  await lev?.run(lev.clean);
  const split = Number(/^ +Split .* in ([\d.]+)s$/m.exec((await lev?.run([...lev.build, "-v"]))?.stderr ?? "")?.[1]);
  console.log(
    `\nSplitting takes ${split.toFixed(2)} s, ${((100 * split) / race.seconds("Cold build")).toFixed(1)}% of lev's cold build.`,
  );
}

export async function editLoop(settings: Settings, size: number): Promise<void> {
  const { program, seed, steps } = settings;
  const subject = PROGRAMS[program](generateParts(size, seed));
  const race = await startRace(subject, settings);
  for (const [name, step] of Object.entries(STEPS)) if (steps.includes(name)) await step(race, subject, settings);
  console.log(race.table());
  if (steps.includes("clean")) await printSplitTime(race);
}

export async function noOp(settings: Settings, size: number): Promise<void> {
  const subject = namespacedProgram(generateParts(size, settings.seed, true));
  const race = await startRace(subject, settings);
  await STEPS["no-op"](race);
  await race.measure("Body edit", (runner) => addLine(runner, subject.central));
  await race.measure("No change, straight after that edit");
  console.log(race.table());
}
