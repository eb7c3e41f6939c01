// Builds a package, and makes the files of its archives.
import { join, normalize, relative } from "node:path";
import { type Build, withBuild } from "../../build/build.ts";
import { matchesOf } from "../../build/generating/globs.ts";
import type { BuildRequest } from "../../build/request.ts";
import { isHeaderFile, isSourceFile, listFiles, NO_PROGRAMS } from "../../project/discover.ts";
import { declarationEdges, type Unit } from "../../project/graph.ts";
import type { Manifest } from "../../project/manifest.ts";
import { postOrder } from "../../project/traversal.ts";
import { fail, present } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import { withoutLtoFlags } from "../../toolchain/flags.ts";
import type { Files } from "../archives/archive.ts";
import { readFiles, storeFolder } from "../fetching/store.ts";
import { declarationFiles } from "../interface/declarations.ts";
import { isGenerated, withOutputsInPlace } from "../interface/generated.ts";
import { filesReadBy, watchedMacros } from "../interface/headers.ts";
import type { InterfaceUsage } from "../prebuilt/identity.ts";
import type { Release } from "../registries/format.ts";
import { buildFiles, compiledFiles, originOf, sourceFiles, withCommonFiles } from "./contents.ts";
import { checkSelection, reportIgnored, type Selection, selectFiles } from "./selection.ts";

export interface Packed {
  declarations: Files;
  objects: Files;
  source: Files;
  /** A hash of the sources, from `originOf`. */
  origin: ContentHash;
  usage: InterfaceUsage;
}

/** Published objects must be position-independent, must not be LTO bitcode, and must hold no path of this machine. */
export function withPortableFlags(request: BuildRequest): BuildRequest {
  const { toolchain, packages, folder } = request;
  const root = packages[0]?.root ?? "";
  const maps = [
    `${storeFolder()}=packages`,
    `${root}=.`,
    ...(request.member ? [`${relative(root, folder)}=target/package`] : []),
  ];
  const flags = [
    ...toolchain.flags,
    "-fPIC",
    ...withoutLtoFlags(toolchain.flags),
    ...maps.map((map) => `-ffile-prefix-map=${map}`),
  ];
  return { ...request, exportsObjects: true, toolchain: { ...toolchain, flags } };
}

/** `ownInputs` are the files that the package's own public declarations read, which are already known. */
async function usageOf(build: Build, ownInputs: readonly string[]): Promise<InterfaceUsage> {
  const { project, request } = build.session;
  const visible = postOrder(
    build.units.flatMap((unit) => [...unit.imports, ...unit.bodyImports]),
    declarationEdges,
  );
  const foreign = visible.filter((unit) => unit.package !== project);
  const namesIn = (units: Unit[]): string[] => units.map((unit) => unit.name).sort();
  const others = request.packages
    .slice(1)
    .map((other) => [other.name, { units: namesIn(foreign.filter((unit) => unit.package === other)) }]);
  const inputs = new Set([...ownInputs, ...(await filesReadBy(build, foreign, "declaration"))]);
  return { watched: watchedMacros(build, [...inputs]), dependencies: Object.fromEntries(others) };
}

/** `-ffile-prefix-map` cannot remove an absolute path that is written in an `#include` or a flag, so search for one. */
export function localPathProblem(folders: readonly string[], archives: readonly Files[]): string | undefined {
  const searched = folders.map((folder) => `${folder}/`).filter((folder) => folder.split("/").length > 3);
  for (const [path, content] of archives.flatMap((files) => [...files])) {
    const found = searched.find((folder) => content.includes(folder));
    if (found && !/^README/i.test(path)) return `${path} would be published with the path ${found} in it`;
  }
  return undefined;
}

/** The generators' commands and the files that the manifest lists as their inputs, under names that no source has. */
function generatorInputs(root: string, { generate }: Manifest): Files {
  if (generate.length === 0) return new Map();
  const patterns = generate.flatMap(({ inputs, each }) => [...inputs, ...(each === undefined ? [] : [each])]);
  const paths = patterns.flatMap((pattern) => matchesOf(root, pattern));
  // Files outside the package, and hidden ones such as those of git, differ between two checkouts of the same sources.
  const own = paths.filter((path) => !/^\/|(^|\/)\.[^/]/.test(path));
  const files = [...readFiles({ folder: root, paths: own })].map(
    ([path, content]) => [`.inputs/${normalize(path)}`, content] as const,
  );
  return new Map([...files, [".generate", Buffer.from(JSON.stringify(generate))]]);
}

/** `published` is the origin hash of the existing release, if a build is being added to one. */
async function packSource(
  build: Build,
  manifest: Manifest,
  { sources, ignored, documents }: Selection,
  compiled: readonly string[],
  published: ContentHash | undefined,
): Promise<Pick<Packed, "source" | "origin">> {
  const { root, project } = build.session;
  // A generator's outputs may hold the path of this checkout, so the hash covers what they are made from.
  const originFrom = (files: Files): ContentHash => {
    const written = [...files].filter(([path]) => !isGenerated(project, path));
    return originOf(
      withCommonFiles(root, manifest, new Map([...written, ...generatorInputs(root, manifest)]), new Map()),
    );
  };
  const needed = new Set(compiled);
  const kept = sources.filter((path) => !ignored.has(path) || needed.has(path));
  const { generated } = project;
  const outputs = generated ? listFiles(generated).map((path) => relative(root, join(generated, path))) : [];
  const files = await sourceFiles(build, [
    ...kept,
    ...outputs.filter((path) => isSourceFile(path) || isHeaderFile(path)),
  ]);
  let origin = originFrom(files);
  // Earlier versions of lev included the files that git ignores in the hash.
  if (published && published !== origin) origin = originFrom(await sourceFiles(build, sources));
  // Files that only a compile discovers can differ between targets, so they are left out of the hash.
  const more = readFiles({ folder: root, paths: compiled.filter((path) => !files.has(path)) });
  const placed = withOutputsInPlace(new Map([...files, ...more]), project);
  return { origin, source: withCommonFiles(root, manifest, placed, documents) };
}

/** `existing` is the release that the objects are to be added to. Its other archives are not made again. */
export async function pack(manifest: Manifest, request: BuildRequest, existing?: Release): Promise<Packed> {
  const { reporter } = request;
  const own = present(request.packages[0], "project");
  const { root } = own;
  const selection = await selectFiles(own, manifest, reporter);
  if (!existing) checkSelection(root, selection, manifest.publish.source);
  return await withBuild(withPortableFlags(request), NO_PROGRAMS, async (build) => {
    const compiled = await build.compile();
    const objects = buildFiles(build, compiled);
    const { files, inputs } = await declarationFiles(build, reporter);
    const declarations = withCommonFiles(root, manifest, files, selection.documents);
    const { generated = root } = build.session.project;
    const problem = localPathProblem([root, generated, storeFolder()], [declarations, objects]);
    if (problem) fail(problem, { hint: "write paths relative to the package" });
    const needed = compiledFiles(build, compiled);
    const { source, origin } = await packSource(build, manifest, selection, needed, existing?.origin);
    const published = [...declarations.keys(), ...(manifest.publish.source ? source.keys() : [])];
    if (!existing) await reportIgnored(root, selection, source, published, reporter);
    return { objects, declarations, source, origin, usage: await usageOf(build, inputs) };
  });
}
