// Line coverage. Generated files keep their units' positions, so the compiler's own counts are by `.cppl` line.
import { readdirSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { getOrCreate } from "../../support/concurrency.ts";
import { fail } from "../../support/diagnostic.ts";
import { isFile, isInside, remove } from "../../support/files.ts";
import { runTool } from "../../support/process.ts";
import { columns, compareText } from "../../support/text.ts";
import { type Compiler, findProgram, findToolOf } from "../../toolchain/compiler.ts";
import { majorVersion } from "../../toolchain/flags.ts";

/** How often each line ran, by file and line. */
export type Coverage = Map<string, Map<number, number>>;

export const COVERAGE_FLAGS = ["--coverage", "-fprofile-update=atomic"];
const MAX_RANGES_SHOWN = 12;

/** Counts accumulate across runs, so those of earlier runs are deleted first. */
export function deleteCounts(objects: readonly string[]): void {
  for (const folder of new Set(objects.map((path) => dirname(path))))
    for (const name of readdirSync(folder)) if (name.endsWith(".gcda")) remove(join(folder, name));
}

/** Each release of gcov or llvm-cov reads only the files of the compiler of the same release. */
function gcovCommand(compiler: Compiler): string[] {
  const [tool, suite, ...args] = compiler.family === "clang" ? ["llvm-cov", "llvm", "gcov"] : ["gcov", "gcc"];
  const found = findToolOf(compiler, tool, /clang\+\+|clang|g\+\+|gcc/) ?? findProgram(tool);
  if (!found)
    fail(`${tool}, which reads the counts, was not found`, { hint: `install ${suite}-${majorVersion(compiler)}` });
  return [found, ...args];
}

/** Adds these objects' line counts for the sources under `root`. Files are named by their paths relative to `home`. */
export async function addCounts(
  coverage: Coverage,
  compiler: Compiler,
  objects: readonly string[],
  root: string,
  home: string,
): Promise<void> {
  for (const object of objects.filter((path) => isFile(path.replace(/\.o$/, ".gcno"), false))) {
    const { ok, stdout, stderr } = await runTool([...gcovCommand(compiler), "--stdout", object], { cwd: root });
    if (!ok) fail("the counts could not be read", { notes: [{ message: stderr.trim() }] });
    let lines: Map<number, number> | undefined;
    const seen = new Set<number>();
    for (const [, amount = "", number, rest = ""] of stdout.toString().matchAll(/^ *([^:\s]+): *(\d+):(.*)$/gm)) {
      if (number === "0" && rest.startsWith("Source:")) {
        const path = resolve(root, rest.slice("Source:".length));
        const isOwn = isInside(root, path) && !/^(tests|target)\//.test(relative(root, path)) && isFile(path, false);
        lines = isOwn ? getOrCreate(coverage, relative(home, path), () => new Map()) : undefined;
        seen.clear();
      }
      // gcov repeats a template's lines for each instantiation.
      if (!lines || amount === "-" || seen.has(Number(number))) continue;
      seen.add(Number(number));
      lines.set(Number(number), (lines.get(Number(number)) ?? 0) + (Number.parseInt(amount, 10) || 0));
    }
  }
}

function sorted(coverage: Coverage): [string, [number, number][]][] {
  const files = [...coverage].filter(([, lines]) => lines.size > 0).sort(([left], [right]) => compareText(left, right));
  return files.map(([file, lines]) => [file, [...lines].sort(([left], [right]) => left - right)]);
}

function missedRanges(lines: readonly [number, number][]): string {
  const runs: number[][] = [[]];
  for (const [line, amount] of lines) amount === 0 ? runs.at(-1)?.push(line) : runs.push([]);
  const texts = runs
    .filter((run) => run.length > 0)
    .map((run) => (run.length > 1 ? `${run[0]}-${run.at(-1)}` : `${run[0]}`));
  return texts.slice(0, MAX_RANGES_SHOWN).join(", ") + (texts.length > MAX_RANGES_SHOWN ? ", ..." : "");
}

export function coverageTable(coverage: Coverage): string {
  const row = (name: string, lines: readonly [number, number][], missed: string): string[] => {
    const run = lines.filter(([, amount]) => amount > 0).length;
    return [name, `${run}/${lines.length}`, `${Math.floor((100 * run) / Math.max(1, lines.length))}%`, missed];
  };
  const files = sorted(coverage);
  const rows = files.map(([file, lines]) => row(file, lines, missedRanges(lines)));
  const allLines = files.flatMap(([, lines]) => lines);
  return columns([["File", "Lines run", "Share", "Not run"], ...rows, row("Total", allLines, "")]);
}

/** In the format of lcov, which editors and services read. */
export function lcovReport(coverage: Coverage): string {
  const records = sorted(coverage).map(([file, lines]) => {
    const counts = lines.map(([line, amount]) => `DA:${line},${amount}\n`).join("");
    return `SF:${file}\n${counts}LF:${lines.length}\nLH:${lines.filter(([, amount]) => amount > 0).length}\nend_of_record\n`;
  });
  return records.join("");
}
