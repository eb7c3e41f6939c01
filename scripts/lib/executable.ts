// Compiles lev into one file. Paths are relative to the root of the package.
import { existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { addStartCode } from "./start-code.ts";

export function sourcesHash(): string {
  const sources = ["src", "registry"].flatMap((folder) => [...new Bun.Glob(`${folder}/**`).scanSync()]);
  // An npm package has no lock file.
  const others = ["package.json", "package-lock.json", "scripts/lib/executable.ts", "scripts/lib/start-code.ts"].filter(
    existsSync,
  );
  const hasher = new Bun.CryptoHasher("sha256");
  for (const path of [...sources.sort(), ...others]) hasher.update(`${path}\0`).update(readFileSync(path));
  return hasher.digest("hex");
}

/** `runtime` is another platform's Bun. */
export async function compileExecutable(
  path: string,
  runtime?: { target: Bun.Build.CompileTarget; executablePath: string },
): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${process.pid}-${basename(path)}`);
  await Bun.build({
    entrypoints: ["src/cli/main.ts"],
    compile: {
      outfile: draft,
      // With these on, the executable would run the `preload` script of a bunfig.toml in the user's folder.
      autoloadBunfig: false,
      autoloadDotenv: false,
      // The JIT compiler waits this many times longer than usual. Most of a short build's code runs too briefly to repay
      // compiling it, and that work would take a core from the C++ compiler.
      jitPolicy: 30,
      ...runtime,
    },
    bytecode: true,
    // Each `import()` becomes a chunk of its own. Loading one large chunk would double the time of a build with nothing to do.
    format: "esm",
    splitting: true,
    define: { LEV_SOURCES_HASH: JSON.stringify(sourcesHash()) },
  });
  addStartCode(draft);
  renameSync(draft, path);
}
