// Gathers the outputs of a package's generators in one folder, which the build reads. A file that comes out the same is
// not touched. With one folder, a generated source finds another run's header, and a new match of `each` adds no flag.
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isHeaderFile, isSourceFile } from "../../project/discover.ts";
import { fail } from "../../support/diagnostic.ts";
import { isFile, isInside, remove, removeIfEmpty, writeAtomically } from "../../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { observe } from "../../support/observed.ts";
import { bytesToBuffer, fromBytes, toBytes } from "../../support/text.ts";
import type { FileHashes } from "../actions/file-hashes.ts";
import type { State } from "../actions/state.ts";
import { outputsIn } from "./places.ts";
import { type GeneratorRun, spanOf } from "./runs.ts";

export interface Output {
  run: GeneratorRun;
  /** Relative to `{out}`. */
  path: string;
  hash: ContentHash | null;
}

export interface Destination {
  folder: string;
  /** The name that the compiler gets for a file, from its absolute path. */
  nameOf(path: string): string;
}

const COPIES_TABLE = "copy";
const LINE_DIRECTIVE = /^([ \t]*#[ \t]*(?:line[ \t]+)?\d+[ \t]+")([^"\\\n]+)"/gm;

/**
 * A generator runs in its package's folder and writes into `{out}`, but the compiler runs in the project's folder and
 * reads the gathered files. So that its messages name files that exist, the paths in the code are changed to match:
 *
 *   #line 7 "grammar/parser.y"    ->    #line 7 "/home/ann/calc/grammar/parser.y"    in a dependency
 */
function relocated({ run, path }: Output, { folder, nameOf }: Destination): Buffer {
  const content = readFileSync(join(run.out, path));
  if (!isSourceFile(path) && !isHeaderFile(path)) return content;
  const text = content.toString("latin1").replaceAll(`${toBytes(run.out)}/`, () => `${toBytes(folder)}/`);
  return bytesToBuffer(
    text.replace(LINE_DIRECTIVE, (line, start: string, name: string) => {
      const file = resolve(run.owner.root, fromBytes(name));
      if (!isInside(folder, file) && !isFile(file, false)) return line;
      return `${start}${toBytes(nameOf(file)).replace(/["\\]/g, "\\$&")}"`;
    }),
  );
}

/** Two runs may write the same file, such as a shared header, only with the same content. */
function distinctOutputs(outputs: readonly Output[]): Map<string, Output> {
  const byPath = new Map<string, Output>();
  for (const output of outputs) {
    const { run, path, hash } = output;
    const other = byPath.get(path);
    if (!other) byPath.set(path, output);
    else if (other.hash !== hash)
      fail(`\`${path}\` is generated twice: from ${other.run.title}, and from ${run.title}`, {
        at: spanOf(run),
        hint: "give the outputs different names; with `each`, `{stem}` is the name of the input",
      });
  }
  return byPath;
}

/** Makes the folder hold these files and no others. */
export function gatherOutputs(all: readonly Output[], to: Destination, state: State, hashes: FileHashes): void {
  const outputs = distinctOutputs(all);
  for (const path of outputsIn(to.folder).filter((each) => !outputs.has(each))) {
    hashes.remove(join(to.folder, path));
    state.delete(COPIES_TABLE, path);
    for (let inner = dirname(path); inner !== "."; inner = dirname(inner)) removeIfEmpty(join(to.folder, inner));
  }
  for (const [path, output] of outputs) {
    const copy = join(to.folder, path);
    const source = actionKey(output.hash, to.nameOf(copy), to.nameOf(join(output.run.owner.root, path)));
    if (!Bun.deepEquals(state.get(COPIES_TABLE, path), [source, hashes.output(copy) ?? null])) {
      const content = relocated(output, to);
      const hash = hashContent(content);
      if (hashes.output(copy) !== hash) {
        if (!isFile(copy, false)) remove(copy);
        writeAtomically(copy, content);
        hashes.noteOutput(copy, hash);
      }
      state.set(COPIES_TABLE, path, [source, hash]);
    }
    observe(copy, true);
  }
}
