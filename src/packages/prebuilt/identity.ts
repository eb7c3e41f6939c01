// A build's identity is everything that its objects depend on: the ABI, macros, system libraries and the interfaces of
// its dependencies. The objects are safe to link if it is compatible with the identity that a compile here would give.
import { systemLibrariesOf } from "../../build/libraries/system.ts";
import { packageMacros } from "../../build/lowering/package-macros.ts";
import type { Toolchain } from "../../build/toolchain.ts";
import type { Package } from "../../project/package.ts";
import { type Abi, abiDifferences, CPU_MACRO, libraryMacros, probeAbi, valueDifferences } from "../../toolchain/abi.ts";
import type { Compiler } from "../../toolchain/compiler.ts";
import { systemVersion } from "../../toolchain/pkg-config.ts";
import { definedMacros } from "../../toolchain/predefined.ts";
import { unitAt } from "../archives/contents.ts";
import type { PublishedBuild } from "../registries/format.ts";
import { unlessEmpty } from "../registries/manifest-fields.ts";
import { type ExternalMacros, externalMacrosAmong, type FileSummary, fingerprintOf } from "./interface.ts";

export type BuildIdentity = Omit<PublishedBuild, "archive" | "compiler" | "conditions" | "hasInterface" | "fitsAnyAbi">;

/** A package with the declaration files and headers that its importers see. */
export interface PackageInterface {
  package: Package;
  files: FileSummary[];
}

/** The macros tested in installed headers and the dependencies' units that a build used. Only a compile can tell. */
export interface InterfaceUsage {
  watched: string[];
  dependencies: Record<string, { units: string[] }>;
}

export interface CompilerSetup extends ExternalMacros {
  abi: Abi;
  toolchain: Toolchain;
}

/** The compiler as an index line names it, such as "gcc 12.2.0". */
export function describeCompiler({ family, version }: Compiler): string {
  return `${family} ${version}`;
}

export async function inspectSetup(toolchain: Toolchain, cwd: string): Promise<CompilerSetup> {
  const { compiler, flags } = toolchain;
  const [abi, predefined] = await Promise.all([probeAbi(compiler, flags, cwd), definedMacros(compiler, flags, cwd)]);
  return { abi, predefined, toolchain, library: await libraryMacros(compiler, flags, cwd) };
}

/** A dependency's files that objects were compiled against: these units, and all of its headers. */
function filesUsed({ files }: PackageInterface, units: readonly string[]): FileSummary[] {
  return files.filter(({ path }) => unitAt(path) === undefined || units.includes(unitAt(path) ?? ""));
}

function unitsUsed({ dependencies }: InterfaceUsage, { package: { name } }: PackageInterface): string[] | undefined {
  return Object.hasOwn(dependencies, name) ? dependencies[name]?.units : undefined;
}

/** The declaration files and headers that both a package's objects and its users can see. */
export function sharedFiles(
  own: PackageInterface,
  others: readonly PackageInterface[],
  usage: InterfaceUsage,
): FileSummary[] {
  return [...own.files, ...others.flatMap((other) => filesUsed(other, unitsUsed(usage, other) ?? []))];
}

/**
 * Whether a macro counts if an ordinary library's header names it. Such headers test NDEBUG and the compiler's and the
 * standard library's versions for assertions and attributes. If one of those changes a type, the layout check finds it.
 */
function countsInLibraryHeader(name: string): boolean {
  return name.startsWith("_") ? CPU_MACRO.test(name) : name !== "NDEBUG";
}

function definesOf(owner: Package): string[] {
  return [...owner.defines, ...packageMacros(owner)];
}

/** `others` are the package's dependencies, direct or not. */
export async function identityOf(
  own: PackageInterface,
  others: readonly PackageInterface[],
  usage: InterfaceUsage,
  setup: CompilerSetup,
): Promise<BuildIdentity> {
  const namesOf = ({ library }: Package, files: readonly FileSummary[]): string[] => [
    ...files.flatMap(({ names }) => (library ? names.filter(countsInLibraryHeader) : names)),
    ...usage.watched,
  ];
  const macros = externalMacrosAmong(namesOf(own.package, own.files), definesOf(own.package), setup);
  const dependencies: BuildIdentity["dependencies"] = {};
  for (const dependency of others) {
    const [other, units] = [dependency.package, unitsUsed(usage, dependency)];
    if (!units) continue;
    const used = filesUsed(dependency, units);
    dependencies[other.name] = {
      version: other.version ?? "",
      units,
      fingerprint: fingerprintOf(used),
      features: unlessEmpty(other.features),
    };
    // A macro that a dependency's declarations reference affects the objects too.
    for (const [name, value] of Object.entries(externalMacrosAmong(namesOf(other, used), definesOf(other), setup)))
      macros[`${name} in ${other.name}`] = value;
  }
  const system: Record<string, string> = {};
  for (const library of [own, ...others].flatMap((each) => systemLibrariesOf(each.package)))
    system[library.name] = await systemVersion(library, setup.toolchain.compiler);
  return {
    abi: setup.abi,
    macros,
    watched: usage.watched,
    system,
    dependencies,
    features: unlessEmpty(own.package.features),
  };
}

/** Later patch releases of a system library are assumed to keep its ABI. No other release is. */
function isSameSeries(built: string, here: string): boolean {
  const series = (version: string): string => version.split(".").slice(0, 2).join(".");
  return series(built) === series(here) && built.localeCompare(here, "en", { numeric: true }) <= 0;
}

/** A dependency, with the version that some objects were compiled against. */
export interface ChangedInterface {
  name: string;
  version: string;
}

/** The dependencies whose features here differ from those that the objects were compiled against. */
export function changedFeatures(
  built: BuildIdentity,
  wanted: BuildIdentity,
): (ChangedInterface & { reason: string; isSameVersion: boolean })[] {
  return Object.entries(built.dependencies).flatMap(([name, { version, features }]) => {
    const here = Object.hasOwn(wanted.dependencies, name) ? wanted.dependencies[name] : undefined;
    const reasons = here ? featureDifference(`the features of ${name}`, features, here.features) : [];
    return reasons.map((reason) => ({ name, version, reason, isSameVersion: here?.version === version }));
  });
}

/** The dependencies whose interfaces here differ from those that the objects were compiled against. */
export function changedInterfaces(built: BuildIdentity, wanted: BuildIdentity): ChangedInterface[] {
  return Object.entries(built.dependencies).flatMap(([name, { version, units, fingerprint }]) => {
    const here = Object.hasOwn(wanted.dependencies, name) ? wanted.dependencies[name] : undefined;
    const isSame = here ? here.fingerprint === fingerprint : units.length === 0;
    return isSame ? [] : { name, version };
  });
}

function describeFeatures(features: readonly string[] = []): string {
  return features.length > 0 ? `\`${features.join(",")}\`` : "none";
}

/** Says how two sets of features differ, if they do. `whose` is "its features" or "the features of X". */
export function featureDifference(whose: string, built?: readonly string[], wanted?: readonly string[]): string[] {
  const [there, here] = [describeFeatures(built), describeFeatures(wanted)];
  return there === here ? [] : [`${whose} are ${there} there and ${here} here`];
}

/** Why objects with the identity `built` cannot be linked where `wanted` is needed. Empty if they can. */
export function differences(built: BuildIdentity, wanted: BuildIdentity): string[] {
  const interfaces = changedInterfaces(built, wanted).map(
    ({ name, version }) => `it was compiled against another interface of ${name}, that of ${version}`,
  );
  const features = changedFeatures(built, wanted).map(({ reason }) => reason);
  // Other features explain any other difference, and are what the user can act on.
  if (features.length > 0) return features;
  const libraries = Object.entries(built.system).flatMap(([name, version]) => {
    const here = Object.hasOwn(wanted.system, name) ? wanted.system[name] : undefined;
    return here === undefined || isSameSeries(version, here)
      ? []
      : `the system library ${name} is ${version} there and ${here} here`;
  });
  const macros = valueDifferences(built.macros, wanted.macros, (name) => `the macro ${name}`);
  return [...abiDifferences(built.abi, wanted.abi), ...interfaces, ...macros, ...libraries];
}
