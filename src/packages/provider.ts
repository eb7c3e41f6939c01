// Decides for each resolved package whether its prebuilt objects are safe to link, and fetches what the build needs.
import type { Toolchain } from "../build/toolchain.ts";
import { describePackage, type Package, packageOf } from "../project/package.ts";
import { postOrder } from "../project/traversal.ts";
import { fail, present } from "../support/diagnostic.ts";
import type { ContentHash } from "../support/hash.ts";
import type { Reporter } from "../support/reporter.ts";
import { abiDifferences, libraryMacros, probeAbi, valueDifferences } from "../toolchain/abi.ts";
import { definedMacros } from "../toolchain/predefined.ts";
import type { PublishedBuild, Release } from "./format.ts";
import { cachedInterfaceFacts, type InterfaceFacts, macrosSeenBy } from "./interface.ts";
import { publishedPackage, withObjects } from "./published.ts";
import type { Registry } from "./registry.ts";
import type { Resolution } from "./resolve.ts";
import { install, readFiles, type Stored } from "./store.ts";

/** All that a build's objects depend on. */
export type BuildIdentity = Pick<PublishedBuild, "abi" | "macros" | "dependencies">;

export function fetchArchive(
  registry: Registry,
  release: Release,
  part: string,
  hash: ContentHash,
  reporter: Reporter,
): Promise<Stored> {
  const what = `the ${part} of ${describePackage(release)}`;
  return install(hash, what, () => {
    reporter.status("Fetching", what);
    return registry.archive(hash);
  });
}

function differences(built: BuildIdentity, wanted: BuildIdentity): string[] {
  const names = Object.keys({ ...built.dependencies, ...wanted.dependencies });
  return [
    ...abiDifferences(built.abi, wanted.abi),
    ...valueDifferences(built.macros, wanted.macros, (name) => `the macro ${name}`),
    ...names
      .filter((name) => built.dependencies[name] !== wanted.dependencies[name])
      .map((name) => `it was compiled against another interface of ${name}`),
  ];
}

export class Provider {
  constructor(
    private readonly resolution: Resolution,
    private readonly registry: Registry,
    private readonly toolchain: Toolchain,
    private readonly root: string,
    private readonly reporter: Reporter,
  ) {}

  /** The packages that these need, with themselves. */
  private closure(names: readonly string[]): string[] {
    const { local, releases } = this.resolution;
    const dependenciesOf = (name: string): string[] =>
      Object.keys(local.get(name)?.manifest.dependencies ?? releases.get(name)?.dependencies ?? {});
    return postOrder(names, dependenciesOf).filter((name) => local.has(name) || releases.has(name));
  }

  async packagesFor(names: readonly string[]): Promise<Package[]> {
    const packages: Package[] = [];
    for (const name of this.closure(names.toSorted())) {
      const local = this.resolution.local.get(name);
      packages.push(
        local
          ? packageOf(local, this.toolchain.profile)
          : await this.provide(present(this.resolution.releases.get(name), name)),
      );
    }
    return packages;
  }

  private fetch(release: Release, part: string, hash: ContentHash): Promise<Stored> {
    return fetchArchive(this.registry, release, part, hash, this.reporter);
  }

  private async factsOf(release: Release): Promise<InterfaceFacts> {
    const stored = await this.fetch(release, "interface", release.interface);
    return cachedInterfaceFacts(release.interface, () => readFiles(stored));
  }

  /** The identity that a package's objects would have if they were compiled now. */
  async identityOf(own: Pick<Package, "dependencies" | "defines">, facts: InterfaceFacts): Promise<BuildIdentity> {
    const { compiler, flags } = this.toolchain;
    const [abi, predefined] = await Promise.all([
      probeAbi(compiler, flags, this.root),
      definedMacros(compiler, flags, this.root),
    ]);
    const library = await libraryMacros(compiler, flags, this.root);
    const names = new Set(facts.names);
    const dependencies: Record<string, string> = {};
    for (const name of this.closure(own.dependencies).sort()) {
      const release = this.resolution.releases.get(name);
      const other = release && (await this.factsOf(release));
      dependencies[name] = other?.fingerprint ?? "path";
      // The objects also hold what the dependencies' declarations made of a macro.
      for (const spelled of other?.names ?? []) names.add(spelled);
    }
    return { abi, macros: macrosSeenBy([...names], { predefined, library, defines: own.defines }), dependencies };
  }

  private async provide(release: Release): Promise<Package> {
    const { profile } = this.toolchain;
    const declarations = publishedPackage(
      release,
      (await this.fetch(release, "interface", release.interface)).folder,
      profile,
    );
    const wanted = await this.identityOf(declarations, await this.factsOf(release));
    const locked = this.resolution.lock.find((each) => each.name === release.name)?.builds ?? [];
    const builds = release.builds
      .filter((build) => locked.includes(build.archive))
      .map((build) => ({ build, reasons: differences(build, wanted) }));
    const fitting = builds.find(({ reasons }) => reasons.length === 0)?.build;
    if (fitting) {
      this.reporter.detail("Using", `the prebuilt objects of ${describePackage(release)}`);
      return withObjects(declarations, (await this.fetch(release, "objects", fitting.archive)).folder);
    }
    const notes = builds.map(({ build, reasons }) => ({
      message: `the build made with ${build.compiler} does not fit: ${reasons.join("; ")}`,
    }));
    if (!release.source) {
      fail(`${describePackage(release)} has no prebuilt objects that are safe to link here, and no source`, {
        notes,
        hint: "build with the same settings, or ask its publisher for a version with `source = true`",
      });
    }
    this.reporter.status(
      "Using",
      `the source of ${describePackage(release)}: ${notes[0]?.message ?? "it has no prebuilt objects"}`,
    );
    return publishedPackage(release, (await this.fetch(release, "source", release.source)).folder, profile);
  }
}
