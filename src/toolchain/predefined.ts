import type { MacroChanges } from "../language/preprocess/macro-table.ts";
import { readProbeOutput } from "../language/preprocess/probe-output.ts";
import { CachedJson } from "../support/cached-json.ts";
import { fail } from "../support/diagnostic.ts";
import { actionKey } from "../support/hash.ts";
import { observeUntracked } from "../support/observed.ts";
import { runTool } from "../support/process.ts";
import { quoteWords } from "../support/words.ts";
import type { Compiler } from "./compiler.ts";
import { dependsOnMachine, filesNamedBy } from "./flags.ts";
import { normalizeMessages } from "./message-form.ts";

/** The macros that are defined after `text`, by the compiler, its flags and that text. */
export async function definedMacros(
  compiler: Compiler,
  flags: readonly string[],
  cwd: string,
  text = "",
): Promise<MacroChanges> {
  if (dependsOnMachine(flags)) observeUntracked();
  // A specs or configuration file can define macros, and its text is not in the key.
  const isValid = (): boolean => !dependsOnMachine(flags) && filesNamedBy(flags).length === 0;
  const cached = new CachedJson<MacroChanges>(
    "compilers",
    `${actionKey(compiler.identity, flags, text)}.macros`,
    isValid,
  );
  const known = cached.read();
  if (known) return known;
  const result = await runTool([...compiler.command, ...flags, "-x", "c++", "-dM", "-E", "-"], {
    cwd,
    input: Buffer.from(text),
  });
  if (!result.ok) {
    fail(`${compiler.family} ${compiler.version} does not accept the flags ${quoteWords([...flags])}`, {
      notes: [{ message: normalizeMessages(result.stderr).trim() }],
      hint: "check CXXFLAGS, and `std` and `defines` in levitation.toml",
    });
  }
  return cached.write(readProbeOutput(result.stdout.toString("latin1")).initial);
}
