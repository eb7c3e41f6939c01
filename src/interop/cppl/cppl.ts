// The command line of the original C++ Levitation compiler.

import { copyFileSync, existsSync, mkdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { type Build, withBuild } from "../../build/build.ts";
import { compilerOptionsFor, generatedSourceFlags } from "../../build/compiler/run.ts";
import type { BuildRequest } from "../../build/request.ts";
import { toolchainFor } from "../../build/toolchain.ts";
import { truncatedFiles } from "../../packages/interface/declarations.ts";
import { barePackage, type Package } from "../../project/package.ts";
import { targetFolder } from "../../project/project.ts";
import { upwards } from "../../project/workspace.ts";
import { fail, failUsage } from "../../support/diagnostic.ts";
import { isFile, isFolder, readCachedJson, remove, writeAtomically, writeFile } from "../../support/files.ts";
import { printResult, type Reporter } from "../../support/reporter.ts";
import { bytesToBuffer } from "../../support/text.ts";
import { quoteWords } from "../../support/words.ts";
import { precompiledSuffix, precompileFlags } from "../../toolchain/flags.ts";
import { inLinkOrder, platformOf } from "../../toolchain/platform.ts";
import { readUserFlags } from "../../toolchain/user-flags.ts";
import { amalgamate, exportedHeaders } from "../export/headers.ts";
import type { CpplOptions } from "./arguments.ts";

/** Marks a folder of truncated units, so that a later build does not take them for sources. */
const DECLARATIONS_MARK = ".cppl-declarations";

function existing(path: string, flag: string, kind: "file" | "folder"): string {
  if ((kind === "file" ? isFile : isFolder)(path)) return realpathSync(path);
  failUsage(`\`${flag}\` names ${path}, which is not a ${kind}`);
}

/** A `+I` library has declarations only. The user passes its objects to the link with `-FL`. */
function libraryAt(folder: string, all: readonly string[]): Package {
  const found = barePackage(folder, []);
  const files = found.files
    .filter(({ role }) => role === "unit")
    .map((file) => ({ ...file, role: "interface" as const }));
  return { ...found, name: folder, files, dependencies: all.filter((each) => each !== folder) };
}

function ownPackage(options: CpplOptions, libraries: string[]): Package {
  const root = existing(options.root, "-root", "folder");
  const found = barePackage(root, [
    resolve(options.buildRoot),
    targetFolder(root),
    resolve(options.declarations ?? options.buildRoot),
    ...libraries,
  ]);
  const isGenerated = (path: string): boolean =>
    upwards(dirname(path)).some(
      (folder) => folder.startsWith(`${root}/`) && existsSync(join(folder, DECLARATIONS_MARK)),
    );
  const includeDirs = options.includeDirs.map((each) => resolve(each));
  return {
    ...found,
    files: found.files.filter(({ path }) => !isGenerated(path)),
    includeDirs,
    dependencies: libraries,
  };
}

/** The user's paths are relative to the current directory, but the compiler runs in the source root. */
function withAbsolutePaths(words: readonly string[]): string[] {
  return words.map((word, index) => {
    const [, flag = "", path = word] = /^(-[IL]|-isystem|-iquote|@)(.+)$/s.exec(word) ?? [];
    const isPath = flag !== "" || (!word.startsWith("-") && !/^-[DUlxz]$/.test(words[index - 1] ?? ""));
    return isPath && existsSync(path) ? flag + resolve(path) : word;
  });
}

async function requestFor(options: CpplOptions, reporter: Reporter): Promise<BuildRequest> {
  const libraries = [...new Set(options.libraries.map((folder) => existing(folder, "+I", "folder")))];
  const own = ownPackage(options, libraries);
  const preamble = options.preamble && existing(options.preamble, "-preamble", "file");
  const { H, P, C, L } = options.extra;
  // With `-c`, each object holds one unit, and may be linked into a shared library.
  const exportsObjects = options.objects !== undefined;
  const flags = [...(exportsObjects ? ["-fPIC"] : []), ...withAbsolutePaths(C)];
  const found = await toolchainFor({ ...own, flags, linkFlags: withAbsolutePaths(L) }, "debug");
  const { family } = found.compiler;
  if (family === "gcc" && options.stdlib !== undefined && options.stdlib !== "libstdc++")
    fail(`g++ has only libstdc++, and not ${options.stdlib}`, { hint: "set CXX to clang++" });
  const stdlib = family === "clang" && options.stdlib ? [`-stdlib=${options.stdlib}`] : [];
  return {
    packages: [own, ...libraries.map((folder) => ({ ...libraryAt(folder, libraries), includeDirs: own.includeDirs }))],
    toolchain: { ...found, flags: [...found.flags, ...stdlib] },
    // A precompiled header works only with the flags that it was made with, so `-FH` applies to every compile.
    compileFlags: readUserFlags(withAbsolutePaths([...(preamble ? H : []), ...P]), own.root),
    folder: resolve(options.buildRoot),
    ...{ preamble, exportsObjects, reporter },
    isStrict: exportsObjects || options.onlyPrints,
    jobs: options.jobs,
  };
}

function objectFolder(options: CpplOptions): string {
  return resolve(options.objects || (options.output ?? "a.dir"));
}

/** For `-###`: compiler commands that would produce the same output when run in the source root. */
function commandsFor({ session, graph, declarations }: Build, options: CpplOptions): string[][] {
  const { compiler, flags, linkFlags } = session.toolchain;
  const { preamble } = session.request;
  const folder = options.objects === undefined ? session.workPath("obj") : objectFolder(options);
  const units = graph.order.filter(({ role }) => role !== "interface");
  const objects = units.map((unit) => join(folder, `${declarations.stem(unit)}.o`));
  const compiles = units.map((unit, index) => {
    const own = [
      ...(graph.sourceOf(unit).record.isCompiledAsIs ? [] : generatedSourceFlags(compiler)),
      ...declarations.flagsFor(unit),
      "-c",
      declarations.definitionPath(unit),
      "-o",
      objects[index] ?? "",
    ];
    return [...session.compilerCommand(compilerOptionsFor(unit)), ...own];
  });
  const precompile = (header: string): string[] => [
    ...[...session.compilerCommand({ hasPch: true }), ...precompileFlags(compiler)],
    ...["-c", header, "-o", session.workPath(`preamble${precompiledSuffix(compiler)}`)],
  ];
  const output = resolve(options.output ?? "a.out");
  const link = [
    ...compiler.command,
    ...flags,
    ...inLinkOrder(platformOf(compiler.target), objects),
    "-o",
    output,
    "-pthread",
    ...linkFlags,
  ];
  return [...(preamble ? [precompile(preamble)] : []), ...compiles, ...(options.objects === undefined ? [link] : [])];
}

/** Also removes the objects of an earlier run whose units are gone, which `*.o` would pick up. */
async function writeObjects(build: Build, folder: string): Promise<void> {
  const objects = await build.compile();
  const record = join(build.session.request.folder, "objects.json");
  const written = objects.map(({ path }) => join(folder, basename(path)));
  for (const path of readCachedJson<string[]>(record) ?? []) if (join(folder, basename(path)) === path) remove(path);
  mkdirSync(folder, { recursive: true });
  for (const { path } of objects) copyFileSync(build.session.hashes.absolute(path), join(folder, basename(path)));
  writeAtomically(record, JSON.stringify(written));
}

async function writeProgram(build: Build, options: CpplOptions): Promise<void> {
  const [program] = build.programs;
  await build.link();
  if (program)
    writeAtomically(resolve(options.output ?? "a.out"), readFileSync(program.path), {
      mode: statSync(program.path).mode,
    });
  else if (!options.headers && !options.declarations)
    fail("no file defines `main`, so there is no program to link", {
      hint: "write `namespace :: { int main() { ... } }` in main.cppl, or pass `-c` for objects",
    });
}

async function writeInterface(build: Build, { headers, declarations }: CpplOptions): Promise<void> {
  const exported = headers && (await exportedHeaders(build));
  if (headers?.isFolder)
    for (const [path, text] of exported?.files ?? []) writeFile(join(headers.path, path), bytesToBuffer(text));
  else if (headers && exported) writeFile(headers.path, bytesToBuffer(amalgamate(exported)));
  if (declarations === undefined) return;
  for (const [path, content] of await truncatedFiles(build, build.session.reporter))
    writeFile(join(declarations, path), content);
  writeFile(join(declarations, DECLARATIONS_MARK), "");
}

export async function cppl(options: CpplOptions, reporter: Reporter): Promise<void> {
  await withBuild(
    await requestFor(options, reporter),
    (entry) => entry.kind === "main",
    async (build) => {
      if (options.onlyPrints)
        return printResult(
          commandsFor(build, options)
            .map((command) => `${quoteWords(command)}\n`)
            .join(""),
        );
      await (options.objects === undefined ? writeProgram(build, options) : writeObjects(build, objectFolder(options)));
      await writeInterface(build, options);
    },
  );
}
