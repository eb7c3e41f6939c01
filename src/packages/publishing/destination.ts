// The steps of publishing that a package of units and an ordinary library have in common.
import { describePackage } from "../../project/package.ts";
import { formatBytes } from "../../support/bytes.ts";
import { fail } from "../../support/diagnostic.ts";
import { count } from "../../support/text.ts";
import { type Files, packArchive, unpackArchive } from "../archives/archive.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { readFiles } from "../fetching/store.ts";
import { summarizeInterface } from "../prebuilt/interface.ts";
import { interfaceAmong } from "../prebuilt/published.ts";
import { buildOfVariant } from "../prebuilt/variants.ts";
import { INTERFACE_FOLDER, type Listing, type PublishedBuild, type Release } from "../registries/format.ts";
import type { RegistryOptions } from "../registries/registries.ts";
import { checkNewVersion, findVersion, type Registry } from "../registries/registry.ts";
import type { BuildOptions } from "../request.ts";

export interface PublishOptions extends BuildOptions, RegistryOptions {
  dryRun?: boolean;
  addBuild?: boolean;
  allowBreaking?: boolean;
  /** The ordinary library to publish in place of the project. It is one of the project's dependencies. */
  library?: string;
  libraryVersion?: string;
}

export interface Published extends Pick<Release, "name" | "version"> {
  location: string;
}

/** The declarations that the objects of an added build go with. */
export interface BuildInterface {
  declarations: Files;
  /** Whether they go into the build's own archive, because the release's interface differs from them. */
  hasInterface: boolean;
}

/** The files of a build's own interface, as its objects archive holds them. */
export function inInterfaceFolder({ declarations, hasInterface }: BuildInterface): Files {
  return new Map(
    hasInterface ? [...declarations].map(([path, content]) => [`${INTERFACE_FOLDER}/${path}`, content]) : [],
  );
}

/** The path of a declaration or a header that `files` has, and `published` lacks or has with other tokens. */
function differingFile(files: Files, published: Files): string | undefined {
  const known = new Set(summarizeInterface(published).map(({ path, fingerprint }) => path + fingerprint));
  return summarizeInterface(files).find(({ path, fingerprint }) => !known.has(path + fingerprint))?.path;
}

/** The registry that a version is published to, and the versions that it has. */
export class Destination {
  private constructor(
    readonly registry: Registry,
    readonly listings: readonly Listing[],
    /** With `--add-build`, the release that the build is added to. */
    readonly existing: Release | undefined,
    private readonly fetcher: Fetcher,
  ) {}

  /** Fails if the registry would refuse this version, or this user. */
  static async open(name: string, version: string, options: PublishOptions, fetcher: Fetcher): Promise<Destination> {
    const registry = await fetcher.registries.open(fetcher.registries.chosen);
    const listings = await registry.listings(name);
    const existing = options.addBuild ? findVersion(listings, name, version, registry.location) : undefined;
    if (!existing) checkNewVersion(listings, { name, version }, registry.location);
    if (!options.dryRun) await registry.checkWritable(name);
    return new Destination(registry, listings, existing?.release(), fetcher);
  }

  /** Packs an archive, and lists its files. */
  archive(part: string, files: Files): Buffer {
    const { reporter } = this.fetcher;
    const archive = packArchive(files);
    reporter.status("Packed", `${part}: ${count(files.size, "file")}, ${formatBytes(archive.length)}`);
    for (const path of [...files.keys()].sort()) reporter.status("", `  ${path}`);
    return archive;
  }

  /** The interface that a release was published with, or else the one that goes with this build of it. */
  async interfaceOf(release: Release, build?: PublishedBuild): Promise<Files> {
    const { fetcher } = this;
    const located = { release, registry: fetcher.registries.chosen };
    if (build?.hasInterface)
      return readFiles(interfaceAmong(await fetcher.install(fetcher.archiveOf(located, build.archive))));
    return unpackArchive(await fetcher.read(fetcher.archiveOf(located)), describePackage(release));
  }

  /**
   * Builds with the same features and target share their declarations, so those must come out the same with this
   * compiler and these flags. The first build for other features or another target may bring its own.
   */
  async interfaceFor(
    release: Release,
    own: Files,
    features: readonly string[] | undefined,
    target?: string,
  ): Promise<BuildInterface> {
    const sibling = buildOfVariant(release.builds, features, target);
    const published = await this.interfaceOf(release, sibling);
    const other = differingFile(own, published);
    if (!sibling && release.format > 1 && (other ?? differingFile(published, own)))
      return { declarations: own, hasInterface: true };
    if (other === undefined) return { declarations: published, hasInterface: sibling?.hasInterface === true };
    return fail(`with these settings ${other} does not come out as in the interface of ${describePackage(release)}`, {
      hint: `objects for them need a version of their own${release.library ? "" : ", or `source = true` under [publish]"}`,
    });
  }
}
