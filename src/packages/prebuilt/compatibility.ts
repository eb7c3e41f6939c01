// Judges one build of a package against this compiler and these flags: first by its index line, then by the conditions
// in its archive, and last by the layout of its types, which may take a compile.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Package } from "../../project/package.ts";
import { getOrCreate, type Limiter } from "../../support/concurrency.ts";
import { abiDifferences } from "../../toolchain/abi.ts";
import type { Stored } from "../fetching/store.ts";
import {
  CONDITIONS_FILE,
  type Conditions,
  LAYOUT_FILE,
  type PublishedBuild,
  parseConditions,
  parseLayout,
} from "../registries/format.ts";
import { type Doubt, definitionDoubts, unrecordedDoubts } from "./definitions.ts";
import {
  type BuildIdentity,
  type ChangedInterface,
  changedInterfaces,
  differences,
  identityOf,
  type Machine,
  type Surface,
  sharedFiles,
} from "./identity.ts";
import { type BuiltLayout, checkLayout, type LayoutVerdict, layoutSettings } from "./layout/check.ts";
import { namesSpelledIn, type Subject } from "./layout/measure.ts";
import { findPublishersCompiler, isBuiltAlike, reconstructLayout } from "./layout/unrecorded.ts";

interface Mismatch {
  /** Why the objects must not be linked. */
  reasons: string[];
  /** The first dependency whose interface is among the reasons. */
  changedInterface?: ChangedInterface;
}

export interface Verdict extends Mismatch {
  build: PublishedBuild;
  doubts: Doubt[];
}

/** A package in the program that uses it. */
export interface Use {
  program: Package;
  own: Surface;
  /** Its dependencies, direct or not. */
  others(): Promise<Surface[]>;
  /** From pkg-config: for the whole program, and for this package with its dependencies. */
  systemFlags: { all: readonly string[]; own: readonly string[] };
  machineWith(systemFlags: readonly string[]): Promise<Machine>;
  /** Nothing if they cannot be downloaded now, and the source is at hand. */
  objectsOf(build: PublishedBuild): Promise<Stored> | undefined;
  /** Absent if there is none, or if it cannot be downloaded now. */
  source?(): Promise<Stored>;
  /** Limits how many layouts are checked at once. */
  compiles: Limiter;
  jobs: number;
}

function readPart<T>(
  { folder, paths }: Stored,
  name: string,
  parse: (text: string, where: string) => T,
): T | undefined {
  const path = join(folder, name);
  return paths.includes(name) ? parse(readFileSync(path, "utf8"), path) : undefined;
}

/** Compares a build's identity with the one that it would get here, with some flags from pkg-config. */
class IdentityCheck {
  private readonly identities = new Map<Machine, Promise<BuildIdentity>>();

  constructor(
    private readonly use: Use,
    private readonly build: PublishedBuild,
  ) {}

  private async identityOn(machine: Machine): Promise<BuildIdentity> {
    const others = await this.use.others();
    return await getOrCreate(this.identities, machine, () => identityOf(this.use.own, others, this.build, machine));
  }

  async compareWith(systemFlags: readonly string[], built: BuildIdentity = this.build): Promise<Mismatch> {
    const machine = await this.use.machineWith(systemFlags);
    const reasons = abiDifferences(built.abi, machine.abi);
    if (reasons.length > 0) return { reasons };
    const wanted = await this.identityOn(machine);
    return { reasons: differences(built, wanted), changedInterface: changedInterfaces(built, wanted)[0] };
  }

  /**
   * The objects were compiled with the flags of their `[system]` libraries too, which an index line leaves out. Where
   * the archive does not say what those did, the same libraries' flags on this machine stand in for them.
   */
  async actualIdentity(conditions: Conditions | undefined): Promise<BuildIdentity> {
    const { use, build } = this;
    if (conditions) return { ...build, abi: conditions.abi, macros: conditions.macros };
    if ((await this.compareWith([])).reasons.length > 0) return build;
    const { abi, macros } = await this.identityOn(await use.machineWith(use.systemFlags.own));
    return { ...build, abi: { ...build.abi, exact: abi.exact }, macros };
  }
}

async function judgeLayout(
  use: Use,
  build: PublishedBuild,
  objects: Stored,
  conditions?: Conditions,
): Promise<LayoutVerdict> {
  const machine = await use.machineWith(use.systemFlags.all);
  const isAlike = conditions
    ? conditions.layoutSettings !== undefined && conditions.layoutSettings === layoutSettings(machine)
    : isBuiltAlike(build, machine);
  if (isAlike) return { differences: [] };
  const { own, program, jobs } = use;
  const { toolchain } = machine;
  const others = await use.others();
  const packages = [own, ...others].map((each) => each.package);
  const subject: Subject = { toolchain, program, packages, files: sharedFiles(own, others, build), jobs };
  if (conditions) {
    const recorded = (): BuiltLayout =>
      readPart(objects, LAYOUT_FILE, parseLayout) ?? { gap: "the layout of its types could not be recorded" };
    return await checkLayout(subject, machine, build.archive, recorded);
  }
  // Only the definitions could tell which instances of its templates the objects use, so the source is the safer choice.
  if (use.source && namesSpelledIn(subject.files).has("template"))
    return { differences: [], gap: "it does not record the layout of its templates' instances" };
  const compiler = await findPublishersCompiler(build.compiler, toolchain.compiler, program.root);
  return await checkLayout(subject, machine, [build.archive, compiler?.identity], () =>
    reconstructLayout(subject, build, compiler),
  );
}

export async function judgeBuild(use: Use, build: PublishedBuild): Promise<Verdict> {
  const { all, own } = use.systemFlags;
  const refused = (mismatch: Mismatch): Verdict => ({ ...mismatch, build, doubts: [] });
  const identity = new IdentityCheck(use, build);
  const byIndex = await identity.compareWith(all);
  // The difference may come from the package's own system libraries, which only its archive accounts for.
  if (byIndex.reasons.length > 0 && (own.length === 0 || (await identity.compareWith([])).reasons.length > 0))
    return refused(byIndex);
  const objects = await use.objectsOf(build);
  if (!objects) return refused({ reasons: ["its objects have not been downloaded"] });
  const conditions = readPart(objects, CONDITIONS_FILE, parseConditions);
  const byArchive = await identity.compareWith(all, await identity.actualIdentity(conditions));
  if (byArchive.reasons.length > 0) return refused(byArchive);

  const [machine, place] = [await use.machineWith(all), { cwd: use.program.root, ownSystemFlags: own }];
  const doubts = conditions
    ? await definitionDoubts(conditions.definitions, use.own.package, machine, place)
    : await unrecordedDoubts(build, use.source, use.own.package, machine, place);
  if (doubts.length > 0 && use.source) return { build, reasons: [], doubts };
  const { differences, gap } = await use.compiles.run(() => judgeLayout(use, build, objects, conditions));
  return { build, reasons: differences, doubts: gap ? [...doubts, { text: gap, isWarning: true }] : doubts };
}
