import { mkdirSync, readFileSync, renameSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { Failure } from "../../support/diagnostic.ts";
import { displayPath, isFile, remove, writeFile } from "../../support/files.ts";
import { observe } from "../../support/observed.ts";
import type { ToolResult } from "../../support/process.ts";
import { replaceRootPlaceholder } from "../../toolchain/debug-root.ts";
import { parseLinkerDepfile } from "../../toolchain/depfile.ts";
import { fastLinkerFlags, messageFlags, valuesOf } from "../../toolchain/flags.ts";
import { importLibraryOf, inLinkOrder, libraryLinkFlags, platformOf } from "../../toolchain/platform.ts";
import { groupOptions } from "../../toolchain/user-flags.ts";
import type { ActionKind, Outcome } from "../actions/action.ts";
import type { CompileContext } from "../compiling/context.ts";
import type { CompiledObject } from "../compiling/objects.ts";
import { namesIn } from "../inputs/include-path.ts";
import { makeRoomFor } from "../output-names.ts";
import type { Setback } from "../planning/setbacks.ts";
import type { Session } from "../session.ts";
import { explainLinkFailure, linkWarnings } from "./link-errors.ts";
import type { Program } from "./programs.ts";

const LINK: ActionKind = { name: "link", verb: "Linking" };
/** Beyond this many characters, the objects go into a response file, since a command line has a limit. */
const MAX_INLINE_CHARACTERS = 30_000;
const LIBRARY_SUFFIXES = [".a", ".so", ".dll.a", ".dll", ".dylib", ".tbd"];

/** The linker's operands for some objects, which are given in the order of their dynamic initialization. */
export function objectArguments(session: Session, ordered: readonly string[]): readonly string[] {
  const objects = inLinkOrder(platformOf(session.toolchain.compiler.target), ordered);
  if (objects.join(" ").length <= MAX_INLINE_CHARACTERS) return objects;
  const path = session.scratchPath("args");
  writeFile(session.hashes.absolute(path), objects.map((each) => each.replace(/[\s"'\\]/g, "\\$&")).join("\n"));
  return [`@${path}`];
}

/** A temporary path for the linker's output. Outside ELF the linker records the file's name, so that must be the final one. */
export function scratchOutput(session: Session, name: string): string {
  const { objectFormat, programSuffix } = platformOf(session.toolchain.compiler.target);
  const path = session.scratchPath("out");
  if (objectFormat === "elf") return path;
  mkdirSync(session.hashes.absolute(path), { recursive: true });
  // MinGW adds `.exe` to a name that has no extension.
  return join(path, name.includes(".") ? name : name + programSuffix);
}

function linkerOptionsIn(flags: readonly string[]): string[] {
  return groupOptions(flags).flatMap((option) =>
    /^(-(Wl,|Xlinker|framework$|[lLTF])|[^-])/.test(option[0] ?? "") ? option : [],
  );
}

class LinkerError extends Error {
  constructor(readonly result: ToolResult) {
    super(result.stderr);
  }
}

/** The flags that make a shared library or a plugin, or a program that plugins can call. */
function productFlags({ toolchain }: Session, { kind, path, exportsSymbols }: Program): readonly string[] {
  const platform = platformOf(toolchain.compiler.target);
  if (kind === "shared" || kind === "plugin") return libraryLinkFlags(platform, kind, basename(path), toolchain.flags);
  return exportsSymbols ? platform.exportSymbolsFlags : [];
}

/** The files that the flags name, and the libraries in their `-L` folders, for a linker that does not list its inputs. */
function namedInputs({ hashes }: Session, flags: readonly string[]): string[] {
  const files = valuesOf(flags, /^-l/).flatMap((name) =>
    name.startsWith(":") ? name.slice(1) : LIBRARY_SUFFIXES.map((suffix) => `lib${name}${suffix}`),
  );
  return [
    ...flags.flatMap((word) => (word.startsWith("-Wl,") ? word.split(",") : word)),
    ...valuesOf(flags, /^-L/).flatMap((folder) => files.map((file) => join(folder, file))),
  ].filter((path) => !path.startsWith("-") && isFile(hashes.absolute(path)));
}

interface LinkFlags {
  product: readonly string[];
  /** Where the import library goes, if there is to be one. */
  importLibrary: string | undefined;
  libraries: string[];
  /** `libraries`, plus the compile flags that the linker acts on, which can also name libraries, scripts or objects. */
  forLinker: string[];
  fastLinker: string[];
}

async function runLinker(
  session: Session,
  program: Program,
  objects: readonly string[],
  { product, importLibrary, libraries, forLinker, fastLinker }: LinkFlags,
): Promise<Outcome<null>> {
  const { compiler, flags } = session.toolchain;
  const { hashes } = session;
  const [temporary, depfile] = [scratchOutput(session, basename(program.path)), session.scratchPath("d")];
  const imports = importLibrary ? ["-Xlinker", `--out-implib=${temporary}.a`] : [];
  const tracking =
    forLinker.length > 0 && compiler.listsLinkerInputs ? ["-Xlinker", `--dependency-file=${depfile}`] : [];
  const operands = [
    ...product,
    ...imports,
    ...objectArguments(session, objects),
    "-o",
    temporary,
    "-pthread",
    ...libraries,
  ];
  const run = (linker: string[]): Promise<ToolResult> =>
    session.runTool([...compiler.command, ...flags, ...messageFlags(compiler), ...linker, ...tracking, ...operands]);
  let result = await run(fastLinker);
  if (!result.ok && fastLinker.length > 0) result = await run([]);
  if (!result.ok) {
    // A program that no longer matches its sources must not be left to run.
    remove(program.path);
    if (importLibrary) remove(importLibrary);
    throw new LinkerError(result);
  }
  const own = new Set(objects);
  const exists = (path: string): boolean => own.has(path) || isFile(hashes.absolute(path));
  const read =
    tracking.length > 0
      ? parseLinkerDepfile(readFileSync(hashes.absolute(depfile), "utf8"), exists)
      : namedInputs(session, forLinker);
  if (session.usesRootPlaceholder) replaceRootPlaceholder(hashes.absolute(temporary), session.root);
  mkdirSync(dirname(program.path), { recursive: true });
  // Renaming also replaces a program that is running.
  renameSync(hashes.absolute(temporary), program.path);
  if (importLibrary) renameSync(hashes.absolute(`${temporary}.a`), importLibrary);
  return { value: null, inputs: read.filter((path) => !own.has(path)), warnings: linkWarnings(result, session) };
}

async function link(session: Session, program: Program, objects: readonly CompiledObject[]): Promise<void> {
  const { compiler, flags, linkFlags } = session.toolchain;
  const output = session.shorten(program.path);
  const libraries = [...session.system.link, ...linkFlags];
  const forLinker = [...linkerOptionsIn([...compiler.command.slice(1), ...flags]), ...libraries];
  const fastLinker = session.request.isStrict ? [] : fastLinkerFlags(compiler, [...flags, ...linkFlags]);
  const product = productFlags(session, program);
  const importLibrary = product.length > 0 ? importLibraryOf(platformOf(compiler.target), program.path) : undefined;
  makeRoomFor(program.path, session.request);
  await session.actions.ensure({
    ...{ kind: LINK, id: output, title: displayPath(program.path) },
    key: {
      ...session.flagsPart,
      "a link flag": [product, libraries, fastLinker, session.usesRootPlaceholder && session.root],
      // A new library can hide the one that was linked before.
      "the set of libraries in a `-L` folder": valuesOf(forLinker, /^-L/).map((folder) =>
        namesIn(session.hashes.absolute(folder)).filter((name) => name.startsWith("lib")),
      ),
      "an object": objects.map(({ hash }) => hash),
    },
    outputs: [output, ...(importLibrary ? [session.shorten(importLibrary)] : [])],
    hasLargeOutputs: true,
    run: () =>
      runLinker(
        session,
        program,
        objects.map(({ path }) => path),
        { product, importLibrary, libraries, forLinker, fastLinker },
      ),
  });
  observe(program.path, true);
  if (importLibrary) observe(importLibrary, true);
}

function isPatched({ job }: CompiledObject): boolean {
  return (job.reused?.overridden.length ?? 0) > 0;
}

/** Returns setbacks if the linker's errors may come from the dead code in a patched batch. */
export async function linkPrograms(
  { session, graph, declarations }: CompileContext,
  programs: readonly Program[],
  objects: readonly CompiledObject[],
): Promise<Setback[]> {
  let blamesDeadCode = false;
  const tasks = programs.map((program) => {
    const own = objects.filter(({ units }) => units.some((unit) => program.units.has(unit)));
    const run = (): Promise<void> =>
      link(session, program, own).catch((thrown) => {
        if (!(thrown instanceof LinkerError)) throw thrown;
        const named = own.filter(({ path }) => thrown.result.stderr.includes(path));
        const isDuplicate = /multiple definition|duplicate symbol/.test(thrown.result.stderr);
        if (named.some(isPatched) && (isDuplicate || named.every(isPatched))) blamesDeadCode = true;
        else throw new Failure(explainLinkFailure(thrown.result, program, session, graph, declarations));
      });
    return { title: program.name, cost: own.length, run };
  });
  await session.runTasks(tasks);
  return blamesDeadCode ? objects.filter(isPatched).map(({ job }) => ({ kind: "does not link", job })) : [];
}
