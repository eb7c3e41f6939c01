// Validates a release's archives. A registry does so before it accepts them, and a client before it builds with them.

import { normalize } from "node:path";
import { isWithin, nameProblem } from "../../language/unit-name.ts";
import { isSourceFile } from "../../project/discover.ts";
import { isOrdinaryLibrary, MANIFEST_FILE, type Manifest, parseManifest } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import { MANIFEST_LIMITS } from "../../project/toml-text.ts";
import { formatBytes } from "../../support/bytes.ts";
import { Failure } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import { type Files, scanArchive } from "../archives/archive.ts";
import { allIncludeDirs, checkReadme, unitAt } from "../archives/contents.ts";
import {
  BUILD_FILE,
  type BuildContents,
  INTERFACE_FOLDER,
  LIBRARY_FILE,
  type LibraryDescription,
  type PublishedBuild,
  parseBuildContents,
  parseLibrary,
  type Release,
} from "./format.ts";
import { dependencyEntries, manifestFields } from "./manifest-fields.ts";
import { Refusal } from "./registry.ts";
import { isSafeLinkFlag, unsafeFlagAmong, unsafeFlagProblem } from "./safe-flags.ts";

type Named = Pick<Release, "name" | "version">;

const MAX_CONTENTS_BYTES = 16 * 1024 ** 2;
export const MAGIC_BYTES = 8;
/**
 * ELF, 64-bit Mach-O, and COFF for x86-64, x86 and ARM64 or in its big form. A linker reads any other file as a linker
 * script, which is as powerful as its options.
 */
const OBJECT_MAGIC = /^(7f454c46|cffaedfe|6486|4c01|64aa|0000ffff)/;
/** A thin archive, which names files outside itself, starts differently. */
const STATIC_LIBRARY_MAGIC = "!<arch>\n";
export const STATIC_LIBRARY = /^objects\/[^/]+\.a$/;

export function refuseRelease(release: Named, problem: string): never {
  throw new Refusal(400, `${describePackage(release)} is refused: ${problem}`, {
    hint: "only its publisher can fix that",
  });
}

/** For a third-party package: describes an include folder outside it, or a file name that looks like an option. */
export function unsafePathProblem(manifest: Manifest, paths: readonly string[], root = "."): string | undefined {
  const escapes = (path: string): boolean => path.startsWith("/") || /^\.\.(\/|$)/.test(normalize(`${root}/${path}`));
  const outside = allIncludeDirs(manifest).find(escapes);
  if (outside !== undefined) return `its include folder \`${outside}\` lies outside it`;
  // The compiler driver passes the bare file name to its subprocesses, where a leading `@` names a response file.
  const odd = paths.find((path) => /(^|\/)[-@][^/]*$/.test(path) && isSourceFile(path));
  return odd && `the name of its file \`${odd}\` would pass for an option`;
}

/** Describes what in a published manifest would make its users' builds run code. */
function codeProblem(manifest: Manifest): string | undefined {
  if (manifest.generate.length > 0) return "its manifest has a generator, where the generator's outputs should be";
  const library = dependencyEntries(manifest).find(({ dependency }) => isOrdinaryLibrary(dependency));
  return library ? `its dependency \`${library.name}\` is not a published package` : unsafeFlagProblem(manifest);
}

/** For an interface or a source archive. */
export function checkSources(release: Release, manifest: Manifest | undefined, paths: readonly string[]): void {
  if (!manifest) refuseRelease(release, "it has no manifest");
  const { name, version } = manifest.package;
  if (name !== release.name || version !== release.version)
    refuseRelease(release, `its manifest says that it is ${name} ${version}`);
  const { dependencies, dependencyOptions, features } = manifestFields(manifest);
  const hasRanges = dependencyEntries(manifest).every((each) => each.dependency.version === dependencies[each.name]);
  if (
    !hasRanges ||
    !Bun.deepEquals([dependencies, dependencyOptions], [{ ...release.dependencies }, release.dependencyOptions])
  )
    refuseRelease(release, "its manifest and its index line have other dependencies");
  if (!Bun.deepEquals(features, release.features))
    refuseRelease(release, "its manifest and its index line have other features");
  if (release.format === 1 && (manifest.format === 2 || release.library || features || dependencyOptions))
    refuseRelease(release, "its index line is in format 1, which an older lev would misread");
  const units = paths.filter((path) => !/^src\/(main\.cppl$|bin\/)/.test(path)).flatMap((path) => unitAt(path) ?? []);
  const stray = units.find((unit) => !isWithin(unit, release.name) || nameProblem(unit));
  const problem =
    stray === undefined
      ? (unsafePathProblem(manifest, paths) ?? codeProblem(manifest))
      : `its unit \`${stray}\` lies outside its namespace`;
  if (problem) refuseRelease(release, problem);
}

/** Parses and validates the library.json of an ordinary library's interface. */
export function checkLibraryFile(release: Named, content: Buffer | undefined): LibraryDescription {
  if (!content) refuseRelease(release, `its interface has no ${LIBRARY_FILE}`);
  const description = parseLibrary(content.toString(), LIBRARY_FILE);
  const flag = unsafeFlagAmong(description.compileFlags);
  if (flag !== undefined)
    refuseRelease(release, `its flag \`${flag}\` is not among those that are known to run no code`);
  return description;
}

export function checkObjects(
  release: Named,
  { units, link = [] }: BuildContents,
  startOf: (path: string) => Buffer | undefined,
): void {
  for (const { name, isPlain, object } of units) {
    if (!isPlain && !isWithin(name, release.name))
      refuseRelease(release, `its unit \`${name}\` lies outside its namespace`);
    if (!OBJECT_MAGIC.test(startOf(object)?.toString("hex", 0, MAGIC_BYTES) ?? ""))
      refuseRelease(release, `its \`${object}\` is missing or is no object file`);
  }
  for (const word of link.filter((each) => !isSafeLinkFlag(each, link))) {
    if (!STATIC_LIBRARY.test(word))
      refuseRelease(release, `its linker flag \`${word}\` is not among those that are known to run no code`);
    if (startOf(word)?.toString("latin1", 0, MAGIC_BYTES) !== STATIC_LIBRARY_MAGIC)
      refuseRelease(release, `its \`${word}\` is missing or is no static library`);
  }
}

/** Scans an archive, keeping the file `name` and the first bytes of the others. Any failure becomes a `Refusal`. */
async function scanned<T>(
  release: Named,
  path: string | undefined,
  part: string,
  [name, limit]: [string, number],
  read: (content: Buffer | undefined, files: Files, sizes: ReadonlyMap<string, number>) => T,
): Promise<T> {
  if (path === undefined) refuseRelease(release, `the archive of its ${part} is missing`);
  try {
    const sizes = new Map<string, number>();
    const files = await scanArchive(path, `the archive of its ${part}`, (each, size) => {
      sizes.set(each, size);
      return each === name && size <= limit ? size : MAGIC_BYTES;
    });
    if ((sizes.get(name) ?? 0) > limit)
      refuseRelease(release, `its ${name} is too large: the limit is ${formatBytes(limit)}`);
    return read(files.get(name), files, sizes);
  } catch (thrown) {
    throw thrown instanceof Failure && !(thrown instanceof Refusal) ? refuseRelease(release, thrown.message) : thrown;
  }
}

/** Those of an objects archive's paths that belong to its own interface, relative to that. */
export function interfacePaths(paths: Iterable<string>): string[] {
  const prefix = `${INTERFACE_FOLDER}/`;
  return [...paths].flatMap((path) => (path.startsWith(prefix) ? path.slice(prefix.length) : []));
}

function checkLibraryFileIn(release: Release, path: string | undefined, part: string, name: string): Promise<unknown> {
  return scanned(release, path, part, [name, MANIFEST_LIMITS.bytes], (content) => checkLibraryFile(release, content));
}

export async function checkBuild(release: Release, build: PublishedBuild, path: string | undefined): Promise<void> {
  await scanned(release, path, "objects", [BUILD_FILE, MAX_CONTENTS_BYTES], (contents, files) =>
    checkObjects(release, parseBuildContents(contents?.toString() ?? "", BUILD_FILE), (object) => files.get(object)),
  );
  if (release.format === 1 && (build.hasInterface || build.features || build.fitsAnyAbi))
    refuseRelease(release, "its index line is in format 1, which an older lev would misread");
  if (!build.hasInterface) return;
  const name = `${INTERFACE_FOLDER}/${MANIFEST_FILE}`;
  await scanned(release, path, "objects", [name, MANIFEST_LIMITS.bytes], (manifest, files) =>
    checkSources(release, manifest && parseManifest(MANIFEST_FILE, manifest), interfacePaths(files.keys())),
  );
  if (release.library) await checkLibraryFileIn(release, path, "objects", `${INTERFACE_FOLDER}/${LIBRARY_FILE}`);
}

/** `isStored` skips the size limit for READMEs, which a stored release may predate. Pages show only the start then. */
export async function checkRelease(
  release: Release,
  pathOf: (hash: ContentHash) => string | undefined,
  { isStored = false } = {},
): Promise<void> {
  for (const part of ["interface", "source"] as const) {
    const hash = release[part];
    if (!hash) continue;
    await scanned(release, pathOf(hash), part, [MANIFEST_FILE, MANIFEST_LIMITS.bytes], (manifest, files, sizes) => {
      if (!isStored) checkReadme(sizes);
      checkSources(release, manifest && parseManifest(MANIFEST_FILE, manifest), [...files.keys()]);
    });
  }
  if (release.library) await checkLibraryFileIn(release, pathOf(release.interface), "interface", LIBRARY_FILE);
  for (const build of release.builds) await checkBuild(release, build, pathOf(build.archive));
}
