// What goes into a release's archives.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import type { Build } from "../build/build.ts";
import type { CompiledObject } from "../build/running/definitions.ts";
import { listFiles, listHeaders } from "../project/discover.ts";
import type { Unit } from "../project/graph.ts";
import { MANIFEST_FILE, MANIFEST_FORMAT, type Manifest } from "../project/manifest.ts";
import { targetFolder } from "../project/project.ts";
import { type TomlValue, tomlLines } from "../project/toml.ts";
import { Failure } from "../support/diagnostic.ts";
import { isFile, isInside } from "../support/files.ts";
import type { Files } from "./archive.ts";
import { BUILD_FILE, BUILD_FORMAT, type BuildContents } from "./format.ts";
import { isDocument } from "./interface.ts";
import { storeFolder } from "./store.ts";
import { truncatedFiles } from "./truncated.ts";

/** The manifest without comments, paths to other packages, and include folders that the archive has nothing in. */
function publishedManifest(root: string, manifest: Manifest, paths: readonly string[]): Buffer {
  const settings = (table: Manifest["build"]): Record<string, TomlValue | undefined> => {
    const folders = table["include-dirs"].map((folder) => relative(root, join(root, folder)) || ".");
    const used = folders.filter((folder) => folder === "." || paths.some((path) => isInside(folder, path)));
    return {
      "include-dirs": used.length > 0 ? used : undefined,
      defines: table.defines.length > 0 ? table.defines : undefined,
    };
  };
  const tables = {
    package: manifest.package,
    dependencies: Object.fromEntries(
      Object.entries(manifest.dependencies).map(([name, { version }]) => [name, version]),
    ),
    system: manifest.system,
    build: settings(manifest.build),
    "profile.debug": settings(manifest.profile.debug),
    "profile.release": settings(manifest.profile.release),
    publish: manifest.publish,
  };
  const texts = Object.entries(tables).flatMap(([name, table]) => {
    const lines = tomlLines(table);
    return lines.length > 0 ? `\n[${name}]\n${lines.join("\n")}\n` : [];
  });
  return Buffer.from(`format = ${MANIFEST_FORMAT}\n${texts.join("")}`);
}

function withCommonFiles(root: string, manifest: Manifest, paths: Iterable<string>, made: Files = new Map()): Files {
  const documents = readdirSync(root).filter((name) => isDocument(name) && isFile(join(root, name)));
  const files = new Map([
    ...[...paths, ...documents].map((path) => [path, readFileSync(join(root, path))] as const),
    ...made,
  ]);
  return files.set(MANIFEST_FILE, publishedManifest(root, manifest, [...files.keys()]));
}

/** The package's own files that the preprocessor reads for these generated ones. */
async function headersReadBy({ session }: Build, generated: readonly string[]): Promise<Set<string>> {
  const found = new Set<string>();
  for (const path of generated) {
    const run = await session.runCompiler(["-w", "-x", "c++", "-E", path, "-o", "/dev/null"]);
    if (!run.ok) throw new Failure(run.diagnostics);
    const inputs = run.inputs.map((input) => session.hashes.absolute(input));
    for (const input of inputs)
      if (isInside(session.root, input) && !isInside(storeFolder(), input)) found.add(relative(session.root, input));
  }
  return found;
}

function hasIncludes({ declarations }: Build, unit: Unit, part: "declaration" | "whole"): boolean {
  return (declarations.of(unit)?.summary.traits[part].legacyIncludes.length ?? 1) > 0;
}

export async function interfaceFiles(build: Build, manifest: Manifest): Promise<Files> {
  const including = build.units.filter((unit) => unit.isPublic && hasIncludes(build, unit, "declaration"));
  const headers = await headersReadBy(
    build,
    including.map((unit) => build.declarations.declarationPath(unit)),
  );
  const truncated = [...(await truncatedFiles(build))].map(([path, content]) => [`src/${path}`, content] as const);
  return withCommonFiles(build.session.root, manifest, headers, new Map(truncated));
}

export async function sourceFiles(build: Build, manifest: Manifest): Promise<Files> {
  const { root, project } = build.session;
  const including = build.units.filter((unit) => hasIncludes(build, unit, "whole"));
  const read = await headersReadBy(
    build,
    including.map((unit) => build.declarations.definitionPath(unit)),
  );
  // Another configuration may include headers that this one does not.
  const headers = [
    ...project.headers,
    ...project.includeDirs.flatMap((folder) => listHeaders(folder, [targetFolder(root)])),
  ]
    .filter((path) => isInside(root, path) && !isInside(join(root, "tests"), path))
    .map((path) => relative(root, path));
  const sources = listFiles(join(root, "src"), [targetFolder(root)])
    .filter((path) => !/[~#]$/.test(path))
    .map((path) => `src/${path}`);
  return withCommonFiles(root, manifest, new Set([...sources, ...headers, ...read]));
}

/** `objects` come from a strict build, so each holds one unit. */
export function buildFiles({ session }: Build, objects: readonly CompiledObject[]): Files {
  const files = new Map<string, Buffer>();
  const contents: BuildContents = { format: BUILD_FORMAT, units: [] };
  for (const { path, units } of objects) {
    for (const unit of units.filter((each) => each.package === session.project)) {
      const object = `objects/${basename(path)}`;
      files.set(object, readFileSync(session.hashes.absolute(path)));
      const [imports, bodyImports] = [unit.imports.map((each) => each.name), unit.bodyImports.map((each) => each.name)];
      contents.units.push({ name: unit.name, isPlain: unit.role === "plain", imports, bodyImports, object });
    }
  }
  return files.set(BUILD_FILE, Buffer.from(`${JSON.stringify(contents, undefined, 2)}\n`));
}
