// Decides for each resolved package whether its prebuilt objects are safe to link, and fetches what the build needs.
import { join } from "node:path";
import { withBuild } from "../../build/build.ts";
import { type BuildRequest, systemLibrariesOf } from "../../build/session.ts";
import { describePackage, type Package, packageOf } from "../../project/package.ts";
import { targetFolder } from "../../project/project.ts";
import { allInOrder, getOrCreate, Limiter } from "../../support/concurrency.ts";
import { Failure, fail, present, warning } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import { pkgConfigQuery, type SystemLibrary, systemCompileFlags } from "../../toolchain/pkg-config.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { readFiles, type Stored } from "../fetching/store.ts";
import { declarationFiles } from "../interface/declarations.ts";
import type { PublishedBuild, Release } from "../registries/format.ts";
import { LOCK_FILE } from "../resolving/lockfile.ts";
import type { Chosen, Resolution } from "../resolving/resolution.ts";
import { judgeBuild, type Use, type Verdict } from "./compatibility.ts";
import { examineMachine, type Machine, type Surface } from "./identity.ts";
import { cachedInterfaceFacts, interfaceFacts } from "./interface.ts";
import { interfacePackage, sourcePackage, withObjects } from "./published.ts";

export type ProviderSettings = Pick<BuildRequest, "toolchain" | "jobs" | "reporter" | "isOffline">;

export class Provider {
  private readonly declared = new Map<string, Promise<Package>>();
  private readonly surfaces = new Map<string, Promise<Surface>>();
  private readonly installed = new Map<ContentHash, Promise<Stored>>();
  private readonly lowering = new Limiter(1);
  private readonly compiles: Limiter;
  private readonly machines = new Map<string, Promise<Machine>>();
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

  /** The compiler with the build's flags, after these from pkg-config. */
  machine(systemFlags: readonly string[]): Promise<Machine> {
    const { toolchain } = this.settings;
    return getOrCreate(this.machines, JSON.stringify(systemFlags), () =>
      examineMachine({ ...toolchain, flags: [...systemFlags, ...toolchain.flags] }, this.root),
    );
  }

  /** The compile flags that pkg-config gives for a package and those of its dependencies that take part. */
  async systemFlagsFor(own: Package, names = own.dependencies): Promise<string[]> {
    const packages = [own, ...(await allInOrder(this.below(own, names).map((name) => this.declarationsOf(name))))];
    const { compiler, linkFlags } = this.settings.toolchain;
    const flagsOf = (library: SystemLibrary): Promise<string[]> =>
      getOrCreate(this.systemFlags, pkgConfigQuery(library), () => systemCompileFlags(library, compiler, linkFlags));
    return (await allInOrder(packages.flatMap(systemLibrariesOf).map(flagsOf))).flat();
  }

  /** The dependencies of a package, direct or not. */
  private below(own: Package, names = own.dependencies): string[] {
    return this.resolution.closure(names).filter((name) => name !== own.name);
  }

  /** What a build of `own` needs beside it, given the dependencies that take part. */
  packagesFor(own: Package, names = own.dependencies): Promise<Package[]> {
    return allInOrder(this.below(own, names).map((name) => this.provide(name, own, names)));
  }

  /** Enough to lower `own`, though not to link it. */
  declarationsFor(own: Package): Promise<Package[]> {
    return allInOrder(this.below(own).map((name) => this.declarationsOf(name)));
  }

  surfacesFor(own: Package): Promise<Surface[]> {
    const names = this.below(own).sort();
    return allInOrder(names.map((name) => this.surfaceOf(name)));
  }

  private declarationsOf(name: string): Promise<Package> {
    return getOrCreate(this.declared, name, async () => {
      const { profile } = this.settings.toolchain;
      const local = this.resolution.local.get(name);
      if (local) return { ...packageOf(local.project, profile), isLocal: !local.checkout };
      const chosen = present(this.resolution.releases.get(name), name);
      return interfacePackage(chosen.release, await this.fetcher.install(this.fetcher.partOf(chosen)), profile);
    });
  }

  private surfaceOf(name: string): Promise<Surface> {
    return getOrCreate(this.surfaces, name, async () => {
      const own = await this.declarationsOf(name);
      const chosen = this.resolution.releases.get(name);
      if (chosen) {
        const stored = await this.fetcher.install(this.fetcher.partOf(chosen));
        return { package: own, files: cachedInterfaceFacts(chosen.release.interface, () => readFiles(stored)) };
      }
      // A folder has no published interface, so the one that it would have is made here.
      const request = {
        ...this.settings,
        packages: [own, ...(await this.declarationsFor(own))],
        folder: join(targetFolder(this.fetcher.home), "package"),
        member: name.replaceAll("::", "."),
        isDependency: true,
        isStrict: false,
      };
      const { files } = await this.lowering.run(() =>
        withBuild(
          request,
          () => false,
          (build) => declarationFiles(build),
        ),
      );
      return { package: own, files: interfaceFacts(files) };
    });
  }

  private async useOf(chosen: Chosen, program: Package, names: string[]): Promise<Use> {
    const { fetcher, settings } = this;
    const { name, source } = chosen.release;
    const own = await this.surfaceOf(name);
    const isAvailable = (hash: ContentHash): boolean => !settings.isOffline || fetcher.isAtHand(hash);
    const install = (hash: ContentHash): Promise<Stored> =>
      getOrCreate(this.installed, hash, () => fetcher.install(fetcher.partOf(chosen, hash)));
    const hasSource = source !== undefined && isAvailable(source);
    return {
      program,
      own,
      others: () => this.surfacesFor(own.package),
      systemFlags: { all: await this.systemFlagsFor(program, names), own: await this.systemFlagsFor(own.package) },
      machineWith: (flags) => this.machine(flags),
      objectsOf: ({ archive }) => (hasSource && !isAvailable(archive) ? undefined : install(archive)),
      source: hasSource ? () => install(source) : undefined,
      compiles: this.compiles,
      jobs: settings.jobs,
    };
  }

  /** Stops at the first build against which nothing speaks. */
  private async judge(use: Use, builds: readonly PublishedBuild[]): Promise<Verdict[]> {
    const verdicts: Verdict[] = [];
    for (const build of builds) {
      const verdict = await judgeBuild(use, build);
      verdicts.push(verdict);
      if (verdict.reasons.length + verdict.doubts.length === 0) break;
    }
    return verdicts;
  }

  /** The release with the builds that were added since it was locked. With the source at hand, no news is needed. */
  private async latest({ release, registry }: Chosen): Promise<Release> {
    const mayBeOld = release.source !== undefined && this.fetcher.isAtHand(release.source);
    if (this.fetcher.vendored?.has(release.interface) && mayBeOld) return release;
    try {
      const listings = await (await this.fetcher.registries.open(registry)).listings(release.name, mayBeOld);
      const now = listings.find(({ version }) => version === release.version)?.release();
      return now?.interface === release.interface && now.source === release.source ? now : release;
    } catch (thrown) {
      if (thrown instanceof Failure) return release;
      throw thrown;
    }
  }

  private async chooseBuild(
    chosen: Chosen,
    use: Use,
  ): Promise<{ fitting?: Verdict; closest?: Verdict; problems: string[] }> {
    const { name } = chosen.release;
    const isLocked = (build: PublishedBuild): boolean => chosen.builds.includes(build.archive);
    const closestFirst = (verdicts: Verdict[]): Verdict[] =>
      verdicts.toSorted(
        (left, right) => left.reasons.length - right.reasons.length || left.doubts.length - right.doubts.length,
      );
    const fittingIn = (verdicts: Verdict[]): Verdict | undefined =>
      closestFirst(verdicts).find(
        ({ reasons, doubts }) => reasons.length === 0 && (doubts.length === 0 || !use.source),
      );
    const locked = await this.judge(use, chosen.release.builds.filter(isLocked));
    if (fittingIn(locked)) return { fitting: fittingIn(locked), problems: [] };
    const release = await this.latest(chosen);
    const added = release.builds.filter((build) => !isLocked(build));
    const later = await this.judge(use, added);
    if (fittingIn(later) && !this.fetcher.options.locked) {
      Object.assign(chosen, { release, builds: release.builds.map((build) => build.archive) });
      return { fitting: fittingIn(later), problems: [] };
    }
    const rejected = closestFirst([...locked, ...later]);
    const problems = rejected.map((verdict) => {
      const { build, reasons, doubts } = verdict;
      const objections = reasons.length > 0 ? reasons : doubts.map(({ text }) => text);
      return fittingIn([verdict])
        ? `a build that fits is not in ${LOCK_FILE}; \`lev update ${name}\` adds it`
        : `the build made with ${build.compiler} for ${build.abi.exact.target} does not fit: ${objections.join("; ")}`;
    });
    return { closest: rejected[0], problems };
  }

  private reportDoubts(release: Release, { doubts }: Verdict): void {
    const notes = doubts.filter((doubt) => doubt.isWarning).map(({ text }) => ({ message: text }));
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
    const { fitting, closest, problems } = await this.chooseBuild(chosen, use);
    const { release } = chosen;
    if (fitting) {
      settings.reporter.detail("Using", `the prebuilt objects of ${describePackage(release)}`);
      this.reportDoubts(release, fitting);
      return withObjects(release, declarations, present(await use.objectsOf(fitting.build), "objects"));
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
    const source = await fetcher.install(fetcher.partOf(chosen, release.source));
    return sourcePackage(release, source, settings.toolchain.profile);
  }
}
