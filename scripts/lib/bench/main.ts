import { readFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { remove, writeFile } from "../../../src/support/files.ts";
import { LEV, mustRun, scratchFolder, seededRandom, shuffled } from "../tools.ts";
import { asHeaders, asUnits, EDITED_LINE, generateParts, pathOf } from "./program.ts";

const { values: options } = parseArgs({
  options: {
    units: { type: "string", default: "100" },
    jobs: { type: "string", default: String(availableParallelism()) },
    seed: { type: "string", default: "1" },
    /** How many units are edited; the table shows the median. */
    edits: { type: "string", default: "3" },
    /** The sizes of the single units whose splitting is timed. */
    lines: { type: "string", default: "5000,50000" },
  },
});

interface Contender {
  name: string;
  files: Record<string, string>;
  extension: string;
  /** Run once, and not timed. */
  configure?: string[];
  build: string[];
  program: string;
}

const compiler = process.env.CXX || "g++";
const parts = generateParts(Number(options.units), Number(options.seed));
const contenders: Contender[] = [
  {
    name: "lev",
    files: asUnits(parts),
    extension: "cppl",
    build: [LEV, "build", "-v", "-j", options.jobs],
    program: "target/debug/program",
  },
  {
    name: "CMake and Ninja",
    files: asHeaders(parts),
    extension: "cpp",
    configure: ["cmake", "-G", "Ninja", "-B", "build", "-DCMAKE_BUILD_TYPE=Debug"],
    build: ["ninja", "-C", "build", "-j", options.jobs],
    program: "build/program",
  },
];

const scratch = scratchFolder("lev-bench-");
const env = { CXX: compiler, LEV_HOME: join(scratch, "home") };
const folderOf = (contender: Contender): string => join(scratch, contender.extension);
/** Seconds, by case and then by contender. */
const timings = new Map<string, number[][]>();

/** The seconds that lev's first build spends on reading and lowering units. */
let coldSplit: number | undefined;

/** Makes the same change in each project, times its build, and checks that all programs print the same. */
async function measure(title: string, change: (contender: Contender) => Promise<void> | void): Promise<void> {
  const rows = timings.get(title) ?? contenders.map((): number[] => []);
  timings.set(title, rows);
  const outputs = new Set<string>();
  for (const [index, contender] of contenders.entries()) {
    const cwd = folderOf(contender);
    await change(contender);
    const start = performance.now();
    const { stderr } = await mustRun(contender.build, { cwd, env });
    rows[index]?.push((performance.now() - start) / 1000);
    coldSplit ??= Number(/^ +Split .* in ([\d.]+)s$/m.exec(stderr)?.[1]);
    outputs.add((await mustRun([join(cwd, contender.program)], { cwd })).stdout);
  }
  if (outputs.size > 1) throw new Error(`the programs print different things after: ${title}`);
}

function median(values: number[] = []): number {
  return values.toSorted((left, right) => left - right)[Math.floor(values.length / 2)] ?? Number.NaN;
}

try {
  await measure("Cold build", async (contender) => {
    for (const [path, text] of Object.entries(contender.files)) writeFile(join(folderOf(contender), path), text);
    if (contender.configure) await mustRun(contender.configure, { cwd: folderOf(contender), env });
  });
  for (const part of shuffled(parts, seededRandom(Number(options.seed))).slice(0, Number(options.edits))) {
    const addLine = (contender: Contender): void => {
      const path = join(folderOf(contender), `${pathOf(part)}.${contender.extension}`);
      writeFile(path, readFileSync(path, "utf8").replace(EDITED_LINE, `${EDITED_LINE}\n  total += 1;`));
    };
    await measure("First body edit in a unit", addLine);
    await measure("Later body edit, adding a line", addLine);
    await measure("No change", () => {});
  }
  const version = (await mustRun([compiler, "--version"], { cwd: scratch })).stdout.split("\n")[0];
  console.log(`${options.units} units, debug, ${options.jobs} jobs; ${version}; ${cpus()[0]?.model}\n`);
  console.log(
    `| Seconds | ${contenders.map((each) => each.name).join(" | ")} | Ratio |\n|${"---|".repeat(contenders.length + 2)}`,
  );
  for (const [title, rows] of timings) {
    console.log(
      `| ${title} | ${rows.map((row) => median(row).toFixed(2)).join(" | ")} | ${(median(rows[0]) / median(rows[1])).toFixed(2)} |`,
    );
  }
  const share = (100 * (coldSplit ?? Number.NaN)) / median(timings.get("Cold build")?.[0]);
  console.log(`\nSplitting takes ${coldSplit?.toFixed(2)} s, ${share.toFixed(1)}% of lev's cold build.`);
  console.log("\n| Lines in one unit | Seconds to split | MB |\n|---|---|---|");
  for (const lines of options.lines.split(",")) {
    const { stdout } = await mustRun([process.execPath, join(import.meta.dir, "large-unit.ts"), lines], {
      cwd: scratch,
    });
    console.log(`| ${lines} | ${stdout.trim()} |`);
  }
} finally {
  remove(scratch);
}
