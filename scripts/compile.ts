// Compiles dist/lev, or the path that is given, unless it was compiled from exactly these sources.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { compileExecutable, sourcesHash } from "./lib/executable.ts";

const executable = process.argv[2] ?? "dist/lev";
const stamp = join(dirname(executable), ".sources");
const hash = sourcesHash();
if (!existsSync(executable) || !existsSync(stamp) || readFileSync(stamp, "utf8") !== hash) {
  console.error(`Compiling ${executable}`);
  await compileExecutable(executable);
  writeFileSync(stamp, hash);
}
