// Publishes one of a project's ordinary libraries as a package of its headers, its objects and its licence.
import { readFileSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { withBuild } from "../../build/build.ts";
import { libraryPackage } from "../../build/libraries/library.ts";
import type { BuildRequest } from "../../build/request.ts";
import { nameProblem } from "../../language/unit-name.ts";
import { isHeaderFile, isSourceFile, listFiles, NO_PROGRAMS } from "../../project/discover.ts";
import { MANIFEST_FILE, NEWEST_MANIFEST_FORMAT } from "../../project/manifest.ts";
import { barePackage, describePackage, type Package } from "../../project/package.ts";
import { type ManifestProject, workspaceOf, workspaceRootOf } from "../../project/project.ts";
import { tomlLines } from "../../project/toml.ts";
import { isVersion } from "../../project/versions.ts";
import { fail, failUsage, present, warning } from "../../support/diagnostic.ts";
import { isInside } from "../../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import type { Reporter } from "../../support/reporter.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { didYouMean } from "../../support/suggest.ts";
import { type Files, packArchive } from "../archives/archive.ts";
import { isDocument, MAX_README_BYTES } from "../archives/contents.ts";
import { Fetcher } from "../fetching/fetcher.ts";
import { readFiles, writeFiles } from "../fetching/store.ts";
import { GENERATED_FOLDER, libraryInterface } from "../interface/library.ts";
import { summarizeDefinitions } from "../prebuilt/definitions.ts";
import { describeCompiler, identityOf, inspectSetup } from "../prebuilt/identity.ts";
import { summarizeInterface } from "../prebuilt/interface.ts";
import { layoutSettings } from "../prebuilt/layout/check.ts";
import { interfacePackage } from "../prebuilt/published.ts";
import {
  BUILD_FILE,
  BUILD_FORMAT,
  type BuildContents,
  CONDITIONS_FILE,
  LAYOUT_FILE,
  type PublishedBuild,
  parseBuildContents,
  RELEASE_FORMAT,
  type Release,
} from "../registries/format.ts";
import { checkNewBuild, checkSameOrigin } from "../registries/registry.ts";
import { isSafeLinkFlag, unsafeFlagAmong } from "../registries/safe-flags.ts";
import { jobsOf, placeOf } from "../request.ts";
import { descriptionIn, type LocalLibrary } from "../resolving/libraries.ts";
import { resolveFromLock } from "../resolving/resolve.ts";
import { asFile } from "./conditions.ts";
import { buildFiles } from "./contents.ts";
import {
  type BuildInterface,
  Destination,
  inInterfaceFolder,
  type Published,
  type PublishOptions,
} from "./destination.ts";
import { documentsIn, isLicence } from "./documents.ts";
import { libraryLayout, usableHeaders } from "./library-layout.ts";
import { localPathProblem, withPortableFlags } from "./packing.ts";
import { publishingToolchain } from "./preparation.ts";
import { verify } from "./verify.ts";

/** A library that has been built with the flags for publishing. */
interface BuiltLibrary {
  entry: LocalLibrary;
  built: Package;
  /** Its toolchain has those flags, and its only package is an empty program. */
  request: BuildRequest;
}

function refuse({ name, at }: LocalLibrary, problem: string, hint: string): never {
  fail(`the library \`${name}\` cannot be published: ${problem}`, { at, hint });
}

/** A hash of the library's sources, and of the keys of its entry that say how they are built. */
function originOf({ identity, folder, entry }: LocalLibrary): ContentHash {
  const isCode = (path: string): boolean =>
    (isSourceFile(path) || isHeaderFile(path) || /CMakeLists\.txt$|\.(cmake|in)$/.test(path)) &&
    !/(^|\/)(CMakeFiles|build)\//.test(path);
  const files =
    identity ??
    [...readFiles({ folder, paths: listFiles(folder).filter(isCode) })].map(([path, content]) => [
      path,
      hashContent(content),
    ]);
  return hashContent(JSON.stringify([files, Object.entries(descriptionIn(entry)).sort()]));
}

/** The library's README, licence and notices. A licence in a `LICENSES` folder or under a rarer name is renamed. */
function documentsOf({ name, folder, checkout }: LocalLibrary, reporter: Reporter): Files {
  const read = (from: string): [string, Buffer][] => {
    const others = listFiles(from).filter((path) => /^(licen[cs]es\/[^/]+|(UNLICENSE|COPYRIGHT)[^/]*)$/i.test(path));
    return [...documentsIn(from), ...others].map((path) => [
      isDocument(path) ? path : `LICENSE.${basename(path)}`,
      readFileSync(join(from, path)),
    ]);
  };
  let found = read(folder);
  // The library may be one folder of a repository that has its licence at the top.
  if (checkout && checkout.folder !== folder && !found.some(([path]) => isLicence(path)))
    found = [...read(checkout.folder), ...found];
  if (!found.some(([path]) => isLicence(path)))
    reporter.report(
      warning(`the library \`${name}\` has no LICENSE or COPYING file, so its package has none`, {
        hint: "make sure that you may distribute it",
      }),
    );
  return new Map(found.filter(([path, content]) => !/^README/i.test(path) || content.length <= MAX_README_BYTES));
}

/** The static libraries and the objects of the sources that lev compiles, with the build.json that lists them. */
async function objectFiles({ entry, built, request }: BuiltLibrary): Promise<Files> {
  const files = new Map<string, Buffer>(
    built.files.length === 0
      ? []
      : await withBuild({ ...request, packages: [...request.packages, built] }, NO_PROGRAMS, async (build) =>
          buildFiles(build, await build.compile(), built),
        ),
  );
  const words = present(built.library, "library").linkFlags;
  const link = words.flatMap((word) => {
    if (isSafeLinkFlag(word, words)) return word;
    const isOwn = isAbsolute(word) && [cacheFolder(), entry.folder].some((folder) => isInside(folder, word));
    if (isOwn && word.endsWith(".a") && !word.endsWith(".dll.a")) {
      const path = `objects/${words.indexOf(word)}-${basename(word)}`;
      files.set(path, readFileSync(word));
      return path;
    }
    // CMake names an installed library by its path. In the linker's own folders, its name finds it on any machine.
    const installed = /^lib(\w[\w.+-]*?)\.(so|a|dylib|tbd)$/.exec(basename(word))?.[1];
    if (!isOwn && installed && /^\/(usr\/)?lib(64|\/[^/]+-[^/]+)?$/.test(dirname(word))) return `-l${installed}`;
    return refuse(
      entry,
      `it links with \`${word}\`, which is neither a static library of its own nor a library's name`,
      "set its `cmake.options` so that it builds static libraries only, or go on using it as a dependency of each project",
    );
  });
  const compiled = files.get(BUILD_FILE);
  const contents: BuildContents = {
    ...(compiled ? parseBuildContents(compiled.toString(), BUILD_FILE) : { format: BUILD_FORMAT, units: [] }),
    link,
  };
  return files.set(BUILD_FILE, Buffer.from(`${JSON.stringify(contents, undefined, 2)}\n`));
}

/** Packs the objects with the conditions for linking them. */
async function packBuild(
  library: BuiltLibrary,
  release: Release,
  chosen: BuildInterface,
  destination: Destination,
): Promise<{ objects: Buffer; build: PublishedBuild }> {
  const { toolchain, jobs, packages } = library.request;
  const program = present(packages[0], "program");
  const objectsAlone = await objectFiles(library);
  // The publisher did not write the library, and so may be unable to change this.
  const problem = localPathProblem([library.entry.folder, cacheFolder()], [chosen.declarations, objectsAlone]);
  if (problem) library.request.reporter.report(warning(problem, { hint: "its users will not have that folder" }));
  return await withScratchFolder("lev-interface-", async (folder) => {
    const published = interfacePackage(release, writeFiles(folder, chosen.declarations), { profile: "release" });
    const own = { package: published, files: summarizeInterface(chosen.declarations) };
    const flags = [...present(published.library, "library").compileFlags, ...toolchain.flags];
    const [bare, setup] = [
      await inspectSetup(toolchain, program.root),
      await inspectSetup({ ...toolchain, flags }, program.root),
    ];
    const usage = { watched: [], dependencies: {} };
    const { abi, macros } = await identityOf(own, [], usage, setup);
    const subject = { toolchain: setup.toolchain, program, packages: [published], files: own.files, jobs };
    const headers = await usableHeaders(subject, published);
    const measured = await libraryLayout({ ...subject, headers });
    const conditions = new Map([
      [
        CONDITIONS_FILE,
        asFile({
          ...{ format: BUILD_FORMAT, abi, macros },
          layoutSettings: measured && !measured.dependsOnAssertions ? layoutSettings(setup) : undefined,
          definitions: summarizeDefinitions(new Set(), {}, published, setup),
        }),
      ],
    ]);
    if (measured) conditions.set(LAYOUT_FILE, asFile(measured.layout));
    const objects = destination.archive(
      "objects",
      new Map([...objectsAlone, ...conditions, ...inInterfaceFolder(chosen)]),
    );
    const build = {
      archive: hashContent(objects),
      compiler: describeCompiler(toolchain.compiler),
      ...(await identityOf(own, [], usage, bare)),
      conditions: hashContent(Buffer.concat([...conditions.values()])),
      hasInterface: chosen.hasInterface || undefined,
    };
    return { objects, build };
  });
}

async function buildLibrary(
  project: ManifestProject,
  name: string,
  options: PublishOptions,
  fetcher: Fetcher,
  scratch: string,
): Promise<BuiltLibrary & { shownVersion?: string }> {
  const { reporter } = fetcher;
  const toolchain = await publishingToolchain(project, options);
  const resolution = (await resolveFromLock(workspaceOf(project), fetcher)).select({
    ...{ root: project.manifest.package.name, features: { allFeatures: true } },
    ...{ triple: toolchain.compiler.target, withTests: true },
  });
  const names = [...resolution.libraries.keys()];
  const entry =
    resolution.libraries.get(name) ??
    fail(`${project.manifest.package.name} has no ordinary library \`${name}\` among its dependencies`, {
      hint: didYouMean(name, names) ?? "add it first, with `lev add --git URL`, `--url` or `--path`",
    });
  const problem = nameProblem(name);
  if (problem) refuse(entry, problem, "rename its entry");
  resolution.checkTrust([name]);
  const program = {
    ...barePackage(scratch, []),
    root: project.root,
    std: project.manifest.package.std,
    dependencies: [name],
  };
  const settings = { jobs: jobsOf(options), isOffline: options.offline, reporter };
  const place = { ...placeOf(project, "package", options), member: `library.${actionKey(name).slice(0, 8)}` };
  const request = withPortableFlags({
    ...settings,
    ...place,
    toolchain,
    packages: [program],
    isStrict: true,
    isDependency: true,
  });
  request.toolchain.flags.push(`-ffile-prefix-map=${entry.folder}=${name}`);
  const built = await libraryPackage(
    { ...entry, mayRunCode: resolution.mayRunCode(name) },
    { ...settings, toolchain: request.toolchain, root: project.root },
  );
  return { entry, built, request, shownVersion: resolution.shownVersionOf(name) };
}

/** CMake's versions may have from one to four numbers. */
function fullVersion(text: string | undefined): string | undefined {
  if (text === undefined || !/^\d+(\.\d+){0,3}$/.test(text)) return undefined;
  return [...text.split(".").map(Number), 0, 0].slice(0, 3).join(".");
}

function interfaceFiles(
  { entry, built }: BuiltLibrary,
  about: Pick<Release, "name" | "version" | "repository" | "std">,
  reporter: Reporter,
): Files {
  const { files, installedFolders } = libraryInterface(built);
  const flag = unsafeFlagAmong(present(built.library, "library").compileFlags);
  const elsewhere =
    "turn off what needs that in its `cmake.options`, or go on using it as a dependency of each project";
  if (flag !== undefined)
    refuse(
      entry,
      `its users would need the flag \`${flag}\`, which is not among those that are known to run no code`,
      elsewhere,
    );
  if (installedFolders.length > 0)
    refuse(entry, `its users would need the include folder ${installedFolders[0]}, which lies outside it`, elsewhere);
  const manifest = `format = ${NEWEST_MANIFEST_FORMAT}\n\n[package]\n${tomlLines(about).join("\n")}\n`;
  return new Map([...files, ...documentsOf(entry, reporter), [MANIFEST_FILE, Buffer.from(manifest)]]);
}

async function publishIn(
  scratch: string,
  project: ManifestProject,
  name: string,
  options: PublishOptions,
  reporter: Reporter,
): Promise<Published> {
  const fetcher = new Fetcher(workspaceRootOf(project), options, reporter);
  // This fails before the build if there is no registry to publish to.
  await fetcher.registries.open(fetcher.registries.chosen);
  const library = await buildLibrary(project, name, options, fetcher, scratch);
  const { entry, built, request } = library;
  const version =
    options.libraryVersion ??
    fullVersion(built.version) ??
    library.shownVersion ??
    failUsage(`neither a tag nor a CMake project tells the version of the library \`${name}\``, {
      hint: "pass one, as in `--library-version 1.0.0`",
    });
  const destination = await Destination.open(name, version, options, fetcher);
  const { registry, existing } = destination;
  // A URL with a user name may hold a password too, and a folder means nothing on another machine.
  const repository = /^https?:\/\/[^@?]+$/.test(entry.entry.git ?? "") ? entry.entry.git : undefined;
  const about = { name, version, repository, std: built.std };
  const declarations = interfaceFiles(library, about, reporter);
  const origin = originOf(entry);
  const published = { name, version, location: registry.location };
  if (existing) {
    if (!existing.library) fail(`${describePackage(existing)} in ${registry.location} is not an ordinary library`);
    checkSameOrigin(existing, origin);
    if (existing.builds.length === 0)
      fail(`${describePackage(existing)} is only headers, so it works with every compiler and needs no build`);
    const { abi } = await inspectSetup(request.toolchain, project.root);
    const chosen = await destination.interfaceFor(existing, declarations, [], abi.exact.target);
    const { objects, build } = await packBuild(library, existing, chosen, destination);
    checkNewBuild(existing, build);
    reporter.status("Verifying", describePackage(existing));
    await verify(existing, { declarations: packArchive(chosen.declarations), objects }, request);
    if (!options.dryRun) await registry.addBuild({ name, version, origin, build }, objects);
    return published;
  }
  const archive = destination.archive("interface", declarations);
  const release: Release = {
    format: RELEASE_FORMAT,
    ...about,
    dependencies: {},
    library: true,
    interface: hashContent(archive),
    origin,
    builds: [],
  };
  // What a build generates may be right for its target only.
  const needsBuild =
    built.files.length > 0 ||
    present(built.library, "library").linkFlags.length > 0 ||
    [...declarations.keys()].some((path) => isInside(GENERATED_FOLDER, path));
  const packed = needsBuild
    ? await packBuild(library, release, { declarations, hasInterface: false }, destination)
    : undefined;
  if (packed) release.builds.push(packed.build);
  reporter.status("Verifying", describePackage(release));
  await verify(release, { declarations: archive, objects: packed?.objects }, request);
  if (!options.dryRun) await registry.publish(release, [archive, ...(packed ? [packed.objects] : [])]);
  return published;
}

export function publishLibrary(
  project: ManifestProject,
  name: string,
  options: PublishOptions,
  reporter: Reporter,
): Promise<Published> {
  if (options.libraryVersion !== undefined && !isVersion(options.libraryVersion))
    failUsage(`\`${options.libraryVersion}\` is not a version`, { hint: "write three numbers, such as 1.0.0" });
  return withScratchFolder("lev-library-", (scratch) => publishIn(scratch, project, name, options, reporter));
}
