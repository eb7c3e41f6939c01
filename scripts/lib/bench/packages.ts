import { readFileSync } from "node:fs";
import { join } from "node:path";
import { indexPath, type Release } from "../../../src/packages/registries/format.ts";
import { remove, writeFile } from "../../../src/support/files.ts";
import { serveRegistry } from "../servers.ts";
import { LEV, mustRun, seededRandom } from "../tools.ts";
import { asUnits, generateParts } from "./program.ts";
import { median, timed } from "./race.ts";
import type { Settings } from "./settings.ts";

const REPEATS = 5;
const DEPENDENCIES_EACH = 4;

/** A package of many units that is added and used prebuilt, beside building it from source. Caches start empty. */
export async function prebuilt({ scratch, seed, jobs, isRelease }: Settings, count: number): Promise<void> {
  const parts = generateParts(count, seed).map((part) => Object.assign(part, { group: "big" }));
  for (const [path, text] of Object.entries(asUnits(parts)))
    if (path !== "src/main.cppl") writeFile(join(scratch, "big", path), text);
  writeFile(join(scratch, "big/levitation.toml"), '[package]\nname = "big"\nversion = "1.0.0"\n');
  const lev = (folder: string, home: string, ...args: string[]): Promise<unknown> =>
    mustRun([LEV, ...args], {
      cwd: join(scratch, folder),
      env: { LEV_HOME: join(scratch, home), LEV_REGISTRY: join(scratch, "registry") },
    });
  const build = ["build", "-j", jobs, ...(isRelease ? ["--release"] : [])];
  const fromSource = await timed(() => lev("big", "builder", ...build));
  const publishing = await timed(() => lev("big", "publisher", "publish", "-j", jobs));
  const last = `big::Part${count - 1}`;
  const seconds: number[] = [];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const [folder, home] = [`app${repeat}`, `user${repeat}`];
    writeFile(join(scratch, folder, "levitation.toml"), '[package]\nname = "app"\n');
    writeFile(
      join(scratch, folder, "src/main.cppl"),
      `#import ${last}\nnamespace :: { int main() { return ${last}::result() == 0; } }\n`,
    );
    seconds.push(await timed(() => lev(folder, home, "add", "big").then(() => lev(folder, home, ...build))));
    await mustRun([join(scratch, folder, `target/${isRelease ? "release" : "debug"}/app`)], { cwd: scratch });
  }
  const row = [fromSource, median(seconds), median(seconds) / fromSource, publishing].map((each) =>
    each.toFixed(each < 0.1 ? 3 : 2),
  );
  console.log(
    `| From source | Add, and build a program | Ratio | Publish |\n|---|---|---|---|\n| ${row.join(" | ")} |`,
  );
}

/** An index line of real size to copy, from a real publish. */
export async function sampleRelease(scratch: string): Promise<Release> {
  const env = { LEV_HOME: join(scratch, "sample"), LEV_REGISTRY: "" };
  await mustRun([LEV, "new", "--lib", "Sample"], { cwd: scratch, env });
  await mustRun([LEV, "publish", "-C", "Sample"], { cwd: scratch, env });
  return JSON.parse(readFileSync(join(env.LEV_HOME, "registry/public", indexPath("Sample")), "utf8"));
}

/** Each version needs the next package and some later ones. One requirement in ten has an upper bound. */
export async function resolving({ scratch, seed }: Settings, packages: number, versions: number): Promise<void> {
  const random = seededRandom(seed);
  const below = (limit: number): number => Math.floor(random() * limit);
  const sample = await sampleRelease(scratch);
  const folder = join(scratch, "registry");
  for (let number = 0; number < packages; number++) {
    const later = Array.from(
      { length: DEPENDENCIES_EACH },
      (_, index) => number + 1 + (index && below(packages - number - 1)),
    );
    const lines = Array.from({ length: versions }, (_, minor) => {
      const range = (): string =>
        random() < 0.1 ? `>=1.0 <=1.${minor + below(10)}` : `1.${Math.max(0, minor - below(10))}`;
      const dependencies = Object.fromEntries(
        later.filter((each) => each < packages).map((each) => [`p::P${each}`, range()]),
      );
      return `${JSON.stringify({ ...sample, name: `p::P${number}`, version: `1.${minor}.0`, dependencies })}\n`;
    });
    writeFile(join(folder, "public", indexPath(`p::P${number}`)), lines.join(""));
  }
  const cwd = join(scratch, "app");
  writeFile(
    join(cwd, "levitation.toml"),
    `[package]\nname = "app"\n[dependencies]\n"p::P0" = "1"\n"p::P${packages >> 1}" = "<1.${versions >> 1}"\n`,
  );
  await using server = await serveRegistry(folder);
  console.log("| Registry | Seconds for `lev update` with no lock file | Packages chosen |\n|---|---|---|");
  for (const [title, LEV_REGISTRY] of [
    ["Folder", folder],
    ["HTTP, each file revalidated", server.url],
  ]) {
    const seconds: number[] = [];
    for (let repeat = 0; repeat <= REPEATS; repeat++) {
      remove(join(cwd, "levitation.lock"));
      seconds.push(
        await timed(() =>
          mustRun([LEV, "update", "-q"], { cwd, env: { LEV_HOME: join(scratch, "home"), LEV_REGISTRY } }),
        ),
      );
    }
    const chosen = readFileSync(join(cwd, "levitation.lock"), "utf8").split("[[package]]").length - 1;
    console.log(`| ${title} | ${median(seconds.slice(1)).toFixed(2)} | ${chosen} |`);
  }
}
