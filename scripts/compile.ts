// Compiles dist/lev, unless it was compiled from exactly these sources.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";

const EXECUTABLE = "dist/lev";
const STAMP = "dist/.sources";

function sourcesHash(): string {
  const sources = ["src", "registry"].flatMap((folder) => [...new Bun.Glob(`${folder}/**`).scanSync()]);
  const hasher = new Bun.CryptoHasher("sha256");
  for (const path of [...sources.sort(), "package.json", "package-lock.json", "scripts/compile.ts"]) {
    hasher.update(`${path}\0`).update(readFileSync(path));
  }
  return hasher.digest("hex");
}

const hash = sourcesHash();
if (!existsSync(EXECUTABLE) || !existsSync(STAMP) || readFileSync(STAMP, "utf8") !== hash) {
  console.error(`Compiling ${EXECUTABLE}`);
  mkdirSync("dist", { recursive: true });
  const draft = `${EXECUTABLE}.${process.pid}`;
  await Bun.build({
    entrypoints: ["src/cli/main.ts"],
    // With these on, the executable would run the `preload` script of a bunfig.toml in the user's folder.
    compile: { outfile: draft, autoloadBunfig: false, autoloadDotenv: false },
    bytecode: true,
    define: { LEV_SOURCES_HASH: JSON.stringify(hash) },
  });
  renameSync(draft, EXECUTABLE);
  writeFileSync(STAMP, hash);
}
