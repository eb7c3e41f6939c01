// Turns a `[[generate]]` entry into the commands to run: one, or one for each match of `each`.
import { basename, extname, isAbsolute, join, normalize, resolve } from "node:path";
import type { Generator } from "../../project/manifest.ts";
import type { Package } from "../../project/package.ts";
import { readManifestDocument } from "../../project/project.ts";
import { type Details, fail, type Span } from "../../support/diagnostic.ts";
import { isFile, isFolder } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { findProgram } from "../../toolchain/compiler.ts";
import { isGlob, matchesOf } from "./globs.ts";

/** One entry of a package's manifest. */
export interface GeneratorEntry {
  owner: Package;
  index: number;
  generator: Generator;
}

export interface GeneratorRun extends GeneratorEntry {
  /** Its name in the build state, and the name of its `{out}`. */
  id: string;
  title: string;
  /** With the placeholders filled in. */
  command: string[];
  /** The absolute path of `{out}`. */
  out: string;
  /** The match of `each` and the patterns of `inputs`. */
  patterns: string[];
  /** Relative to `out`. */
  depfile?: string;
  stdout?: string;
}

export function entriesOf(owner: Package): GeneratorEntry[] {
  return (owner.generators ?? []).map((generator, index) => ({ owner, index, generator }));
}

/** The place of one of the entry's keys in the manifest. */
export function spanOf({ owner, index }: GeneratorEntry, key: keyof Generator = "command"): Span | undefined {
  return readManifestDocument(owner.root)?.span(["generate", index, key]);
}

function failAt(entry: GeneratorEntry, key: keyof Generator, message: string, details: Details): never {
  fail(message, { ...details, at: spanOf(entry, key) });
}

/** A glob may match nothing yet, but a plain path must exist. */
function existingMatches(entry: GeneratorEntry, key: "inputs" | "each", pattern: string): string[] {
  const { root } = entry.owner;
  const matches = matchesOf(root, pattern);
  if (matches.length > 0 || isGlob(pattern) || isFolder(resolve(root, pattern))) return matches;
  return failAt(entry, key, `the generator's input \`${pattern}\` does not exist`, {
    hint: "paths here start from the folder of the manifest",
  });
}

export function declaredInputs(run: GeneratorRun): string[] {
  return run.patterns.flatMap((pattern) => existingMatches(run, "inputs", pattern));
}

/** The program that a command starts: a path from the package's folder, or a name on PATH. */
export function findTool({ owner, command: [name = ""] }: GeneratorRun): string | undefined {
  if (!name.includes("/")) return findProgram(name);
  return isFile(resolve(owner.root, name)) ? resolve(owner.root, name) : undefined;
}

export function requireTool(run: GeneratorRun): string {
  const [name = ""] = run.command;
  const hint = name.includes("/")
    ? "the path starts from the folder of the manifest"
    : `install it, or write \`./${name}\` for a program in the package's folder`;
  return findTool(run) ?? failAt(run, "command", `the generator \`${name}\` was not found`, { hint });
}

function runOf(entry: GeneratorEntry, folder: string, input: string | undefined): GeneratorRun {
  const { generator, index } = entry;
  const id = input === undefined ? `${index + 1}` : `${index + 1}-${actionKey(input).slice(0, 12)}`;
  const out = join(folder, id);
  const values: Record<string, string | undefined> = {
    out,
    // A program would take a leading `-` for an option.
    input: input?.replace(/^-/, "./-"),
    stem: input && basename(input, extname(input)),
  };
  const fill = (key: keyof Generator, text: string): string =>
    text.replace(
      /(?<!\$)\{(out|input|stem)\}/g,
      (placeholder, name: string) =>
        values[name] ??
        failAt(entry, key, `\`${placeholder}\` has no value in a generator without \`each\``, {
          hint: 'add a line such as `each = "proto/*.proto"`',
        }),
    );
  const fileInOut = (key: "depfile" | "stdout"): string | undefined => {
    const written = generator[key];
    if (written === undefined) return undefined;
    const path = normalize(fill(key, written.replace(/^\{out\}\//, "")));
    if (isAbsolute(path) || /^\.\.?(\/|$)|\/$/.test(path))
      failAt(entry, key, `\`${key}\` must name a file inside {out}`, { hint: "write a relative path without `..`" });
    return path;
  };
  const command = generator.command.map((word) => fill("command", word));
  const subject = input ?? generator.stdout ?? generator.inputs[0];
  return {
    ...{ ...entry, id, command, out, depfile: fileInOut("depfile"), stdout: fileInOut("stdout") },
    title: `${subject ?? entry.owner.name} with ${basename(command[0] ?? "")}`,
    patterns: [...(input === undefined ? [] : [input]), ...generator.inputs.map((each) => fill("inputs", each))],
  };
}

/** Each run gets its own `{out}` inside `folder`. */
export function runsOf(entry: GeneratorEntry, folder: string): GeneratorRun[] {
  const { each } = entry.generator;
  const inputs = each === undefined ? [undefined] : existingMatches(entry, "each", each);
  return inputs.map((input) => runOf(entry, folder, input));
}
