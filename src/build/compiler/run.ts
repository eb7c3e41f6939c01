// Runs the compiler with the build's flags, and tells what it said and which files its result depends on.

import { conditionExpansionInput } from "../../language/preprocess/lookups.ts";
import type { Unit } from "../../project/graph.ts";
import { type Diagnostic, fail, warning } from "../../support/diagnostic.ts";
import { isInside, readIfExists, remove, writeFile } from "../../support/files.ts";
import type { ToolResult } from "../../support/process.ts";
import { bytesToBuffer } from "../../support/text.ts";
import { isCFile } from "../../toolchain/c.ts";
import { type Compiler, compileEnvironment } from "../../toolchain/compiler.ts";
import { rootPlaceholderFlags, stripPrefixFlags } from "../../toolchain/debug-root.ts";
import { depfileFlags, parseDepfile } from "../../toolchain/depfile.ts";
import { messageFlags } from "../../toolchain/flags.ts";
import { failureMessages, parseMessages } from "../../toolchain/messages.ts";
import type { Unlisted } from "../inputs/unlisted.ts";
import type { CommandOptions, Session } from "../session.ts";

export interface CompilerRun extends ToolResult, Omit<Unlisted, "paths"> {
  /** On failure at least one is an error. */
  diagnostics: Diagnostic[];
  /** The files that it read, except generated ones, followed by those that it may have looked for and not found. */
  inputs: string[];
  /** The files that it read, with generated ones. */
  read: string[];
}

/** A precompiled header that stands in for reading some files. The compile counts as having read them itself. */
export interface Preloaded {
  flags: string[];
  read: readonly string[];
}

export interface CompilerOptions extends CommandOptions {
  /** A program to put in front of the compiler's command line, such as clang-scan-deps. */
  before?: string[];
  preloaded?: Preloaded;
}

export function compilerOptionsFor(unit: Unit): CompilerOptions {
  return { owner: unit.package, isC: isCFile(unit.name) };
}

/** A compile's arguments without those that say what it makes. */
export function withoutOutput(args: readonly string[]): string[] {
  return args.filter(
    (word, index) => !/^-([cEoS]|d[DI]|fsyntax-only|fmodule-output=.*)$/.test(word) && args[index - 1] !== "-o",
  );
}

/** Not every compiler knows the extensions of modules. */
export function sourceArguments(path: string): string[] {
  return /\.(cppm|ccm|ixx)$/.test(path) ? ["-x", "c++", path] : [path];
}

/** GCC gives this warning only in headers, but treats all code after a `#line` as a header. */
export function generatedSourceFlags({ family }: Compiler): string[] {
  return family === "gcc" ? ["-Wno-subobject-linkage"] : [];
}

/** A generated file reaches `include/a.h` as `target/debug/.lev/fast/src/../../../../../include/a.h`. */
export function generatedPrefix(session: Session): string {
  return `${session.generated}/${session.fromGenerated("")}`;
}

function withOwnPaths(session: Session, text: string): string {
  return text.replaceAll(generatedPrefix(session), "");
}

/** The command without what it reads and writes. */
export function commandFor(session: Session, options: CompilerOptions, readsGenerated: boolean): string[] {
  const compiler = session.compilerFor(options);
  return [
    ...(options.before ?? []),
    ...session.compilerCommand(options),
    ...messageFlags(compiler),
    ...(session.usesRootPlaceholder ? rootPlaceholderFlags(compiler, session.root) : []),
    ...stripPrefixFlags(session.flags, generatedPrefix(session)),
    ...(readsGenerated ? generatedSourceFlags(compiler) : []),
    ...(options.preloaded?.flags ?? []),
  ];
}

/** GCC lists none of a precompiled header's files. Clang lists them, and names them in messages, by absolute paths. */
function withPreloaded(
  session: Session,
  { read }: Preloaded,
  result: ToolResult,
  listed: string[],
): [ToolResult, string[]] {
  const root = `${session.root}/`;
  const absolute = new Set(read.map((path) => root + path));
  const stderr = session.toolchain.compiler.family === "clang" ? result.stderr.replaceAll(root, "") : result.stderr;
  return [{ ...result, stderr }, [...new Set([...read, ...listed.filter((path) => !absolute.has(path))])]];
}

async function runWithDepfile(
  session: Session,
  args: string[],
  options: CompilerOptions,
): Promise<[ToolResult, read: string[]]> {
  const compiler = session.compilerFor(options);
  const [depfile, insists] = [session.scratchPath("d"), session.overridesDepfileFlags];
  const readsGenerated = args.some((word) => word.startsWith(`${session.generated}/`));
  const result = await session.runTool(
    [...commandFor(session, options, readsGenerated), ...depfileFlags(compiler, depfile, insists), ...args],
    compileEnvironment(compiler),
  );
  const listed = readIfExists(session.hashes.absolute(depfile), false)?.toString();
  remove(session.hashes.absolute(depfile));
  if (!result.ok) return [result, []];
  const read = parseDepfile(withOwnPaths(session, listed ?? ""));
  // GCC with glibc always reads <stdc-predef.h>, so with no system header listed, a wrapper has added `-MMD`.
  const isSystem = (path: string): boolean => compiler.includeFolders.some((folder) => isInside(folder, path));
  if (!insists && compiler.isWrapped && compiler.family === "gcc" && !read.some(isSystem)) {
    session.overridesDepfileFlags = true;
    return await runWithDepfile(session, args, options);
  }
  if (listed === undefined)
    fail("the compiler did not write the list of the headers that it read", {
      hint: "lev passes `-MD -MF FILE`; a wrapper script in CXX or CC must pass these on, and add no `-MF` of its own",
    });
  return [result, read];
}

/** Expands the macros in these `#if` conditions, with the macros that this compile defines. */
async function expandConditions(
  session: Session,
  conditions: string[],
  args: string[],
  options: CompilerOptions,
): Promise<string> {
  const [macros, path] = [session.scratchPath("ii"), session.scratchPath("cpp")];
  const unlaunched = { ...options, isLaunched: false, before: [], preloaded: undefined };
  await runWithDepfile(session, [...withoutOutput(args), "-w", "-E", "-dD", "-o", macros], unlaunched);
  const defined = readIfExists(session.hashes.absolute(macros), false)?.toString("latin1") ?? "";
  writeFile(session.hashes.absolute(path), bytesToBuffer(conditionExpansionInput(conditions, defined)));
  const { stdout } = await session.runTool([...session.compilerFor(options).command, "-w", "-E", "-P", path]);
  return stdout.toString("latin1");
}

function diagnosticsOf(session: Session, result: ToolResult, { isLaunched }: CompilerOptions): Diagnostic[] {
  const messages = parseMessages(withOwnPaths(session, result.stderr), (path) => session.isGenerated(path));
  if (!result.ok) return failureMessages(messages, "the compiler", result.signal);
  // A launcher's own messages, such as that a distcc host is down, are not stored with the object.
  const aboutCode = isLaunched ? messages.filter((each) => each.spans.length > 0) : messages;
  const aside = messages.find((each) => !aboutCode.includes(each));
  if (aside)
    session.reporter.reportIncident(
      warning("the launcher reported a problem, and the compile went on", {
        notes: [{ message: aside.message.replace(/\S+\.(job|lev)\.cpp/g, "the compile") }],
      }),
    );
  return aboutCode;
}

/** Runs the compiler with the build's flags. */
export async function runCompiler(
  session: Session,
  args: string[],
  options: CompilerOptions = {},
): Promise<CompilerRun> {
  const { preloaded } = options;
  const originals = (paths: readonly string[]): string[] => paths.map((path) => session.copies.originalOf(path));
  // The files that are known beforehand are searched while the compiler runs. The second search remembers them.
  const [ran] = await Promise.all([
    runWithDepfile(session, args, options),
    preloaded && session.unlisted.find(originals(preloaded.read), [], async () => ""),
  ]);
  const [result, listed] = preloaded ? withPreloaded(session, preloaded, ...ran) : ran;
  const read = originals(listed);
  const { paths, ...facts } = await session.unlisted.find(
    read,
    [...session.compilerCommand(options), ...args],
    (conditions) => expandConditions(session, conditions, args, options),
  );
  const inputs = [...read.filter((path) => !session.isGenerated(path)), ...paths];
  return { ...result, ...facts, diagnostics: diagnosticsOf(session, result, options), inputs, read: listed };
}
