// Decides for each resolved package whether its prebuilt objects are safe to link, and fetches what the build needs.
import { join } from "node:path";
import { withBuild } from "../../build/build.ts";
import type { BuildRequest } from "../../build/session.ts";
import { describePackage, type Package, packageOf } from "../../project/package.ts";
import { targetFolder } from "../../project/project.ts";
import { allInOrder, Limiter, remembered } from "../../support/concurrency.ts";
import { Failure, fail, present } from "../../support/diagnostic.ts";
import { abiDifferences } from "../../toolchain/abi.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { readFiles } from "../fetching/store.ts";
import { declarationFiles } from "../publishing/contents.ts";
import type { PublishedBuild, Release } from "../registries/format.ts";
import { LOCK_FILE } from "../resolving/lockfile.ts";
import type { Chosen, Resolution } from "../resolving/resolution.ts";
import { differences, examineMachine, identityOf, type Machine, type Surface } from "./identity.ts";
import { cachedInterfaceFacts, interfaceFacts } from "./interface.ts";
import { interfacePackage, sourcePackage, withObjects } from "./published.ts";

interface Verdict {
  build: PublishedBuild;
  reasons: string[];
}

export type ProviderSettings = Pick<BuildRequest, "toolchain" | "jobs" | "reporter" | "isOffline">;

export class Provider {
  private readonly declared = new Map<string, Promise<Package>>();
  private readonly surfaces = new Map<string, Promise<Surface>>();
  private readonly lowering = new Limiter(1);
  private examined: Promise<Machine> | undefined;

  constructor(
    private readonly resolution: Resolution,
    private readonly fetcher: Fetcher,
    private readonly settings: ProviderSettings,
    /** Where the compiler runs. */
    private readonly root: string,
  ) {}

  machine(): Promise<Machine> {
    this.examined ??= examineMachine(this.settings.toolchain, this.root);
    return this.examined;
  }

  /** The dependencies of a package, direct or not. */
  private below(own: Package, names = own.dependencies): string[] {
    return this.resolution.closure(names).filter((name) => name !== own.name);
  }

  /** What a build of `own` needs beside it, given the dependencies that take part. */
  packagesFor(own: Package, names = own.dependencies): Promise<Package[]> {
    return allInOrder(this.below(own, names).map((name) => this.provide(name)));
  }

  /** Enough to lower `own`, though not to link it. */
  declarationsFor(own: Package): Promise<Package[]> {
    return allInOrder(this.below(own).map((name) => this.declarationsOf(name)));
  }

  surfacesFor(own: Package): Promise<Surface[]> {
    return allInOrder(
      this.below(own)
        .sort()
        .map((name) => this.surfaceOf(name)),
    );
  }

  private declarationsOf(name: string): Promise<Package> {
    return remembered(this.declared, name, async () => {
      const { profile } = this.settings.toolchain;
      const local = this.resolution.local.get(name);
      if (local) return { ...packageOf(local.project, profile), isLocal: !local.checkout };
      const chosen = present(this.resolution.releases.get(name), name);
      return interfacePackage(chosen.release, await this.fetcher.install(this.fetcher.partOf(chosen)), profile);
    });
  }

  private surfaceOf(name: string): Promise<Surface> {
    return remembered(this.surfaces, name, async () => {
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
      const files = await this.lowering.run(() =>
        withBuild(
          request,
          () => false,
          (build) => declarationFiles(build),
        ),
      );
      return { package: own, files: interfaceFacts(files) };
    });
  }

  private async judge(name: string, builds: readonly PublishedBuild[]): Promise<Verdict[]> {
    const verdicts: Verdict[] = [];
    for (const build of builds) {
      const [machine, own] = await Promise.all([this.machine(), this.surfaceOf(name)]);
      let reasons = abiDifferences(build.abi, machine.abi);
      if (reasons.length === 0)
        reasons = differences(build, await identityOf(own, await this.surfacesFor(own.package), build, machine));
      verdicts.push({ build, reasons });
      if (reasons.length === 0) break;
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

  private async chooseBuild(chosen: Chosen): Promise<{ fitting?: PublishedBuild; problems: string[] }> {
    const { name } = chosen.release;
    const isLocked = (build: PublishedBuild): boolean => chosen.builds.includes(build.archive);
    const fittingIn = (verdicts: Verdict[]): PublishedBuild | undefined =>
      verdicts.find(({ reasons }) => reasons.length === 0)?.build;
    const locked = await this.judge(name, chosen.release.builds.filter(isLocked));
    if (fittingIn(locked)) return { fitting: fittingIn(locked), problems: [] };
    const release = await this.latest(chosen);
    const later = await this.judge(
      name,
      release.builds.filter((build) => !isLocked(build)),
    );
    if (fittingIn(later) && !this.fetcher.options.locked) {
      Object.assign(chosen, { release, builds: release.builds.map((build) => build.archive) });
      return { fitting: fittingIn(later), problems: [] };
    }
    const problems = [...locked, ...later]
      .sort((left, right) => left.reasons.length - right.reasons.length)
      .map(({ build: { compiler, abi }, reasons }) =>
        reasons.length > 0
          ? `the build made with ${compiler} for ${abi.exact.target} does not fit: ${reasons.join("; ")}`
          : `a build that fits is not in ${LOCK_FILE}; \`lev update ${name}\` adds it`,
      );
    return { problems };
  }

  private async provide(name: string): Promise<Package> {
    const { fetcher, settings } = this;
    const [declarations, chosen] = [await this.declarationsOf(name), this.resolution.releases.get(name)];
    if (!chosen) return declarations;
    const { fitting, problems } = await this.chooseBuild(chosen);
    const { release } = chosen;
    const isSourceCloser =
      fitting &&
      settings.isOffline &&
      release.source &&
      !fetcher.isAtHand(fitting.archive) &&
      fetcher.isAtHand(release.source);
    if (fitting && !isSourceCloser) {
      settings.reporter.detail("Using", `the prebuilt objects of ${describePackage(release)}`);
      return withObjects(release, declarations, await fetcher.install(fetcher.partOf(chosen, fitting.archive)));
    }
    if (!release.source) {
      const [, other, version] = /interface of (\S+), that of ([^\s;]+)/.exec(problems[0] ?? "") ?? [];
      const way = other ? `go back with \`lev update ${other} --precise ${version}\`` : "build with the same settings";
      fail(`${describePackage(release)} has no prebuilt objects that are safe to link here, and no source`, {
        notes: problems.map((message) => ({ message })),
        hint: `${way}, or ask its publisher to run \`lev publish --add-build\` or to publish the source`,
      });
    }
    const reason = problems[0] ?? (fitting ? "its objects have not been downloaded" : "it has no prebuilt objects");
    settings.reporter.status("Using", `the source of ${describePackage(release)}: ${reason}`);
    return sourcePackage(
      release,
      await fetcher.install(fetcher.partOf(chosen, release.source)),
      settings.toolchain.profile,
    );
  }
}
