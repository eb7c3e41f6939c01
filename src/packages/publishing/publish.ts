import { withBuild } from "../../build/build.ts";
import type { BuildRequest } from "../../build/request.ts";
import { configurationOf } from "../../build/toolchain.ts";
import { isSourceFile, NO_PROGRAMS } from "../../project/discover.ts";
import { describePackage, packageOf } from "../../project/package.ts";
import { type ManifestProject, projectIn, workspaceRootOf } from "../../project/project.ts";
import { Failure, failUsage, present } from "../../support/diagnostic.ts";
import { hashContent } from "../../support/hash.ts";
import type { Reporter } from "../../support/reporter.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { count } from "../../support/text.ts";
import { packArchive } from "../archives/archive.ts";
import { Fetcher } from "../fetching/fetcher.ts";
import { writeFiles } from "../fetching/store.ts";
import { describeCompiler, identityOf, sharedFiles } from "../prebuilt/identity.ts";
import { summarizeInterface } from "../prebuilt/interface.ts";
import { asInterface } from "../prebuilt/published.ts";
import { type PublishedBuild, RELEASE_FORMAT, type Release } from "../registries/format.ts";
import { checkNewBuild, checkSameOrigin } from "../registries/registry.ts";
import { conditionFiles } from "./conditions.ts";
import {
  type BuildInterface,
  Destination,
  inInterfaceFolder,
  type Published,
  type PublishOptions,
} from "./destination.ts";
import { publishedFormat } from "./manifest.ts";
import { type Packed, pack, withPortableFlags } from "./packing.ts";
import { asPublished, checkLibrary, dependenciesOf, type Prepared, prepare } from "./preparation.ts";
import { breakingChangeError, compareInterfaces, previousRelease, readInterface } from "./semver.ts";
import { verify } from "./verify.ts";

/** An older lev defines no package macros, and leaves `#embed` to a compiler that may lack it. */
const NEWER_SOURCE = /\bLEV_PACKAGE_(NAME|VERSION)\b|^\s*#\s*embed\b/m;

/** Checks, packs and uploads a package that has been built. */
class Publication {
  constructor(
    private readonly project: ManifestProject,
    private readonly prepared: Prepared,
    private readonly request: BuildRequest,
    private readonly files: Packed,
    private readonly destination: Destination,
    private readonly fetcher: Fetcher,
    private readonly options: PublishOptions,
  ) {}

  /** Packs the objects with their conditions. */
  private async packBuild(chosen: BuildInterface): Promise<{ objects: Buffer; build: PublishedBuild }> {
    const { declarations, hasInterface } = chosen;
    const { own, provider } = this.prepared;
    const { usage } = this.files;
    const ownInterface = { package: own, files: summarizeInterface(declarations) };
    const others = await provider.interfacesFor(own);
    const setup = await provider.setup(await provider.systemFlagsFor(own));
    const identity = await identityOf(ownInterface, others, usage, setup);
    const conditions = await withScratchFolder("lev-interface-", (folder) => {
      writeFiles(folder, declarations);
      const configuration = configurationOf(setup.toolchain, own.features);
      const published = asInterface(packageOf(present(projectIn(folder), "manifest"), configuration));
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
    const objects = this.destination.archive(
      "objects",
      new Map([...this.files.objects, ...conditions, ...inInterfaceFolder(chosen)]),
    );
    const build = {
      archive: hashContent(objects),
      compiler: describeCompiler(setup.toolchain.compiler),
      // The index line leaves out the pkg-config flags, because that is what every version of lev compares it with.
      ...(await identityOf(ownInterface, others, usage, await provider.setup([]))),
      conditions: hashContent(Buffer.concat([...conditions.values()])),
      hasInterface: hasInterface || undefined,
    };
    return { objects, build };
  }

  private async checkVersion(): Promise<void> {
    const { listings } = this.destination;
    const { manifest } = this.project;
    const previous = previousRelease(listings, manifest.package.version);
    if (!previous) return;
    const before = readInterface(await this.destination.interfaceOf(previous.release()));
    const changes = compareInterfaces(before, readInterface(this.files.declarations));
    const problem = breakingChangeError(manifest, previous, changes, listings);
    if (problem && !this.options.allowBreaking) throw new Failure([problem]);
    const { reporter } = this.fetcher;
    if (problem) reporter.report({ ...problem, severity: "warning", hint: undefined });
    else
      reporter.status("Compared", `the interface with that of ${previous.version}: ${count(changes.length, "change")}`);
  }

  /** Format 1 unless an older lev could not use this version, so that it goes on choosing one that it can use. */
  private get format(): Release["format"] {
    const { project, prepared, files } = this;
    const usable = [...files.declarations, ...(project.manifest.publish.source ? files.source : [])];
    const needsNewerLev = usable.some(
      ([path, content]) => isSourceFile(path) && NEWER_SOURCE.test(content.toString("latin1")),
    );
    return needsNewerLev || prepared.hasNewerDependency ? RELEASE_FORMAT : publishedFormat(project.manifest);
  }

  async publish(): Promise<void> {
    const { files, project } = this;
    await this.checkVersion();
    const declarations = this.destination.archive("interface", files.declarations);
    const { objects, build } = await this.packBuild({ declarations: files.declarations, hasInterface: false });
    const source = project.manifest.publish.source ? this.destination.archive("source", files.source) : undefined;
    const release: Release = {
      format: this.format,
      ...project.manifest.package,
      ...dependenciesOf(project, this.destination.registry, this.fetcher),
      interface: hashContent(declarations),
      source: source && hashContent(source),
      origin: files.origin,
      builds: [build],
    };
    this.fetcher.reporter.status("Verifying", describePackage(release));
    await verify(release, { declarations, objects, source, features: this.prepared.own.features }, this.request);
    if (!this.options.dryRun)
      await this.destination.registry.publish(release, [declarations, objects, ...(source ? [source] : [])]);
  }

  async addBuild(release: Release): Promise<void> {
    const { destination } = this;
    const { own, provider } = this.prepared;
    const { origin } = this.files;
    checkSameOrigin(release, origin);
    const { abi } = await provider.setup([]);
    const chosen = await destination.interfaceFor(release, this.files.declarations, own.features, abi.exact.target);
    const { objects, build } = await this.packBuild(chosen);
    checkNewBuild(release, build);
    this.fetcher.reporter.status("Verifying", describePackage(release));
    await verify(
      release,
      { declarations: packArchive(chosen.declarations), objects, features: own.features },
      this.request,
    );
    if (!this.options.dryRun)
      await destination.registry.addBuild({ name: release.name, version: release.version, origin, build }, objects);
  }
}

function checkOptions({
  features = [],
  allFeatures,
  defaultFeatures,
  addBuild,
  library,
  libraryVersion,
}: PublishOptions): void {
  const choosesFeatures = features.length > 0 || allFeatures || defaultFeatures === false;
  if (library !== undefined && choosesFeatures)
    failUsage("an ordinary library has no features", { hint: "set its `cmake.options` or `defines` instead" });
  if (library === undefined && libraryVersion !== undefined) failUsage("`--library-version` goes with `--library`");
  if (choosesFeatures && !addBuild)
    failUsage("a version is first published with its default features", {
      hint: "run `lev publish`, and then add objects for other features with `--add-build`",
    });
}

/** Publishes the project, or with `--library` one of its ordinary libraries. */
export async function publish(
  written: ManifestProject,
  options: PublishOptions,
  reporter: Reporter,
): Promise<Published> {
  checkOptions(options);
  if (options.library !== undefined)
    return await (await import("./library.ts")).publishLibrary(written, options.library, options, reporter);
  checkLibrary(written, reporter);
  const fetcher = new Fetcher(workspaceRootOf(written), options, reporter);
  const project = asPublished(written, fetcher.registries.chosen);
  const { name, version } = project.manifest.package;
  const destination = await Destination.open(name, version, options, fetcher);
  const { existing, registry } = destination;
  const prepared = await prepare(written, project, options, fetcher);
  const { own, provider } = prepared;
  const request = { ...prepared.request, packages: [own, ...(await provider.packagesFor(own))] };
  const packed = await pack(project.manifest, request, existing);
  const publication = new Publication(project, prepared, request, packed, destination, fetcher, options);
  await (existing ? publication.addBuild(existing) : publication.publish());
  return { name, version, location: registry.location };
}
