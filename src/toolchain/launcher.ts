import { basename } from "node:path";
import { fail } from "../support/diagnostic.ts";
import { splitWords } from "../support/words.ts";
import { type Compiler, findProgram } from "./compiler.ts";

/** A program that compiles go through, such as distcc or ccache. */
export interface Launcher {
  /** The launcher with its arguments, followed by the compiler with its own. */
  command: string[];
  /** A cache works best without batches, since an edit then changes only one translation unit. */
  isCache: boolean;
}

export function findLauncher({ command: [compiler = "", ...rest] }: Compiler): Launcher | undefined {
  const [name, ...args] = splitWords(process.env.LEV_LAUNCHER ?? "", "LEV_LAUNCHER");
  if (name === undefined) return undefined;
  const program =
    findProgram(name) ??
    fail(`the launcher \`${name}\`, which LEV_LAUNCHER names, was not found`, {
      hint: "install it, or unset LEV_LAUNCHER",
    });
  // Other machines find the compiler by its name, and distccd accepts no path.
  const compilerName = findProgram(basename(compiler)) === compiler ? basename(compiler) : compiler;
  return { command: [program, ...args, compilerName, ...rest], isCache: basename(program).includes("cache") };
}
