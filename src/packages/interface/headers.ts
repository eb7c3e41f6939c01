// Finds the legacy headers that a package's units include, directly or not.

import { readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import type { Build } from "../../build/build.ts";
import { assemblerInputs } from "../../build/compiler/assembler-inputs.ts";
import { compilerOptionsFor, runCompiler } from "../../build/compiler/run.ts";
import { classify, type Directive, type HeaderName, headerName, isConditional } from "../../language/lex/directives.ts";
import { lex } from "../../language/lex/lexer.ts";
import { Source } from "../../language/source.ts";
import type { Unit } from "../../project/graph.ts";
import type { Package } from "../../project/package.ts";
import { allInOrder, Limiter } from "../../support/concurrency.ts";
import { attempt, Failure } from "../../support/diagnostic.ts";
import { isFile, isInside } from "../../support/files.ts";
import { cacheFolder } from "../../support/home.ts";
import { decodeText } from "../../support/text.ts";
import { findHeader } from "../../toolchain/header-search.ts";
import type { Files } from "../archives/archive.ts";

type Part = "declaration" | "whole";

/** The compiler's and its libraries' headers, which the ABI check covers, and assert.h, whose NDEBUG may differ. */
const TOOLCHAIN_HEADER = /\/(c\+\+|gcc|gcc-cross|clang|bits)\/|\/include\/assert\.h$/;

export function directivesIn(path: string, content: Buffer): Directive[] {
  return attempt(() => lex(new Source(path, decodeText(content, path))).lines.map(classify)) ?? [];
}

/** The file that an `#include` or `#embed` line names. */
export function includedFile({ kind, word, operands }: Directive): HeaderName | undefined {
  return kind === "include" || word === "embed" ? headerName(operands) : undefined;
}

/** The absolute paths of what the preprocessor and the assembler read for these units. */
export async function filesReadBy(
  { session, graph, declarations }: Build,
  units: readonly Unit[],
  part: Part,
): Promise<string[]> {
  const limiter = new Limiter(session.request.jobs);
  const readsFiles = (unit: Unit): boolean => {
    const { embeds, mentionsAssemblerInput } = graph.sourceOf(unit).record;
    return embeds || mentionsAssemblerInput || declarations.of(unit)?.summary.traits[part].legacyIncludes.length !== 0;
  };
  const read = async (unit: Unit): Promise<string[]> => {
    const path = part === "whole" ? declarations.definitionPath(unit) : declarations.declarationPath(unit);
    const options = compilerOptionsFor(unit);
    const args = [...declarations.flagsFor(unit), "-w", "-x", options.isC ? "c" : "c++", "-E", path, "-o", "/dev/null"];
    const run = await runCompiler(session, args, options);
    if (!run.ok) throw new Failure(run.diagnostics);
    return [...run.inputs, ...(run.mentionsAssemblerInput ? await assemblerInputs(session, args, options) : [])];
  };
  const lists = await allInOrder(units.filter(readsFiles).map((unit) => limiter.run(() => read(unit))));
  // Where the compiler has no `#embed`, lev writes the bytes itself, and so the depfile lacks those files.
  const embedded = units.flatMap((unit) => declarations.embeddedBy(unit, part));
  const inputs = [...lists.flat(), ...embedded].map((input) => resolve(session.root, input));
  return [...new Set(inputs)].filter((path) => isFile(path));
}

/** The innermost package whose folder contains the file. */
function ownerOf({ session }: Build, path: string): Package | undefined {
  const generating = session.request.packages.find(({ generated }) => generated && isInside(generated, path));
  if (generating) return generating;
  // A library's build writes headers outside its folder.
  const library = session.request.packages.find((each) =>
    each.library?.includeDirs.some((folder) => isInside(cacheFolder(), folder) && isInside(folder, path)),
  );
  if (library) return library;
  const around = session.request.packages.filter(({ root }) => isInside(root, path));
  return around.sort((left, right) => right.root.length - left.root.length)[0];
}

/** Those of these absolute paths that belong to the project, made relative to it. */
export function ownFilesAmong(build: Build, paths: readonly string[]): string[] {
  const { root, project } = build.session;
  return paths.filter((path) => ownerOf(build, path) === project).map((path) => relative(root, path));
}

/** Reads the package's other headers that these files include, directly or not, even in inactive `#if` branches. */
export function headersNamedBy(files: Files, { root, includeDirs, generated }: Package): Files {
  const isOwn = (file: string): boolean =>
    isInside(root, file) || (generated !== undefined && isInside(generated, file));
  const found = new Map(files);
  for (const [path, content] of found) {
    for (const directive of directivesIn(path, content)) {
      const header = includedFile(directive);
      const file = header && findHeader(header, dirname(join(root, path)), includeDirs);
      if (file && isOwn(file) && !found.has(relative(root, file))) found.set(relative(root, file), readFileSync(file));
    }
  }
  return new Map([...found].filter(([path]) => !files.has(path)));
}

/** The macros that installed libraries' headers test in `#if` lines, among the headers at these absolute paths. */
export function watchedMacros(build: Build, paths: readonly string[]): string[] {
  const names = paths
    .filter((path) => !ownerOf(build, path) && !TOOLCHAIN_HEADER.test(path))
    .flatMap((path) => directivesIn(path, readFileSync(path)).filter(isConditional))
    .flatMap(({ operands }) => operands.filter(({ text }) => /^[A-Z]/.test(text)).map(({ text }) => text));
  return [...new Set(names)].sort();
}
