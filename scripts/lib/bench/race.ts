import { readFileSync } from "node:fs";
import { join } from "node:path";
import { writeFile } from "../../../src/support/files.ts";
import { mustRun, type Ran } from "../tools.ts";
import type { Contender } from "./contenders.ts";

export interface Runner extends Contender {
  folder: string;
  run(command: string[]): Promise<Ran>;
  replace(path: string, before: string | RegExp, after: string): void;
}

/** A person does not start a build within a tick of the file system's clock after saving. */
const MILLISECONDS_AFTER_SAVING = 20;
/** A line of lev's, of CMake's, and of the modules' build file. A precompiled header does not count. */
const COMPILE_LINE = /^ +Compiling |^\[.*\] (Building CXX (?!.*cmake_pch)|clang\S* .* -c )/gm;

export function median(values: readonly number[]): number {
  return values.toSorted((left, right) => left - right)[Math.floor(values.length / 2)] ?? Number.NaN;
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Builds one program in several ways, side by side. The first contender is lev, and ratios compare it with the second. */
export class Race {
  readonly runners: Runner[];
  /** For each row of the table and each contender: the seconds that its builds took, and their numbers of compiles. */
  private readonly rows = new Map<string, { seconds: number[][]; compiles: number[][] }>();

  /** `pause` is in seconds. */
  constructor(
    scratch: string,
    contenders: readonly Contender[],
    private readonly pause: number,
  ) {
    const env = { CXX: process.env.CXX || "g++", LEV_HOME: join(scratch, "home"), CCACHE_DIR: join(scratch, "ccache") };
    this.runners = contenders.map((contender, index) => {
      const folder = join(scratch, String(index));
      const replace = (path: string, before: string | RegExp, after: string): void => {
        const text = readFileSync(join(folder, path), "utf8");
        if (text === text.replace(before, after)) throw new Error(`${path} has no ${before}`);
        writeFile(join(folder, path), text.replace(before, after));
      };
      return { ...contender, folder, replace, run: (command) => mustRun(command, { cwd: folder, env }) };
    });
  }

  async setUp(runner: Runner): Promise<void> {
    for (const [path, text] of Object.entries(runner.files)) writeFile(join(runner.folder, path), text);
    if (runner.configure) await runner.run(runner.configure);
  }

  /** Makes the same change in each project and builds it, without timing that. */
  async prepare(change: (runner: Runner) => unknown): Promise<void> {
    for (const runner of this.runners) {
      await change(runner);
      await Bun.sleep(MILLISECONDS_AFTER_SAVING);
      await runner.run(runner.build);
      await Bun.sleep(this.pause * 1000);
    }
  }

  /** Makes the same change in each project, times its build, and checks that all programs print the same. */
  async measure(title: string, change?: (runner: Runner) => unknown, runners = this.runners): Promise<void> {
    const lists = (): number[][] => this.runners.map(() => []);
    const row = this.rows.get(title) ?? { seconds: lists(), compiles: lists() };
    this.rows.set(title, row);
    const outputs = new Set<string>();
    for (const runner of runners) {
      const index = this.runners.indexOf(runner);
      await change?.(runner);
      if (change) await Bun.sleep(MILLISECONDS_AFTER_SAVING);
      const start = performance.now();
      const { stdout, stderr } = await runner.run(runner.build);
      row.seconds[index]?.push((performance.now() - start) / 1000);
      row.compiles[index]?.push((stdout + stderr).match(COMPILE_LINE)?.length ?? 0);
      if (change) await Bun.sleep(this.pause * 1000);
      outputs.add((await runner.run([join(runner.folder, runner.program)])).stdout);
    }
    if (outputs.size > 1) throw new Error(`the programs print different things after: ${title}`);
  }

  async measureRuns(title: string, args: string[], repeats: number): Promise<void> {
    const seconds = this.runners.map((): number[] => []);
    for (let repeat = 0; repeat < repeats; repeat++) {
      for (const [index, runner] of this.runners.entries())
        seconds[index]?.push(await timed(() => runner.run([join(runner.folder, runner.program), ...args])));
    }
    this.rows.set(title, { seconds, compiles: [] });
  }

  seconds(title: string): number {
    return median(this.rows.get(title)?.seconds[0] ?? []);
  }

  table(): string {
    const show = (value: number): string =>
      Number.isNaN(value) ? "" : value.toFixed(value < 0.01 ? 4 : value < 0.1 ? 3 : 2);
    const rows = [...this.rows].map(([title, { seconds, compiles }]) => {
      const [own = 0, other = 0] = seconds.map(median);
      return [
        title,
        ...seconds.map(median).map(show),
        show(own / other),
        ...[compiles[0], compiles[1]].map((counts) => (counts?.length ? Math.max(...counts) : "")),
      ];
    });
    const headings = [
      "Seconds",
      ...this.runners.map((runner) => runner.name),
      `lev / ${this.runners[1]?.name}`,
      "lev's compiles",
      `${this.runners[1]?.name}'s compiles`,
    ];
    return [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
  }
}
