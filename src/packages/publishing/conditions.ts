// Writes conditions.json and layout.json, which record what a build depends on beyond its index line: the layout of its
// interface's types, and how a user's flags could affect its definitions.
import { readFileSync } from "node:fs";
import { relative } from "node:path";
import type { Build } from "../../build/build.ts";
import { compilerOptionsFor, runCompiler, sourceArguments } from "../../build/compiler/run.ts";
import { isPosixHeader, isStandardHeader } from "../../language/lex/standard-headers.ts";
import type { Unit } from "../../project/graph.ts";
import type { Package } from "../../project/package.ts";
import { allInOrder, Limiter } from "../../support/concurrency.ts";
import { Failure } from "../../support/diagnostic.ts";
import { isFile, isInside } from "../../support/files.ts";
import { CPU_MACRO } from "../../toolchain/abi.ts";
import type { Compiler } from "../../toolchain/compiler.ts";
import { readTypeInfo } from "../../toolchain/type-info.ts";
import type { Files } from "../archives/archive.ts";
import { type DefinitionSummary, shortHash, summarizeDefinitions } from "../prebuilt/definitions.ts";
import type { BuildIdentity, CompilerSetup } from "../prebuilt/identity.ts";
import { layoutSettings } from "../prebuilt/layout/check.ts";
import {
  ALL_TYPES_FLAG,
  compileForTypes,
  type LayoutInput,
  measure,
  namesReferencedIn,
} from "../prebuilt/layout/measure.ts";
import { queriesFor } from "../prebuilt/layout/queries.ts";
import { usedTypes } from "../prebuilt/layout/used-types.ts";
import { referencesIn } from "../prebuilt/references.ts";
import { BUILD_FORMAT, CONDITIONS_FILE, type Conditions, LAYOUT_FILE, type Layout } from "../registries/format.ts";

interface Examined {
  /** Absent if the compiler gives no debug info that lev can read. */
  types?: string[];
  inputs: string[];
}

/** Relative to a system include folder: the internal headers that the standard and POSIX headers include. */
const SUPPORT_HEADER =
  /^(bits\/|gnu\/|asm(-generic)?\/|(features(-time64)?|stdc-predef|alloca|endian|libintl|syscall)\.h$)/;
const COMPILER_FOLDER = /\/(c\+\+|gcc|gcc-cross|clang)\//;

/** Whether a header is the compiler's, the standard library's or the C library's, which the ABI identity covers. */
export function isToolchainHeader(path: string, { includeFolders }: Compiler): boolean {
  return includeFolders.some((folder) => {
    const name = relative(folder, path);
    const isKnown = isStandardHeader(name) || isPosixHeader(name) || SUPPORT_HEADER.test(name);
    return isInside(folder, path) && (isKnown || COMPILER_FOLDER.test(folder));
  });
}

function isInPackages(path: string, packages: readonly Package[]): boolean {
  return packages.some(({ root, generated = root }) => isInside(root, path) || isInside(generated, path));
}

/** Compiles a definition again with debug info, since only it shows which template instantiations the objects use. */
async function examine(
  { session, declarations }: Build,
  unit: Unit,
  referenced: ReadonlySet<string>,
): Promise<Examined> {
  const path = declarations.definitionPath(unit);
  const args = [...declarations.flagsFor(unit), ...sourceArguments(path)];
  const options = compilerOptionsFor(unit);
  // Without optimization it is quicker, but some inline assembly then fails.
  for (const flags of options.isC ? [] : [["-O0"], []]) {
    const { object, inputs } = await compileForTypes(session, [ALL_TYPES_FLAG, ...flags, ...args]);
    const file = object && readTypeInfo(object);
    if (object) return { types: file && usedTypes(file, referenced), inputs };
  }
  const run = await runCompiler(session, [...args, "-w", "-E", "-o", "/dev/null"], options);
  if (!run.ok) throw new Failure(run.diagnostics);
  return { types: options.isC ? [] : undefined, inputs: run.inputs.map((input) => session.hashes.absolute(input)) };
}

/**
 * Most installed headers test NDEBUG and the compiler's version only for assertions and attributes, so ignore those.
 */
function countsInInstalledHeader(name: string): boolean {
  return name.startsWith("__") ? CPU_MACRO.test(name) : name !== "NDEBUG" && name !== "assert";
}

function describeDefinitions(
  { session, units }: Build,
  inputs: readonly string[],
  setup: CompilerSetup,
): DefinitionSummary {
  const { project, request, toolchain } = session;
  const paths = [...new Set([...units.flatMap(({ file }) => file?.path ?? []), ...inputs])]
    .filter((path) => isFile(path))
    .sort();
  const names = new Set<string>();
  const wanted = new Set<string>();
  for (const path of paths) {
    const isOwn = isInPackages(path, [project]);
    if (!isOwn && isToolchainHeader(path, toolchain.compiler)) continue;
    const references = referencesIn(path, readFileSync(path));
    for (const name of references.names) if (isOwn || countsInInstalledHeader(name)) names.add(name);
    for (const header of references.headers) wanted.add(header);
  }
  const headers = [...wanted].sort().flatMap((name) => {
    const found = paths.filter((path) => path.endsWith(`/${name.replace(/^(\.\.?\/)+/, "")}`));
    if (name.startsWith("/") || found.some((path) => isInPackages(path, request.packages))) return [];
    const installed = found.find((path) => !isToolchainHeader(path, toolchain.compiler));
    return [[name, installed ? shortHash(readFileSync(installed)) : ""]];
  });
  return summarizeDefinitions(names, Object.fromEntries(headers), project, setup);
}

export function asFile(content: Conditions | Layout): Buffer {
  return Buffer.from(`${JSON.stringify(content)}\n`);
}

/**
 * `subject` is the interface as it is published, so types that only the definitions can name are left out. `setup` and
 * `identity` include the flags from pkg-config.
 */
export async function conditionFiles(
  build: Build,
  subject: LayoutInput,
  setup: CompilerSetup,
  identity: BuildIdentity,
): Promise<Files> {
  const [limiter, referenced] = [new Limiter(subject.jobs), namesReferencedIn(subject.files)];
  const examined = await allInOrder(build.units.map((unit) => limiter.run(() => examine(build, unit, referenced))));
  const types = [...new Set(examined.flatMap((each) => each.types ?? []))].sort();
  const isReadable = examined.every((each) => each.types !== undefined);
  const measured = types.length === 0 ? { answers: [], inputs: [] } : await measure(subject, types.flatMap(queriesFor));
  // An installed header may differ on the user's machine even with the same compiler and flags.
  const isInstalled = (path: string): boolean =>
    isFile(path) && !isInPackages(path, subject.packages) && !isToolchainHeader(path, subject.toolchain.compiler);
  // The macros that an ordinary library's headers test are not all compared by name, so those count as installed too.
  const libraries = subject.packages.filter(({ library }) => library);
  const hasInstalledHeaders =
    referenced.has("__has_include") ||
    measured?.inputs.some((path) => isInstalled(path) || isInPackages(path, libraries));
  const inputs = examined.flatMap((each) => each.inputs);
  const conditions: Conditions = {
    format: BUILD_FORMAT,
    abi: identity.abi,
    macros: identity.macros,
    layoutSettings: hasInstalledHeaders ? undefined : layoutSettings(setup),
    definitions: describeDefinitions(build, inputs, setup),
  };
  const files = new Map([[CONDITIONS_FILE, asFile(conditions)]]);
  if (isReadable && measured) files.set(LAYOUT_FILE, asFile({ format: BUILD_FORMAT, answers: measured.answers }));
  return files;
}
