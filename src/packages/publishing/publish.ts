import { withBuild } from "../../build/build.ts";
import type { BuildRequest } from "../../build/request.ts";
import { NO_PROGRAMS } from "../../project/discover.ts";
import { describePackage, packageOf } from "../../project/package.ts";
import { type ManifestProject, projectIn, workspaceRootOf } from "../../project/project.ts";
import { formatBytes } from "../../support/bytes.ts";
import { Failure, fail, present } from "../../support/diagnostic.ts";
import { hashContent } from "../../support/hash.ts";
import type { Reporter } from "../../support/reporter.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { count } from "../../support/text.ts";
import { type Files, packArchive, unpackArchive } from "../archives/archive.ts";
import { Fetcher } from "../fetching/fetcher.ts";
import { writeFiles } from "../fetching/store.ts";
import { describeCompiler, identityOf, sharedFiles } from "../prebuilt/identity.ts";
import { summarizeInterface } from "../prebuilt/interface.ts";
import { asInterface } from "../prebuilt/published.ts";
import type { Listing, PublishedBuild, Release } from "../registries/format.ts";
import type { RegistryOptions } from "../registries/registries.ts";
import { checkNewBuild, checkNewVersion, checkSameOrigin, findVersion, type Registry } from "../registries/registry.ts";
import type { BuildOptions } from "../request.ts";
import { conditionFiles } from "./conditions.ts";
import { type Packed, pack, withPortableFlags } from "./packing.ts";
import { asPublished, checkLibrary, dependenciesOf, type Prepared, prepare } from "./preparation.ts";
import { breakingChangeError, compareInterfaces, previousRelease, readInterface } from "./semver.ts";
import { verify } from "./verify.ts";

export interface PublishOptions extends BuildOptions, RegistryOptions {
  dryRun?: boolean;
  addBuild?: boolean;
  allowBreaking?: boolean;
}

/** Checks, packs and uploads a package that has been built. */
class Publication {
  constructor(
    private readonly project: ManifestProject,
    private readonly prepared: Prepared,
    private readonly request: BuildRequest,
    private readonly files: Packed,
    private readonly registry: Registry,
    private readonly fetcher: Fetcher,
    private readonly options: PublishOptions,
  ) {}

  private archive(part: string, files: Files): Buffer {
    const { reporter } = this.fetcher;
    const archive = packArchive(files);
    reporter.status("Packed", `${part}: ${count(files.size, "file")}, ${formatBytes(archive.length)}`);
    for (const path of [...files.keys()].sort()) reporter.status("", `  ${path}`);
    return archive;
  }

  private interfaceOf(release: Release): Promise<Buffer> {
    return this.fetcher.read(this.fetcher.archiveOf({ release, registry: this.fetcher.registries.chosen }));
  }

  /** Packs the objects with their conditions. `declarations` is the interface that they go with. */
  private async packBuild(declarations: Files): Promise<{ objects: Buffer; build: PublishedBuild }> {
    const { own, provider } = this.prepared;
    const { usage } = this.files;
    const ownInterface = { package: own, files: summarizeInterface(declarations) };
    const others = await provider.interfacesFor(own);
    const setup = await provider.setup(await provider.systemFlagsFor(own));
    const identity = await identityOf(ownInterface, others, usage, setup);
    const conditions = await withScratchFolder("lev-interface-", (folder) => {
      writeFiles(folder, declarations);
      const published = asInterface(packageOf(present(projectIn(folder), "manifest"), "release"));
      const subject = {
        toolchain: setup.toolchain,
        program: { ...own, includeDirs: [] },
        packages: [published, ...others.map((each) => each.package)],
        files: sharedFiles(ownInterface, others, usage),
        jobs: this.request.jobs,
      };
      return withBuild(withPortableFlags(this.request), NO_PROGRAMS, (build) =>
        conditionFiles(build, subject, setup, identity),
      );
    });
    const objects = this.archive("objects", new Map([...this.files.objects, ...conditions]));
    const build = {
      archive: hashContent(objects),
      compiler: describeCompiler(setup.toolchain.compiler),
      // The index line leaves out the pkg-config flags, because that is what every version of lev compares it with.
      ...(await identityOf(ownInterface, others, usage, await provider.setup([]))),
      conditions: hashContent(Buffer.concat([...conditions.values()])),
    };
    return { objects, build };
  }

  private async checkVersion(listings: readonly Listing[]): Promise<void> {
    const { manifest } = this.project;
    const previous = previousRelease(listings, manifest.package.version);
    if (!previous) return;
    const before = readInterface(unpackArchive(await this.interfaceOf(previous.release()), describePackage(previous)));
    const changes = compareInterfaces(before, readInterface(this.files.declarations));
    const problem = breakingChangeError(manifest, previous, changes, listings);
    if (problem && !this.options.allowBreaking) throw new Failure([problem]);
    const { reporter } = this.fetcher;
    if (problem) reporter.report({ ...problem, severity: "warning", hint: undefined });
    else
      reporter.status("Compared", `the interface with that of ${previous.version}: ${count(changes.length, "change")}`);
  }

  async publish(listings: readonly Listing[]): Promise<void> {
    const { files, project } = this;
    await this.checkVersion(listings);
    const declarations = this.archive("interface", files.declarations);
    const { objects, build } = await this.packBuild(files.declarations);
    const source = project.manifest.publish.source ? this.archive("source", files.source) : undefined;
    const release: Release = {
      format: 1,
      ...project.manifest.package,
      ...dependenciesOf(project, this.registry, this.fetcher),
      interface: hashContent(declarations),
      source: source && hashContent(source),
      origin: files.origin,
      builds: [build],
    };
    this.fetcher.reporter.status("Verifying", describePackage(release));
    await verify(release, { declarations, objects, source }, this.request);
    if (!this.options.dryRun)
      await this.registry.publish(release, [declarations, objects, ...(source ? [source] : [])]);
  }

  /** The new objects share the published interface, so the declarations must be identical with these settings. */
  async addBuild(release: Release): Promise<void> {
    const { origin } = this.files;
    checkSameOrigin(release, origin);
    const declarations = await this.interfaceOf(release);
    const published = unpackArchive(declarations, describePackage(release));
    const known = new Set(summarizeInterface(published).map(({ path, fingerprint }) => path + fingerprint));
    const other = summarizeInterface(this.files.declarations).find(
      ({ path, fingerprint }) => !known.has(path + fingerprint),
    );
    if (other) {
      fail(`with these settings ${other.path} does not come out as in the interface of ${describePackage(release)}`, {
        hint: "objects for them need a version of their own, or `source = true` under [publish]",
      });
    }
    const { objects, build } = await this.packBuild(published);
    checkNewBuild(release, build);
    this.fetcher.reporter.status("Verifying", describePackage(release));
    await verify(release, { declarations, objects }, this.request);
    if (!this.options.dryRun)
      await this.registry.addBuild({ name: release.name, version: release.version, origin, build }, objects);
  }
}

/** Returns the registry's location. */
export async function publish(written: ManifestProject, options: PublishOptions, reporter: Reporter): Promise<string> {
  checkLibrary(written, reporter);
  const fetcher = new Fetcher(workspaceRootOf(written), options, reporter);
  const project = asPublished(written, fetcher.registries.chosen);
  const { name, version } = project.manifest.package;
  const registry = await fetcher.registries.open(fetcher.registries.chosen);
  const listings = await registry.listings(name);
  const existing = options.addBuild ? findVersion(listings, name, version, registry.location) : undefined;
  if (!existing) checkNewVersion(listings, { name, version }, registry.location);
  if (!options.dryRun) await registry.checkWritable(name);
  const prepared = await prepare(written, project, options, fetcher);
  const { own, provider } = prepared;
  const request = { ...prepared.request, packages: [own, ...(await provider.packagesFor(own))] };
  const packed = await pack(project.manifest, request, existing?.release());
  const publication = new Publication(project, prepared, request, packed, registry, fetcher, options);
  await (existing ? publication.addBuild(existing.release()) : publication.publish(listings));
  return registry.location;
}
