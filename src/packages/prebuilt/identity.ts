// A build's identity is all that its objects depend on. They are safe to link where the identity that they would get
// from a compile now is compatible with the one that they have.
import { systemLibrariesOf } from "../../build/session.ts";
import type { Toolchain } from "../../build/toolchain.ts";
import type { Package } from "../../project/package.ts";
import { type Abi, abiDifferences, libraryMacros, probeAbi, valueDifferences } from "../../toolchain/abi.ts";
import type { Compiler } from "../../toolchain/compiler.ts";
import { systemVersion } from "../../toolchain/pkg-config.ts";
import { definedMacros } from "../../toolchain/predefined.ts";
import { unitAt } from "../archives/contents.ts";
import type { PublishedBuild } from "../registries/format.ts";
import { type FileFacts, fingerprintOf, macrosSeenBy, type OutsideMacros } from "./interface.ts";

export type BuildIdentity = Omit<PublishedBuild, "archive" | "compiler" | "conditions">;

/** A package as its importers see it. */
export interface Surface {
  package: Package;
  files: FileFacts[];
}

/** What a build's objects saw, which only compiling them can tell. */
export interface Seen {
  watched: string[];
  dependencies: Record<string, { units: string[] }>;
}

export interface Machine extends OutsideMacros {
  abi: Abi;
  toolchain: Toolchain;
}

/** As an index line names it. */
export function describeCompiler({ family, version }: Compiler): string {
  return `${family} ${version}`;
}

export async function examineMachine(toolchain: Toolchain, cwd: string): Promise<Machine> {
  const { compiler, flags } = toolchain;
  const [abi, predefined] = await Promise.all([probeAbi(compiler, flags, cwd), definedMacros(compiler, flags, cwd)]);
  return { abi, predefined, toolchain, library: await libraryMacros(compiler, flags, cwd) };
}

/** The files of a dependency that objects saw: these of its units, and its headers. */
function filesSeen({ files }: Surface, units: readonly string[]): FileFacts[] {
  return files.filter(({ path }) => unitAt(path) === undefined || units.includes(unitAt(path) ?? ""));
}

function unitsSeen({ dependencies }: Seen, { package: { name } }: Surface): string[] | undefined {
  return Object.hasOwn(dependencies, name) ? dependencies[name]?.units : undefined;
}

/** The declaration files and headers that both a package's objects and its users can see. */
export function sharedFiles(own: Surface, others: readonly Surface[], seen: Seen): FileFacts[] {
  return [...own.files, ...others.flatMap((other) => filesSeen(other, unitsSeen(seen, other) ?? []))];
}

/** `others` are the package's dependencies, direct or not. */
export async function identityOf(
  own: Surface,
  others: readonly Surface[],
  seen: Seen,
  machine: Machine,
): Promise<BuildIdentity> {
  const namesOf = (files: readonly FileFacts[]): string[] => [...files.flatMap((file) => file.names), ...seen.watched];
  const macros = macrosSeenBy(namesOf(own.files), own.package.defines, machine);
  const dependencies: BuildIdentity["dependencies"] = {};
  for (const surface of others) {
    const [other, units] = [surface.package, unitsSeen(seen, surface)];
    if (!units) continue;
    const used = filesSeen(surface, units);
    dependencies[other.name] = { version: other.version ?? "", units, fingerprint: fingerprintOf(used) };
    // The objects also hold what the dependency's declarations made of a macro.
    for (const [name, value] of Object.entries(macrosSeenBy(namesOf(used), other.defines, machine)))
      macros[`${name} in ${other.name}`] = value;
  }
  const system: Record<string, string> = {};
  for (const library of [own, ...others].flatMap((each) => systemLibrariesOf(each.package)))
    system[library.name] = await systemVersion(library, machine.toolchain.compiler);
  return { abi: machine.abi, macros, watched: seen.watched, system, dependencies };
}

/** A library's later patch releases keep its layouts. Of its other releases nothing is known. */
function isSameSeries(built: string, here: string): boolean {
  const series = (version: string): string => version.split(".").slice(0, 2).join(".");
  return series(built) === series(here) && built.localeCompare(here, "en", { numeric: true }) <= 0;
}

/** A dependency, with the version that some objects were compiled against. */
export interface ChangedInterface {
  name: string;
  version: string;
}

/** The dependencies whose interfaces here differ from those that the objects were compiled against. */
export function changedInterfaces(built: BuildIdentity, wanted: BuildIdentity): ChangedInterface[] {
  return Object.entries(built.dependencies).flatMap(([name, { version, units, fingerprint }]) => {
    const here = Object.hasOwn(wanted.dependencies, name) ? wanted.dependencies[name] : undefined;
    const isSame = here ? here.fingerprint === fingerprint : units.length === 0;
    return isSame ? [] : { name, version };
  });
}

/** Why objects with one identity cannot be linked where the other is wanted. Empty if they can. */
export function differences(built: BuildIdentity, wanted: BuildIdentity): string[] {
  const interfaces = changedInterfaces(built, wanted).map(
    ({ name, version }) => `it was compiled against another interface of ${name}, that of ${version}`,
  );
  const libraries = Object.entries(built.system).flatMap(([name, version]) => {
    const here = Object.hasOwn(wanted.system, name) ? wanted.system[name] : undefined;
    return here === undefined || isSameSeries(version, here)
      ? []
      : `the system library ${name} is ${version} there and ${here} here`;
  });
  const macros = valueDifferences(built.macros, wanted.macros, (name) => `the macro ${name}`);
  return [...abiDifferences(built.abi, wanted.abi), ...interfaces, ...macros, ...libraries];
}
