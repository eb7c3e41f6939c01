// Checks one prebuilt build of a package against the user's compiler and flags, cheapest step first: its index line,
// then conditions.json in its archive, and last the layout of its types, which may take a compile.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Package } from "../../project/package.ts";
import { getOrCreate, type Limiter } from "../../support/concurrency.ts";
import { isSameTarget } from "../../support/triple.ts";
import { abiDifferences } from "../../toolchain/abi.ts";
import type { Unpacked } from "../fetching/store.ts";
import {
  CONDITIONS_FILE,
  type Conditions,
  LAYOUT_FILE,
  type PublishedBuild,
  parseConditions,
  parseLayout,
} from "../registries/format.ts";
import { definitionRisks, type Risk, unrecordedRisks } from "./definitions.ts";
import {
  type BuildIdentity,
  type ChangedInterface,
  type CompilerSetup,
  changedFeatures,
  changedInterfaces,
  differences,
  featureDifference,
  identityOf,
  type PackageInterface,
  sharedFiles,
} from "./identity.ts";
import {
  type BuiltLayout,
  checkLayout,
  type LayoutResult,
  layoutSettings,
  layoutSettingsWithNdebug,
} from "./layout/check.ts";
import { type LayoutInput, namesReferencedIn } from "./layout/measure.ts";
import { findPublishersCompiler, hasSameLayoutSettings, reconstructLayout } from "./layout/unrecorded.ts";

interface Mismatch {
  /** Why the objects must not be linked. */
  reasons: string[];
  /** The first dependency whose interface is among the reasons. */
  changedInterface?: ChangedInterface;
  /** The first dependency that has other features, although its version is the same. */
  otherFeaturesOf?: string;
}

export interface Compatibility extends Mismatch {
  build: PublishedBuild;
  risks: Risk[];
}

/** A package, and how the program that uses it is built. */
export interface PackageUse {
  program: Package;
  own: PackageInterface;
  /** Its dependencies, direct or not. */
  others(): Promise<PackageInterface[]>;
  /** The flags from pkg-config: for the whole program, and for this package with its dependencies. */
  systemFlags: { all: readonly string[]; own: readonly string[] };
  setupWith(systemFlags: readonly string[]): Promise<CompilerSetup>;
  /** Fetches a build's objects. Undefined if that is impossible offline and the source is available instead. */
  objectsOf(build: PublishedBuild): Promise<Unpacked> | undefined;
  /** Fetches the source. Absent if it is not published, or cannot be had offline. */
  source?(): Promise<Unpacked>;
  /** Limits how many layouts are checked at once. */
  compiles: Limiter;
  jobs: number;
}

function readPart<T>(
  { folder, paths }: Unpacked,
  name: string,
  parse: (text: string, where: string) => T,
): T | undefined {
  const path = join(folder, name);
  return paths.includes(name) ? parse(readFileSync(path, "utf8"), path) : undefined;
}

/**
 * Compares a build's identity with the one that it would have if it were compiled here, with given pkg-config flags.
 */
class IdentityCheck {
  private readonly identities = new Map<CompilerSetup, Promise<BuildIdentity>>();

  constructor(
    private readonly use: PackageUse,
    private readonly build: PublishedBuild,
  ) {}

  private async identityWith(setup: CompilerSetup): Promise<BuildIdentity> {
    const others = await this.use.others();
    return await getOrCreate(this.identities, setup, () => identityOf(this.use.own, others, this.build, setup));
  }

  async compareWith(systemFlags: readonly string[], built: BuildIdentity = this.build): Promise<Mismatch> {
    const setup = await this.use.setupWith(systemFlags);
    const reasons = abiDifferences(built.abi, setup.abi);
    if (reasons.length > 0) return { reasons };
    const wanted = await this.identityWith(setup);
    const [changed] = changedFeatures(built, wanted);
    const cause = changed?.isSameVersion
      ? { otherFeaturesOf: changed.name }
      : { changedInterface: changed ?? changedInterfaces(built, wanted)[0] };
    return { reasons: differences(built, wanted), ...cause };
  }

  /**
   * The objects were also compiled with the pkg-config flags of their `[system]` libraries, which an index line leaves
   * out. If the archive has no conditions.json to say what those changed, this machine's flags for them are assumed.
   */
  async actualIdentity(conditions: Conditions | undefined): Promise<BuildIdentity> {
    const { use, build } = this;
    if (conditions) return { ...build, abi: conditions.abi, macros: conditions.macros };
    if ((await this.compareWith([])).reasons.length > 0) return build;
    const { abi, macros } = await this.identityWith(await use.setupWith(use.systemFlags.own));
    return { ...build, abi: { ...build.abi, exact: abi.exact }, macros };
  }
}

async function checkBuildLayout(
  use: PackageUse,
  build: PublishedBuild,
  objects: Unpacked,
  conditions?: Conditions,
): Promise<LayoutResult> {
  const setup = await use.setupWith(use.systemFlags.all);
  const hasSameSettings = conditions
    ? conditions.layoutSettings !== undefined &&
      [layoutSettings(setup), layoutSettingsWithNdebug(setup)].includes(conditions.layoutSettings)
    : hasSameLayoutSettings(build, setup);
  if (hasSameSettings) return { differences: [] };
  const { own, program, jobs } = use;
  const { toolchain } = setup;
  const others = await use.others();
  const packages = [own, ...others].map((each) => each.package);
  const subject: LayoutInput = { toolchain, program, packages, files: sharedFiles(own, others, build), jobs };
  if (conditions) {
    const recorded = (): BuiltLayout =>
      readPart(objects, LAYOUT_FILE, parseLayout) ?? { caveat: "the layout of its types could not be recorded" };
    return await checkLayout(subject, setup, build.archive, recorded);
  }
  // Only the definitions show which template instantiations the objects use, so building the source is safer.
  if (use.source && namesReferencedIn(subject.files).has("template"))
    return { differences: [], caveat: "it does not record the layout of its templates' instances" };
  const compiler = await findPublishersCompiler(build.compiler, toolchain.compiler, program.root);
  return await checkLayout(subject, setup, [build.archive, compiler?.identity], () =>
    reconstructLayout(subject, build, compiler),
  );
}

export async function checkCompatibility(use: PackageUse, build: PublishedBuild): Promise<Compatibility> {
  const { all, own } = use.systemFlags;
  const refused = (mismatch: Mismatch): Compatibility => ({ ...mismatch, build, risks: [] });
  const features = featureDifference("its features", build.features, use.own.package.features);
  if (features.length > 0) return refused({ reasons: features });
  if (build.fitsAnyAbi) {
    const [there = "", here = ""] = [build.abi.exact.target, (await use.setupWith([])).abi.exact.target];
    const reasons = isSameTarget(there, here) ? [] : [`target is \`${there}\` there and \`${here}\` here`];
    return { build, reasons, risks: [] };
  }
  const identity = new IdentityCheck(use, build);
  const byIndex = await identity.compareWith(all);
  // The difference may come from the package's own `[system]` flags, whose effect only its archive records.
  if (byIndex.reasons.length > 0 && (own.length === 0 || (await identity.compareWith([])).reasons.length > 0))
    return refused(byIndex);
  const objects = await use.objectsOf(build);
  if (!objects) return refused({ reasons: ["its objects have not been downloaded"] });
  const conditions = readPart(objects, CONDITIONS_FILE, parseConditions);
  const byArchive = await identity.compareWith(all, await identity.actualIdentity(conditions));
  if (byArchive.reasons.length > 0) return refused(byArchive);

  const [setup, site] = [await use.setupWith(all), { cwd: use.program.root, ownSystemFlags: own }];
  const risks = conditions
    ? await definitionRisks(conditions.definitions, use.own.package, setup, site)
    : await unrecordedRisks(build, use.source, use.own.package, setup, site);
  if (risks.length > 0 && use.source) return { build, reasons: [], risks };
  const { differences, caveat } = await use.compiles.run(() => checkBuildLayout(use, build, objects, conditions));
  return {
    build,
    reasons: differences,
    risks: caveat ? [...risks, { text: caveat, isWarning: true }] : risks,
  };
}
