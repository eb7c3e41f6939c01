// Publishes one of a project's ordinary libraries as a package of its headers, its objects and its licence.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { libraryPackage } from "../../build/libraries/library.ts";
import { nameProblem } from "../../language/unit-name.ts";
import { isHeaderFile, isSourceFile, listFiles } from "../../project/discover.ts";
import { MANIFEST_FILE, NEWEST_MANIFEST_FORMAT } from "../../project/manifest.ts";
import { barePackage, describePackage } from "../../project/package.ts";
import { type ManifestProject, workspaceOf, workspaceRootOf } from "../../project/project.ts";
import { tomlLines } from "../../project/toml.ts";
import { isVersion } from "../../project/versions.ts";
import { fail, failUsage, present, warning } from "../../support/diagnostic.ts";
import { readIfExists } from "../../support/files.ts";
import { actionKey, type ContentHash, hashContent } from "../../support/hash.ts";
import type { Reporter } from "../../support/reporter.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { didYouMean } from "../../support/suggest.ts";
import { type Files, packArchive } from "../archives/archive.ts";
import { isDocument, MAX_README_BYTES } from "../archives/contents.ts";
import { Fetcher } from "../fetching/fetcher.ts";
import { readFiles } from "../fetching/store.ts";
import { libraryInterface } from "../interface/library.ts";
import { inspectSetup } from "../prebuilt/identity.ts";
import { RELEASE_FORMAT, type Release } from "../registries/format.ts";
import { checkNewBuild, checkSameOrigin } from "../registries/registry.ts";
import { unsafeFlagAmong } from "../registries/safe-flags.ts";
import { jobsOf, placeOf } from "../request.ts";
import { descriptionIn, type LocalLibrary } from "../resolving/libraries.ts";
import { resolveFromLock } from "../resolving/resolve.ts";
import { Destination, type Published, type PublishOptions } from "./destination.ts";
import { documentsIn, isLicence } from "./documents.ts";
import { type BuiltLibrary, packBuild, refuse } from "./library-objects.ts";
import { withPortableFlags } from "./packing.ts";
import { publishingToolchain } from "./preparation.ts";
import { verify } from "./verify.ts";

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

/** A library of headers may have a CMake project that its entry does not use. Its version counts if it is a literal. */
function writtenVersion({ folder }: LocalLibrary): string | undefined {
  const text = readIfExists(join(folder, "CMakeLists.txt"), false)?.toString().replace(/#.*/g, "") ?? "";
  return /^\s*project\s*\([^)]*?\sVERSION\s+"?([\d.]+)["\s)]/im.exec(text)?.[1];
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
    fullVersion(writtenVersion(entry)) ??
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
  // Even for headers alone, CMake works out the defines and the libraries to link for one target.
  const needsBuild = built.files.length > 0 || entry.entry.cmake !== undefined;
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
