// Decides for each resolved package whether its prebuilt objects are safe to link, and fetches what the build needs.
import { join } from "node:path";
import { withBuild } from "../../build/build.ts";
import { systemLibrariesOf } from "../../build/libraries/system.ts";
import type { BuildRequest } from "../../build/request.ts";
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
import type { PublishedBuild, Release } from "../registries/format.ts";
import { LOCK_FILE } from "../resolving/lockfile.ts";
import type { Resolution, ResolvedRelease } from "../resolving/resolution.ts";
import { type Compatibility, checkCompatibility, type PackageUse } from "./compatibility.ts";
import { type CompilerSetup, inspectSetup, type PackageInterface } from "./identity.ts";
import { cachedInterfaceSummary, summarizeInterface } from "./interface.ts";
import { interfacePackage, sourcePackage, withObjects } from "./published.ts";

export type ProviderSettings = Pick<BuildRequest, "toolchain" | "jobs" | "reporter" | "isOffline">;

export class Provider {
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

  /** The compile flags that pkg-config gives for a package, for `names` and for all that those depend on. */
  async systemFlagsFor(own: Package, names = own.dependencies): Promise<string[]> {
    const packages = [
      own,
      ...(await allInOrder(this.allDependencies(own, names).map((name) => this.declarationsOf(name)))),
    ];
    const { compiler, linkFlags } = this.settings.toolchain;
    const flagsOf = (library: SystemLibrary): Promise<string[]> =>
      getOrCreate(this.systemFlags, pkgConfigQuery(library), () => systemCompileFlags(library, compiler, linkFlags));
    return (await allInOrder(packages.flatMap(systemLibrariesOf).map(flagsOf))).flat();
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

  private declarationsOf(name: string): Promise<Package> {
    return getOrCreate(this.declared, name, async () => {
      const { profile } = this.settings.toolchain;
      const local = this.resolution.local.get(name);
      if (local) return { ...packageOf(local.project, profile), isLocal: !local.checkout };
      const chosen = present(this.resolution.releases.get(name), name);
      return interfacePackage(chosen.release, await this.fetcher.install(this.fetcher.archiveOf(chosen)), profile);
    });
  }

  private interfaceOf(name: string): Promise<PackageInterface> {
    return getOrCreate(this.interfaces, name, async () => {
      const own = await this.declarationsOf(name);
      const chosen = this.resolution.releases.get(name);
      if (chosen) {
        const stored = await this.fetcher.install(this.fetcher.archiveOf(chosen));
        return { package: own, files: cachedInterfaceSummary(chosen.release.interface, () => readFiles(stored)) };
      }
      // A path or git dependency has no published interface, so the one that it would publish is generated here.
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
    const { fetcher, settings } = this;
    const { name, source } = chosen.release;
    const own = await this.interfaceOf(name);
    const isAvailable = (hash: ContentHash): boolean => !settings.isOffline || fetcher.hasArchive(hash);
    const install = (hash: ContentHash): Promise<Unpacked> =>
      getOrCreate(this.installed, hash, () => fetcher.install(fetcher.archiveOf(chosen, hash)));
    const hasSource = source !== undefined && isAvailable(source);
    return {
      program,
      own,
      others: () => this.interfacesFor(own.package),
      systemFlags: { all: await this.systemFlagsFor(program, names), own: await this.systemFlagsFor(own.package) },
      setupWith: (flags) => this.setup(flags),
      objectsOf: ({ archive }) => (hasSource && !isAvailable(archive) ? undefined : install(archive)),
      source: hasSource ? () => install(source) : undefined,
      compiles: this.compiles,
      jobs: settings.jobs,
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
    const closestFirst = (results: Compatibility[]): Compatibility[] =>
      results.toSorted(
        (left, right) => left.reasons.length - right.reasons.length || left.risks.length - right.risks.length,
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
      : "build with the same settings, or ask its publisher to run `lev publish --add-build` or to publish the source";
    const message = `the prebuilt objects of ${describePackage(release)} may not behave as its source would here`;
    this.settings.reporter.report(warning(message, { notes, hint }));
  }

  private async provide(name: string, program: Package, names: string[]): Promise<Package> {
    const { fetcher, settings } = this;
    const [declarations, chosen] = [await this.declarationsOf(name), this.resolution.releases.get(name)];
    if (!chosen) return declarations;
    const use = await this.useOf(chosen, program, names);
    const { usable, closest, problems } = await this.chooseBuild(chosen, use);
    const { release } = chosen;
    if (usable) {
      settings.reporter.detail("Using", `the prebuilt objects of ${describePackage(release)}`);
      this.reportRisks(release, usable);
      return withObjects(release, declarations, present(await use.objectsOf(usable.build), "objects"));
    }
    if (!release.source) {
      const other = closest?.changedInterface;
      const way = other
        ? `go back with \`lev update ${other.name} --precise ${other.version}\``
        : "build with the same settings";
      fail(`${describePackage(release)} has no prebuilt objects that are safe to link here, and no source`, {
        notes: problems.map((message) => ({ message })),
        hint: `${way}, or ask its publisher to run \`lev publish --add-build\` or to publish the source`,
      });
    }
    const reason = problems[0] ?? "it has no prebuilt objects";
    settings.reporter.status("Using", `the source of ${describePackage(release)}: ${reason}`);
    const source = await fetcher.install(fetcher.archiveOf(chosen, release.source));
    return sourcePackage(release, source, settings.toolchain.profile);
  }
}
