import { fail } from "../support/diagnostic.ts";
import { observeOutside } from "../support/observed.ts";
import { runTool } from "../support/process.ts";
import { splitWords } from "../support/words.ts";
import { findProgram } from "./compiler.ts";

export interface SystemLibrary {
  name: string;
  /** `*`, or a version with an optional comparison before it. A bare version is a minimum. */
  bound: string;
  wantedBy: string;
}

export interface SystemFlags {
  compile: string[];
  link: string[];
}

async function query(program: string, { name, bound, wantedBy }: SystemLibrary, what: string): Promise<string[]> {
  const wanted =
    bound === "*" ? name : `${name} ${bound.replace(/^([<>=]*) */, (_, operator) => `${operator || ">="} `)}`;
  const result = await runTool([program, what, "--print-errors", "--short-errors", wanted]);
  if (!result.ok) {
    fail(`the system library \`${wanted}\`, which ${wantedBy} needs, was not found`, {
      notes: [{ message: `pkg-config says: ${result.stderr.trim()}` }],
      hint: `install the development package that has ${name}.pc, or add that file's folder to PKG_CONFIG_PATH`,
    });
  }
  return splitWords(result.stdout.toString(), "pkg-config's answer");
}

export async function systemFlags(libraries: readonly SystemLibrary[]): Promise<SystemFlags> {
  const flags: SystemFlags = { compile: [], link: [] };
  for (const library of libraries) {
    const program =
      findProgram(process.env.PKG_CONFIG || "pkg-config") ??
      fail(`${library.wantedBy} needs the system library \`${library.name}\`, and pkg-config was not found`, {
        hint: "install pkg-config",
      });
    observeOutside();
    flags.compile.push(...(await query(program, library, "--cflags")));
    flags.link.push(...(await query(program, library, "--libs")));
  }
  return flags;
}
