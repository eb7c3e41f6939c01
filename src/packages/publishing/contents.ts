// What goes into a release's archives.
import { readFileSync } from "node:fs";
import { basename, relative, resolve } from "node:path";
import type { Build } from "../../build/build.ts";
import type { CompiledObject } from "../../build/compiling/objects.ts";
import { isHeaderFile, isSourceFile } from "../../project/discover.ts";
import { MANIFEST_FILE, type Manifest } from "../../project/manifest.ts";
import type { Package } from "../../project/package.ts";
import { targetFolder } from "../../project/project.ts";
import { isFile, isInside } from "../../support/files.ts";
import { type ContentHash, hashContent } from "../../support/hash.ts";
import { type Files, packTar } from "../archives/archive.ts";
import { isDocument } from "../archives/contents.ts";
import { readFiles } from "../fetching/store.ts";
import { isGenerated } from "../interface/generated.ts";
import { filesReadBy, headersNamedBy, ownFilesAmong } from "../interface/headers.ts";
import { BUILD_FILE, BUILD_FORMAT, type BuildContents } from "../registries/format.ts";
import { publishedManifest } from "./manifest.ts";

/** Adds the manifest, and the documents at these absolute paths. */
export function withCommonFiles(
  root: string,
  manifest: Manifest,
  files: Files,
  documents: ReadonlyMap<string, string>,
): Files {
  return new Map([
    ...files,
    ...[...documents].map(([name, path]) => [name, readFileSync(path)] as const),
    [MANIFEST_FILE, publishedManifest(root, manifest, [...files.keys()])],
  ]);
}

/** A hash of the sources without the documents. It shows whether two builds were made from the same sources. */
export function originOf(source: Files): ContentHash {
  return hashContent(packTar(new Map([...source].filter(([path]) => !isDocument(path)))));
}

/** Reads these files, with the package's headers that its units read and those that any `#include` line names. */
export async function sourceFiles(build: Build, paths: readonly string[]): Promise<Files> {
  const { root, project } = build.session;
  const inputs = await filesReadBy(build, build.units, "whole");
  const files = readFiles({ folder: root, paths: [...new Set([...paths, ...ownFilesAmong(build, inputs)])] });
  const code = new Map(
    [...files].filter(([path]) => isSourceFile(path) || isHeaderFile(path) || !path.startsWith("src/")),
  );
  return new Map([...files, ...headersNamedBy(code, project)]);
}

/** The package's files that its compiles depended on, with what the assembler read and what `__has_include` found. */
export function compiledFiles({ session, units }: Build, objects: readonly CompiledObject[]): string[] {
  const { root, project, hashes, request } = session;
  const inputs = objects
    .filter((object) => object.units.some((unit) => unit.package === project))
    .flatMap((object) => hashes.pathsOf(object.inputs));
  const foreign = [
    targetFolder(root),
    ...request.packages.map((each) => each.root).filter((each) => !isInside(each, root)),
  ];
  return [...new Set([...units.flatMap((unit) => unit.file?.path ?? []), ...inputs].map((path) => resolve(root, path)))]
    .filter(
      (path) =>
        isGenerated(project, path) || (isInside(root, path) && !foreign.some((folder) => isInside(folder, path))),
    )
    .filter((path) => isFile(path))
    .map((path) => relative(root, path));
}

/** `objects` come from a strict build, so each holds one unit. */
export function buildFiles(
  { session }: Build,
  objects: readonly CompiledObject[],
  owner: Package = session.project,
): Files {
  const files = new Map<string, Buffer>();
  const contents: BuildContents = { format: BUILD_FORMAT, units: [] };
  for (const { path, units } of objects) {
    for (const unit of units.filter((each) => each.package.name === owner.name)) {
      const object = `objects/${basename(path)}`;
      files.set(object, readFileSync(session.hashes.absolute(path)));
      const [imports, bodyImports] = [unit.imports.map((each) => each.name), unit.bodyImports.map((each) => each.name)];
      contents.units.push({ name: unit.name, isPlain: unit.role === "legacy", imports, bodyImports, object });
    }
  }
  return files.set(BUILD_FILE, Buffer.from(`${JSON.stringify(contents, undefined, 2)}\n`));
}
