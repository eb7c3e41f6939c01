// Decides for each resolved package whether its prebuilt objects are safe to link, and fetches what the build needs.
import { join } from "node:path";
import { withBuild } from "../../build/build.ts";
import { systemLibrariesOf } from "../../build/libraries/system.ts";
import type { BuildRequest } from "../../build/request.ts";
import { configurationOf } from "../../build/toolchain.ts";
import type { Configuration } from "../../project/configuration.ts";
import { NO_PROGRAMS } from "../../project/discover.ts";
import { describePackage, type Package, packageOf } from "../../project/package.ts";
import { targetFolder } from "../../project/project.ts";
import { allInOrder, getOrCreate, Limiter } from "../../support/concurrency.ts";
import { fail, ignoreFailure, present, warning } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import { pkgConfigQuery, type SystemLibrary, systemCompileFlags } from "../../toolchain/pkg-config.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { readFiles, type Unpacked } from "../fetching/store.ts";
import { declarationFiles } from "../interface/declarations.ts";
import { libraryInterface } from "../interface/library.ts";
import { isOnlyHeaders, type PublishedBuild, type Release } from "../registries/format.ts";
import { LOCK_FILE } from "../resolving/lockfile.ts";
import type { Resolution, ResolvedRelease } from "../resolving/resolution.ts";
import { type Compatibility, checkCompatibility, type PackageUse } from "./compatibility.ts";
import { type CompilerSetup, inspectSetup, type PackageInterface } from "./identity.ts";
import { cachedInterfaceSummary, type FileSummary, summarizeInterface } from "./interface.ts";
import { interfaceAmong, interfacePackage, sourcePackage, withObjects } from "./published.ts";
import { buildOfVariant, featureOptions } from "./variants.ts";

export type ProviderSettings = Pick<BuildRequest, "toolchain" | "jobs" | "reporter" | "isOffline">;

/** A release's declarations for this program's features and target, or else those that it was first published with. */
interface PublishedInterface {
  package: Package;
  files(): FileSummary[];
  /** Whether they may be wrong for this program, and the source is there to be used instead. */
  prefersSource: boolean;
}

/** What its publisher can do about a release that has no fitting build for these features. */
function remedyFor(release: Release, features: readonly string[] | undefined): string {
  if (release.library) return `\`lev publish --library ${release.name} --add-build\` with your settings`;
  return `\`lev publish --add-build${release.features ? ` ${featureOptions(features)}` : ""}\` or to publish the source`;
}

export class Provider {
  private readonly published = new Map<string, Promise<PublishedInterface>>();
  private readonly declared = new Map<string, Promise<Package>>();
  private readonly interfaces = new Map<string, Promise<PackageInterface>>();
  private readonly installed = new Map<ContentHash, Promise<Unpacked>>();
  private readonly loweringQueue = new Limiter(1);
  private readonly compiles: Limiter;
  private readonly setups = new Map<string, Promise<CompilerSetup>>();
  private readonly systemFlags = new Map<string, Promise<string[]>>();

  constructor(
    private readonly resolution: Resolution,
    private readonly fetcher: Fetcher,
    private readonly settings: ProviderSettings,
    /** Where the compiler runs. */
    private readonly root: string,
  ) {
    this.compiles = new Limiter(settings.jobs);
  }

  /** Inspects the compiler with these pkg-config flags, followed by the build's own flags. */
  setup(systemFlags: readonly string[]): Promise<CompilerSetup> {
    const { toolchain } = this.settings;
    return getOrCreate(this.setups, JSON.stringify(systemFlags), () =>
      inspectSetup({ ...toolchain, flags: [...systemFlags, ...toolchain.flags] }, this.root),
    );
  }

  /** The compile flags of the installed and ordinary libraries of a package, of `names` and of all that those depend on. */
  async systemFlagsFor(own: Package, names = own.dependencies): Promise<string[]> {
    const packages = [
      own,
      ...(await allInOrder(this.allDependencies(own, names).map((name) => this.declarationsOf(name)))),
    ];
    const { compiler, linkFlags } = this.settings.toolchain;
    const flagsOf = (library: SystemLibrary): Promise<string[]> =>
      getOrCreate(this.systemFlags, pkgConfigQuery(library), () => systemCompileFlags(library, compiler, linkFlags));
    const installed = await allInOrder(packages.flatMap(systemLibrariesOf).map(flagsOf));
    return [...packages.toReversed().flatMap(({ library }) => library?.compileFlags ?? []), ...installed.flat()];
  }

  private allDependencies(own: Package, names = own.dependencies): string[] {
    return this.resolution.closure(names).filter((name) => name !== own.name);
  }

  /** The packages to build `own` with: its direct dependencies `names`, and all that those depend on. */
  packagesFor(own: Package, names = own.dependencies): Promise<Package[]> {
    return allInOrder(this.allDependencies(own, names).map((name) => this.provide(name, own, names)));
  }

  /** The dependencies' declarations only, which are enough to lower `own` but not to link it. */
  declarationsFor(own: Package): Promise<Package[]> {
    return allInOrder(this.allDependencies(own).map((name) => this.declarationsOf(name)));
  }

  interfacesFor(own: Package): Promise<PackageInterface[]> {
    const names = this.allDependencies(own).sort();
    return allInOrder(names.map((name) => this.interfaceOf(name)));
  }

  private configurationOf(name: string): Configuration {
    return configurationOf(this.settings.toolchain, this.resolution.featuresOf(name));
  }

  /** Adds to a package what only the resolution knows of it. */
  private resolved(found: Package, name: string): Package {
    const { resolution } = this;
    const dependencies = Object.keys(resolution.dependenciesOf(name));
    return { ...found, dependencies, features: resolution.featuresOf(name), mayRunCode: resolution.mayRunCode(name) };
  }

  private async sourceOf(chosen: ResolvedRelease): Promise<Package> {
    const { release } = chosen;
    const stored = await this.install(chosen, present(release.source, "source"));
    return this.resolved(sourcePackage(release, stored, this.configurationOf(release.name)), release.name);
  }

  private install(chosen: ResolvedRelease, hash: ContentHash): Promise<Unpacked> {
    return getOrCreate(this.installed, hash, () => this.fetcher.install(this.fetcher.archiveOf(chosen, hash)));
  }

  private isAvailable(hash: ContentHash | undefined): boolean {
    return hash !== undefined && (!this.settings.isOffline || this.fetcher.hasArchive(hash));
  }

  /** A build with this program's features and target. One that the registry has gained since is added to the lock. */
  private async buildOfVariant(chosen: ResolvedRelease): Promise<PublishedBuild | undefined> {
    const [features, { abi }] = [this.resolution.featuresOf(chosen.release.name), await this.setup([])];
    const locked = chosen.release.builds.filter((build) => chosen.builds.includes(build.archive));
    const found = buildOfVariant(locked, features, abi.exact.target);
    if (found || this.fetcher.options.locked) return found;
    const release = await this.latest(chosen);
    const added = buildOfVariant(release.builds, features, abi.exact.target);
    if (added) Object.assign(chosen, { release, builds: release.builds.map((build) => build.archive) });
    return added;
  }

  private publishedInterfaceOf(chosen: ResolvedRelease): Promise<PublishedInterface> {
    return getOrCreate(this.published, chosen.release.name, async () => {
      const hasVariants = chosen.release.format > 1 && chosen.release.builds.length > 0;
      const build = hasVariants ? await this.buildOfVariant(chosen) : undefined;
      const { release } = chosen;
      const isOwn = build?.hasInterface && (this.isAvailable(build.archive) || !this.isAvailable(release.source));
      const hash = isOwn ? build.archive : release.interface;
      const archive = await this.install(chosen, hash);
      const stored = isOwn ? interfaceAmong(archive) : archive;
      return {
        package: this.resolved(interfacePackage(release, stored, this.configurationOf(release.name)), release.name),
        files: () => cachedInterfaceSummary(hash, () => readFiles(stored)),
        prefersSource:
          hasVariants && !isOwn && (!build || build.hasInterface === true) && this.isAvailable(release.source),
      };
    });
  }

  private declarationsOf(name: string): Promise<Package> {
    return getOrCreate(this.declared, name, async () => {
      const { resolution, settings, root } = this;
      const [library, local] = [resolution.libraries.get(name), resolution.local.get(name)];
      if (library) {
        const { libraryPackage } = await import("../../build/libraries/library.ts");
        return await libraryPackage({ ...library, mayRunCode: resolution.mayRunCode(name) }, { ...settings, root });
      }
      if (local)
        return this.resolved(
          { ...packageOf(local.project, this.configurationOf(name)), isLocal: !local.checkout },
          name,
        );
      const chosen = present(resolution.releases.get(name), name);
      const published = await this.publishedInterfaceOf(chosen);
      return published.prefersSource ? await this.sourceOf(chosen) : published.package;
    });
  }

  private interfaceOf(name: string): Promise<PackageInterface> {
    return getOrCreate(this.interfaces, name, async () => {
      const own = await this.declarationsOf(name);
      const chosen = this.resolution.libraries.has(name) ? undefined : this.resolution.releases.get(name);
      const published = chosen && (await this.publishedInterfaceOf(chosen));
      if (published?.package === own) return { package: own, files: published.files() };
      if (own.library) return { package: own, files: summarizeInterface(libraryInterface(own).files) };
      // A package that comes as source has no published interface, so the one that it would publish is generated here.
      const request = {
        ...this.settings,
        packages: [own, ...(await this.declarationsFor(own))],
        folder: join(targetFolder(this.fetcher.home), "package"),
        member: name.replaceAll("::", "."),
        isDependency: true,
        isStrict: false,
      };
      const { files } = await this.loweringQueue.run(() => withBuild(request, NO_PROGRAMS, declarationFiles));
      return { package: own, files: summarizeInterface(files) };
    });
  }

  private async useOf(chosen: ResolvedRelease, program: Package, names: string[]): Promise<PackageUse> {
    const { source } = chosen.release;
    const published = await this.publishedInterfaceOf(chosen);
    const own = { package: published.package, files: published.files() };
    const hasSource = source !== undefined && this.isAvailable(source);
    return {
      program,
      own,
      others: () => this.interfacesFor(own.package),
      systemFlags: { all: await this.systemFlagsFor(program, names), own: await this.systemFlagsFor(own.package) },
      setupWith: (flags) => this.setup(flags),
      objectsOf: ({ archive }) => (hasSource && !this.isAvailable(archive) ? undefined : this.install(chosen, archive)),
      source: hasSource ? () => this.install(chosen, source) : undefined,
      compiles: this.compiles,
      jobs: this.settings.jobs,
    };
  }

  /** Checks the builds in order, and stops at the first that is compatible and has no risks. */
  private async checkBuilds(use: PackageUse, builds: readonly PublishedBuild[]): Promise<Compatibility[]> {
    const results: Compatibility[] = [];
    for (const build of builds) {
      const result = await checkCompatibility(use, build);
      results.push(result);
      if (result.reasons.length + result.risks.length === 0) break;
    }
    return results;
  }

  /** The release with any builds added since it was locked. If its source is on disk, a cached index is enough. */
  private async latest({ release, registry }: ResolvedRelease): Promise<Release> {
    const allowCached = release.source !== undefined && this.fetcher.hasArchive(release.source);
    if (this.fetcher.vendored?.has(release.interface) && allowCached) return release;
    try {
      const listings = await (await this.fetcher.registries.open(registry)).listings(release.name, allowCached);
      const now = listings.find(({ version }) => version === release.version)?.release();
      return now?.interface === release.interface && now.source === release.source ? now : release;
    } catch (thrown) {
      return ignoreFailure(thrown) ?? release;
    }
  }

  private async chooseBuild(
    chosen: ResolvedRelease,
    use: PackageUse,
  ): Promise<{ usable?: Compatibility; closest?: Compatibility; problems: string[] }> {
    const { name } = chosen.release;
    const isLocked = (build: PublishedBuild): boolean => chosen.builds.includes(build.archive);
    const hasOtherFeatures = ({ build }: Compatibility): boolean =>
      !Bun.deepEquals(build.features ?? [], this.resolution.featuresOf(name));
    const closestFirst = (results: Compatibility[]): Compatibility[] =>
      results.toSorted(
        (left, right) =>
          Number(hasOtherFeatures(left)) - Number(hasOtherFeatures(right)) ||
          left.reasons.length - right.reasons.length ||
          left.risks.length - right.risks.length,
      );
    const usableIn = (results: Compatibility[]): Compatibility | undefined =>
      closestFirst(results).find(({ reasons, risks }) => reasons.length === 0 && (risks.length === 0 || !use.source));
    const locked = await this.checkBuilds(use, chosen.release.builds.filter(isLocked));
    if (usableIn(locked)) return { usable: usableIn(locked), problems: [] };
    const release = await this.latest(chosen);
    const added = release.builds.filter((build) => !isLocked(build));
    const later = await this.checkBuilds(use, added);
    if (usableIn(later) && !this.fetcher.options.locked) {
      Object.assign(chosen, { release, builds: release.builds.map((build) => build.archive) });
      return { usable: usableIn(later), problems: [] };
    }
    const rejected = closestFirst([...locked, ...later]);
    const problems = rejected.map((result) => {
      const { build, reasons, risks } = result;
      const objections = reasons.length > 0 ? reasons : risks.map(({ text }) => text);
      return usableIn([result])
        ? `a build that fits is not in ${LOCK_FILE}; \`lev update ${name}\` adds it`
        : `the build made with ${build.compiler} for ${build.abi.exact.target} does not fit: ${objections.join("; ")}`;
    });
    return { closest: rejected[0], problems };
  }

  private reportRisks(release: Release, { risks }: Compatibility): void {
    const notes = risks.filter((risk) => risk.isWarning).map(({ text }) => ({ message: text }));
    if (notes.length === 0) return;
    const hint = release.source
      ? "build once without `--offline`, so that lev can download its source"
      : `build with the same settings, or ask its publisher to run ${remedyFor(release, this.resolution.featuresOf(release.name))}`;
    const message = `the prebuilt objects of ${describePackage(release)} may not behave as its source would here`;
    this.settings.reporter.report(warning(message, { notes, hint }));
  }

  private async provide(name: string, program: Package, names: string[]): Promise<Package> {
    const { resolution, settings } = this;
    const [declarations, chosen] = [await this.declarationsOf(name), resolution.releases.get(name)];
    if (!chosen || resolution.libraries.has(name) || isOnlyHeaders(chosen.release)) return declarations;
    const use = await this.useOf(chosen, program, names);
    const { usable, closest, problems } = await this.chooseBuild(chosen, use);
    const { release } = chosen;
    if (usable) {
      settings.reporter.detail("Using", `the prebuilt objects of ${describePackage(release)}`);
      this.reportRisks(release, usable);
      return withObjects(release, use.own.package, present(await use.objectsOf(usable.build), "objects"));
    }
    if (!release.source) {
      const other = closest?.changedInterface;
      const way = other
        ? `go back with \`lev update ${other.name} --precise ${other.version}\``
        : "build with the same settings";
      fail(`${describePackage(release)} has no prebuilt objects that are safe to link here, and no source`, {
        notes: problems.map((message) => ({ message })),
        hint: closest?.otherFeaturesOf
          ? `use ${closest.otherFeaturesOf} with the same features, or ask the publisher of ${name} to publish the source`
          : `${way}, or ask its publisher to run ${remedyFor(release, declarations.features)}`,
      });
    }
    const reason = problems[0] ?? "it has no prebuilt objects";
    settings.reporter.status("Using", `the source of ${describePackage(release)}: ${reason}`);
    return await this.sourceOf(chosen);
  }
}
