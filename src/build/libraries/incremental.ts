// Lets a CMake build continue in the folder of the last one, and makes up for what Ninja and Make miss. They compare
// modification times, so they overlook a file that was replaced by an older one, as `mv`, `tar` and `apt` do.
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { isInside, remove } from "../../support/files.ts";
import { racyUntil, statusOf } from "../../support/observed.ts";
import { buildFolder } from "../../toolchain/cmake/wrapper.ts";
import { parseDepfile } from "../../toolchain/depfile.ts";

/** The `FileStatus` signature of each file, by absolute path. It is empty for a missing file. */
export type Signatures = Record<string, string>;

/** The state that a build left its folder in, whether or not all its compiles succeeded. */
export interface LastBuild {
  id: string;
  work: string;
  tools: string;
  asTopLevel: boolean;
  /** The files that configuring read, and the installed libraries that it found. */
  configureInputs: Signatures;
  /** A local library's files, and the headers that its compiles read. */
  inputs: Signatures;
  outputs: Signatures;
  endedAt: number;
}

/** Stands for the signature of a file that was saved while the build may have been reading it. */
const RACY = "racy";

/** `start` is when a step began to read these files. */
export function signaturesOf(paths: readonly string[], start = Number.POSITIVE_INFINITY): Signatures {
  const signatureOf = (path: string): string => {
    const status = statusOf(path);
    return status && racyUntil(status) > start ? RACY : (status?.signature ?? "");
  };
  return Object.fromEntries(paths.map((path) => [path, signatureOf(path)]));
}

export function changedAmong(signatures: Signatures): string[] {
  return Object.keys(signatures).filter((path) => (statusOf(path)?.signature ?? "") !== signatures[path]);
}

/** For each object of a build, the files outside its folder that the compiler read. */
export function inputsByObject(work: string): Map<string, string[]> {
  const cwd = buildFolder(work);
  const depfiles = new Bun.Glob("**/*.{o,obj}.d").scanSync({ cwd, absolute: true });
  const inputsIn = (depfile: string): string[] =>
    parseDepfile(readFileSync(depfile, "utf8"))
      .map((path) => resolve(cwd, path))
      .filter((path) => !isInside(work, path));
  return new Map([...depfiles].map((depfile) => [depfile.slice(0, -".d".length), inputsIn(depfile)]));
}

/**
 * Removes the objects that were compiled from files that have changed. Returns false if that may not be enough, because some
 * other file, such as the input of a custom command, now has a time from before the end of the last build.
 */
export function removeOutdatedObjects({ work, inputs, configureInputs, endedAt }: LastBuild): boolean {
  const changed = new Set(changedAmong(inputs));
  const others = changed.difference(new Set(Object.keys(configureInputs)));
  for (const [object, read] of inputsByObject(work)) {
    if (read.some((path) => changed.has(path))) remove(object);
    for (const path of read) others.delete(path);
  }
  // A file that the build itself writes is always racy.
  const looksOld = (path: string): boolean =>
    inputs[path] !== RACY && (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now()) < endedAt;
  return !others.values().some(looksOld);
}
