import { rmSync } from "node:fs";
import { join } from "node:path";
import { writeFile } from "../../../src/support/files.ts";
import { LEV, mustRun, seededRandom, shuffled } from "../tools.ts";
import { levContender, type Peer, peerContender, type Setup } from "./contenders.ts";
import { asUnits, EDITED_LINE, generateParts, type Part, pathOf } from "./program.ts";
import { Race, type Runner, timed } from "./race.ts";

export interface Settings extends Setup {
  scratch: string;
  seed: number;
  peers: Peer[];
  /** How many units are edited; the table shows the median. */
  edits: number;
}

const NO_OP_REPEATS = 21;
const RUN_ROUNDS = "3000";

function addLine(runner: Runner, part: Part): void {
  runner.replace(`${pathOf(part)}.${runner.bodies}`, EDITED_LINE, `${EDITED_LINE}\n  total += 1;`);
}

async function startRace({ scratch, peers, ...setup }: Settings): Promise<Race> {
  const race = new Race(scratch, [levContender(setup), ...peers.map((peer) => peerContender(peer, setup))]);
  await race.measure("Cold build", (runner) => race.setUp(runner));
  return race;
}

export async function editLoop(settings: Settings): Promise<void> {
  const { parts, seed, edits, isRelease } = settings;
  const race = await startRace(settings);
  for (const part of shuffled(parts, seededRandom(seed)).slice(0, edits)) {
    await race.measure("First body edit in a unit", (runner) => addLine(runner, part));
    await race.measure("Later body edit, adding a line", (runner) => addLine(runner, part));
  }
  const base = (runner: Runner): string => `${pathOf(parts[0] as Part)}.${runner.declarations}`;
  await race.measure("Comment in the declaration that all reach", (runner) =>
    runner.replace(base(runner), "struct Item", "// An item.\nstruct Item"),
  );
  await race.measure("Interface edit in that unit", (runner) =>
    runner.replace(base(runner), "private:", "private:\n  long spare_ = 0;"),
  );
  const branch = shuffled(parts, seededRandom(seed + 1)).slice(0, Math.ceil(parts.length / 8));
  await race.measure("To a branch that changes one unit in eight", (runner) =>
    branch.map((part) => addLine(runner, part)),
  );
  const undo = (runner: Runner, part: Part): void =>
    runner.replace(`${pathOf(part)}.${runner.bodies}`, "\n  total += 1;", "");
  await race.measure("Back on the earlier branch", (runner) => branch.map((part) => undo(runner, part)));
  // For a build system with no cache, this is a cold build again.
  await race.measure(
    "After a clean",
    (runner) => runner.run(runner.clean),
    race.runners.filter(({ name }) => /lev|ccache/.test(name)),
  );
  if (isRelease) await race.measureRuns("Running the program", [RUN_ROUNDS], 7);
  console.log(race.table());

  const [lev] = race.runners;
  await lev?.run(lev.clean);
  const split = Number(/^ +Split .* in ([\d.]+)s$/m.exec((await lev?.run([...lev.build, "-v"]))?.stderr ?? "")?.[1]);
  console.log(
    `\nSplitting takes ${split.toFixed(2)} s, ${((100 * split) / race.seconds("Cold build")).toFixed(1)}% of lev's cold build.`,
  );
}

export async function noOp(settings: Settings): Promise<void> {
  const race = await startRace(settings);
  for (let repeat = 0; repeat < NO_OP_REPEATS; repeat++) await race.measure("No change", () => {});
  await race.measure("Body edit", (runner) => addLine(runner, settings.parts[0] as Part));
  await race.measure("No change, straight after that edit", () => {});
  console.log(race.table());
}

/** lev's own share of a build of many small units, without the compiler's. */
export async function scale({ scratch, seed, jobs }: Settings, sizes: readonly number[]): Promise<void> {
  console.log(
    "| Units | Cold build | lev's own CPU time in it | Peak MB | Body edit | No change |\n|---|---|---|---|---|---|",
  );
  for (const size of sizes) {
    const cwd = join(scratch, "scale");
    rmSync(cwd, { recursive: true, force: true });
    const parts = generateParts(size, seed, true);
    const files = asUnits(parts);
    for (const [path, text] of Object.entries(files)) writeFile(join(cwd, path), text);
    const env = { ...process.env, LEV_HOME: join(cwd, ".home") };
    const command = [LEV, "build", "-q", "-j", jobs];
    const child = Bun.spawn(command, { cwd, env });
    const own = { seconds: 0, megabytes: 0 };
    // What `wait` reports includes the compilers, so lev's own figures are read while it runs.
    const cold = await timed(async () => {
      while (child.exitCode === null) {
        const [stat, status] = await Promise.all(
          ["stat", "status"].map((name) =>
            Bun.file(`/proc/${child.pid}/${name}`)
              .text()
              .catch(() => ""),
          ),
        );
        const [user, system] = stat?.split(" ").slice(13, 15) ?? [];
        own.seconds = Math.max(own.seconds, (Number(user) + Number(system)) / 100 || 0);
        own.megabytes = Math.max(own.megabytes, Number(/VmHWM:\s*(\d+)/.exec(status ?? "")?.[1] ?? 0) / 1024);
        await Bun.sleep(20);
      }
    });
    if (child.exitCode !== 0) throw new Error(`the build of ${size} units failed`);
    const path = `${pathOf(parts[size >> 1] as Part)}.cppl`;
    writeFile(join(cwd, path), files[path]?.replace(EDITED_LINE, `${EDITED_LINE} total += 1;`) ?? "");
    const [edit, nothing] = [
      await timed(() => mustRun(command, { cwd, env })),
      await timed(() => mustRun(command, { cwd, env })),
    ];
    console.log(
      `| ${size} | ${cold.toFixed(1)} | ${own.seconds.toFixed(1)} | ${Math.round(own.megabytes)} | ${edit.toFixed(2)} | ${nothing.toFixed(3)} |`,
    );
  }
}

export async function largeUnits({ scratch }: Settings, sizes: readonly number[]): Promise<void> {
  console.log("| Lines in one unit | Seconds to split | MB |\n|---|---|---|");
  for (const lines of sizes) {
    const { stdout } = await mustRun([process.execPath, join(import.meta.dir, "large-unit.ts"), String(lines)], {
      cwd: scratch,
    });
    console.log(`| ${lines} | ${stdout.trim()} |`);
  }
}

/** Units that all include nlohmann/json, with and without what lev does by itself. */
export async function library({ scratch, jobs }: Settings, count: number): Promise<void> {
  const unit = (number: number): string =>
    `#include <nlohmann/json.hpp>\nlong size() {\n  ${EDITED_LINE}\n  return total + nlohmann::json{{"n", ${number}}}.size();\n}\n`;
  console.log("| Seconds | Cold build | Later body edit |\n|---|---|---|");
  for (const flags of [[], ["--strict"]]) {
    const cwd = join(scratch, `library${flags}`);
    for (let number = 0; number < count; number++) writeFile(join(cwd, `U${number}.cppl`), unit(number));
    const build = (): Promise<number> =>
      timed(() => mustRun([LEV, "build", "-j", jobs, ...flags], { cwd, env: { LEV_HOME: join(cwd, ".home") } }));
    const seconds = [await build()];
    for (const edit of [1, 2]) {
      writeFile(join(cwd, "U0.cppl"), unit(-edit));
      seconds[1] = await build();
    }
    console.log(`| ${["lev build", ...flags].join(" ")} | ${seconds.map((each) => each.toFixed(2)).join(" | ")} |`);
  }
}
