// Turns the unpacked archives of a release into a package for the build.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isWithin } from "../../language/unit-name.ts";
import type { Configuration } from "../../project/configuration.ts";
import type { Profile } from "../../project/manifest.ts";
import { type Package, packageOf } from "../../project/package.ts";
import { projectIn } from "../../project/project.ts";
import { present } from "../../support/diagnostic.ts";
import { withOpenFile } from "../../support/files.ts";
import { readBytes } from "../../toolchain/elf.ts";
import type { Unpacked } from "../fetching/store.ts";
import { BUILD_FILE, INTERFACE_FOLDER, LIBRARY_FILE, parseBuildContents, type Release } from "../registries/format.ts";
import {
  checkLibraryFile,
  checkObjects,
  checkSources,
  interfacePaths,
  MAGIC_BYTES,
  refuseRelease,
  STATIC_LIBRARY,
} from "../registries/release-checks.ts";

/** The package in a release's source archive. */
export function sourcePackage(
  release: Release,
  { folder, paths }: Unpacked,
  configuration: Profile | Configuration,
): Package {
  const project = projectIn(folder);
  checkSources(release, project?.manifest, paths);
  const found = packageOf(present(project, "manifest"), configuration);
  // Units in `src/bin/` belong to the package's programs, which its users do not get.
  const files = found.files.filter((file) => !file.only && (file.role !== "unit" || isWithin(file.name, release.name)));
  return { ...found, files, isLocal: false, devDependencies: [] };
}

/** A package whose units are truncated declarations. */
export function asInterface(found: Package): Package {
  const units = found.files.filter((file) => file.role === "unit");
  return { ...found, files: units.map((file) => ({ ...file, role: "interface" })), isLocal: false };
}

/** The package in a release's interface archive. It has declarations, but no objects yet. */
export function interfacePackage(release: Release, stored: Unpacked, configuration: Profile | Configuration): Package {
  const found = asInterface(sourcePackage(release, stored, configuration));
  if (!release.library) return found;
  const content = stored.paths.includes(LIBRARY_FILE) ? readFileSync(join(stored.folder, LIBRARY_FILE)) : undefined;
  const { includeDirs, compileFlags } = checkLibraryFile(release, content);
  const folders = includeDirs.map((folder) => join(stored.folder, folder));
  return { ...found, library: { includeDirs: folders, compileFlags, linkFlags: [] } };
}

/** The interface inside the objects archive of a build that has its own. */
export function interfaceAmong({ folder, paths }: Unpacked): Unpacked {
  return { folder: join(folder, INTERFACE_FOLDER), paths: interfacePaths(paths) };
}

function startOf(path: string): Buffer {
  return withOpenFile(path, "r", (descriptor) => readBytes(descriptor, 0, MAGIC_BYTES));
}

/** Adds the objects of one build to the package of an interface. */
export function withObjects(release: Release, declarations: Package, { folder, paths }: Unpacked): Package {
  const listed = new Set(paths);
  if (!listed.has(BUILD_FILE)) refuseRelease(release, `its objects have no ${BUILD_FILE}`);
  const contents = parseBuildContents(readFileSync(join(folder, BUILD_FILE), "utf8"), join(folder, BUILD_FILE));
  checkObjects(release, contents, (path) => (listed.has(path) ? startOf(join(folder, path)) : undefined));
  const prebuilt = contents.units.map((unit) => ({ ...unit, object: join(folder, unit.object) }));
  const linkFlags = (contents.link ?? []).map((word) => (STATIC_LIBRARY.test(word) ? join(folder, word) : word));
  return { ...declarations, prebuilt, library: declarations.library && { ...declarations.library, linkFlags } };
}
