// The files that a generator's result depends on. Paths are relative to the package's folder, or absolute.
import { isAbsolute, join, relative, resolve } from "node:path";
import { fail } from "../../support/diagnostic.ts";
import { isFile, isInside, readIfExists } from "../../support/files.ts";
import { parseDepfile } from "../../toolchain/depfile.ts";
import { declaredInputs, type GeneratorRun, requireTool, spanOf } from "./runs.ts";

function nameIn({ owner: { root } }: GeneratorRun, path: string): string {
  return isAbsolute(path) && isInside(root, path) ? relative(root, path) : path;
}

/** The tool, and the files that the manifest names. */
export function listedInputs(run: GeneratorRun): string[] {
  return [...new Set([requireTool(run), ...declaredInputs(run)].map((path) => nameIn(run, path)))];
}

/** The package's files among the arguments, such as the script in `python3 gen.py`. */
export function namedFiles({ owner: { root }, command }: GeneratorRun): string[] {
  const words = command.slice(1).map((word) => word.replace(/^--?[\w-]+=/, ""));
  return words.filter((word) => !isAbsolute(word) && isFile(resolve(root, word)));
}

/** The prerequisites of all the rules in the depfile that the run has written, apart from its own outputs. */
export function depfileInputs(run: GeneratorRun): string[] {
  if (run.depfile === undefined) return [];
  const text =
    readIfExists(join(run.out, run.depfile), false)?.toString() ??
    fail(`the generator did not write its depfile \`${run.depfile}\``, {
      at: spanOf(run, "depfile"),
      hint: `pass it the path \`{out}/${run.depfile}\``,
    });
  const rules = text.replace(/\\\r?\n/g, " ").split("\n");
  return rules
    .flatMap((rule) => parseDepfile(`x: ${/^(?!#)[^\t].*?:\s(.*)/s.exec(rule)?.[1] ?? ""}`))
    .filter((path) => !isInside(run.out, resolve(run.owner.root, path)))
    .map((path) => nameIn(run, path));
}
