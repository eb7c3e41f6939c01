// Validates a release's archives. A registry does so before it accepts them, and a client before it builds with them.

import { normalize } from "node:path";
import { isWithin, nameProblem } from "../../language/unit-name.ts";
import { isSourceFile } from "../../project/discover.ts";
import { MANIFEST_FILE, type Manifest, parseManifest } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import { MANIFEST_LIMITS } from "../../project/toml-text.ts";
import { formatBytes } from "../../support/bytes.ts";
import { Failure } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import { type Files, scanArchive } from "../archives/archive.ts";
import { allIncludeDirs, checkReadme, unitAt } from "../archives/contents.ts";
import { BUILD_FILE, type BuildContents, parseBuildContents, type Release } from "./format.ts";
import { Refusal } from "./registry.ts";

type Named = Pick<Release, "name" | "version">;

const MAX_CONTENTS_BYTES = 16 * 1024 ** 2;
export const MAGIC_BYTES = 4;
/** ELF and 64-bit Mach-O. A linker reads any other file as a linker script, which is as powerful as its options. */
const OBJECT_MAGICS = ["7f454c46", "cffaedfe"];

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

/** For an interface or a source archive. */
export function checkSources(release: Release, manifest: Manifest | undefined, paths: readonly string[]): void {
  if (!manifest) refuseRelease(release, "it has no manifest");
  const { name, version } = manifest.package;
  if (name !== release.name || version !== release.version)
    refuseRelease(release, `its manifest says that it is ${name} ${version}`);
  const ranges = Object.entries(manifest.dependencies).map(([other, dependency]) => [other, dependency.version]);
  if (!Bun.deepEquals(Object.fromEntries(ranges), { ...release.dependencies }))
    refuseRelease(release, "its manifest and its index line have other dependencies");
  const units = paths.filter((path) => !/^src\/(main\.cppl$|bin\/)/.test(path)).flatMap((path) => unitAt(path) ?? []);
  const stray = units.find((unit) => !isWithin(unit, release.name) || nameProblem(unit));
  const problem =
    stray === undefined ? unsafePathProblem(manifest, paths) : `its unit \`${stray}\` lies outside its namespace`;
  if (problem) refuseRelease(release, problem);
}

export function checkObjects(
  release: Named,
  { units }: BuildContents,
  startOf: (path: string) => Buffer | undefined,
): void {
  for (const { name, isPlain, object } of units) {
    if (!isPlain && !isWithin(name, release.name))
      refuseRelease(release, `its unit \`${name}\` lies outside its namespace`);
    if (!OBJECT_MAGICS.includes(startOf(object)?.toString("hex", 0, MAGIC_BYTES) ?? ""))
      refuseRelease(release, `its \`${object}\` is missing or is no object file`);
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

export function checkBuild(release: Named, path: string | undefined): Promise<void> {
  return scanned(release, path, "objects", [BUILD_FILE, MAX_CONTENTS_BYTES], (contents, files) =>
    checkObjects(release, parseBuildContents(contents?.toString() ?? "", BUILD_FILE), (object) => files.get(object)),
  );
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
  for (const build of release.builds) await checkBuild(release, pathOf(build.archive));
}
