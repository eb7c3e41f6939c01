import { rmSync } from "node:fs";
import { join } from "node:path";
import { writeFile } from "../../../src/support/files.ts";
import { mustRun } from "../tools.ts";
import { asUnits, generateParts, type Part, pathOf } from "./program.ts";
import { timed } from "./race.ts";
import type { Settings } from "./settings.ts";
import { EDITED_LINE } from "./subject.ts";

/** lev's own share of a build of many small units, without the compiler's. */
export async function scale({ scratch, lev, seed, jobs }: Settings, sizes: readonly number[]): Promise<void> {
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
    const command = [lev, "build", "-q", "-j", jobs];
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
export async function library({ scratch, lev, jobs }: Settings, count: number): Promise<void> {
  const unit = (number: number): string =>
    `#include <nlohmann/json.hpp>\nlong size() {\n  ${EDITED_LINE}\n  return total + nlohmann::json{{"n", ${number}}}.size();\n}\n`;
  console.log("| Seconds | Cold build | Later body edit |\n|---|---|---|");
  for (const flags of [[], ["--strict"]]) {
    const cwd = join(scratch, `library${flags}`);
    for (let number = 0; number < count; number++) writeFile(join(cwd, `U${number}.cppl`), unit(number));
    const build = (): Promise<number> =>
      timed(() => mustRun([lev, "build", "-j", jobs, ...flags], { cwd, env: { LEV_HOME: join(cwd, ".home") } }));
    const seconds = [await build()];
    for (const edit of [1, 2]) {
      writeFile(join(cwd, "U0.cppl"), unit(-edit));
      seconds[1] = await build();
    }
    console.log(`| ${["lev build", ...flags].join(" ")} | ${seconds.map((each) => each.toFixed(2)).join(" | ")} |`);
  }
}
