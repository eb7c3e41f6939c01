// The manifest that goes into a release's archives. It has no comments, no generators and no paths to other packages,
// and of the flags only those that apply to a dependency.
import { join, relative } from "node:path";
import { isSourceFile } from "../../project/discover.ts";
import { featureIn } from "../../project/features.ts";
import { pathTest } from "../../project/file-patterns.ts";
import type { Dependency, Manifest } from "../../project/manifest.ts";
import { type TomlValue, tomlKey, tomlLines } from "../../project/toml.ts";
import { isFile, isInside } from "../../support/files.ts";
import { OUTPUTS_FOLDER } from "../interface/generated.ts";
import { unlessEmpty } from "../registries/manifest-fields.ts";

type Table = Record<string, TomlValue | undefined>;

function mapValues<T>(table: Record<string, T>, change: (value: T, key: string) => TomlValue | undefined): Table {
  return Object.fromEntries(Object.entries(table).map(([key, value]) => [key, change(value, key)]));
}

function publishedDependency(dependency: Dependency): TomlValue | undefined {
  const { version, optional, features } = dependency;
  const options = {
    optional: optional || undefined,
    features: unlessEmpty(features),
    "default-features": dependency["default-features"] === false ? false : undefined,
  };
  return tomlLines(options).length > 0 ? { version, ...options } : version;
}

function publishedFeatures({ features }: Manifest): Table {
  return mapValues(features, (_, name) => {
    const feature = featureIn(features, name) ?? {};
    return name === "default" ? unlessEmpty(feature.features) : mapValues({ ...feature }, unlessEmpty);
  });
}

/** `paths` are the archive's other files. An include folder with none of them in it is left out. */
function tablesOf(root: string, manifest: Manifest, paths: readonly string[]): [name: string, table: Table][] {
  const sources = paths.filter((path) => isInside("src", path) && isSourceFile(path)).sort();
  const isOutput = (path: string): boolean => manifest.generate.length > 0 && !isFile(join(root, path));
  // The manifest's patterns name a generated source as `generated/NAME`, but an archive has it at `src/NAME`. So a pattern
  // that would match other files there is replaced by the paths of those that it matches here.
  const patternsFor = (pattern: string): string[] => {
    const matches = pathTest(pattern);
    const matched = sources.filter((path) =>
      matches(isOutput(path) ? join(OUTPUTS_FOLDER, relative("src", path)) : path),
    );
    return Bun.deepEquals(matched, sources.filter(matches)) ? [pattern] : matched;
  };
  const settings = (table: Manifest["build"], more: string[] = []): Table => {
    const folders = [...table["include-dirs"].map((folder) => relative(root, join(root, folder)) || "."), ...more];
    const files = table.files.flatMap(({ match, flags, defines }) =>
      patternsFor(match).map((each) => ({ match: each, flags: unlessEmpty(flags), defines: unlessEmpty(defines) })),
    );
    const exclude = table.exclude.flatMap((pattern) =>
      pattern.startsWith("!") ? patternsFor(pattern.slice(1)).map((each) => `!${each}`) : patternsFor(pattern),
    );
    return {
      "include-dirs": unlessEmpty(folders.filter((each) => each === "." || paths.some((path) => isInside(each, path)))),
      defines: unlessEmpty(table.defines),
      exclude: unlessEmpty(exclude),
      "c-flags": unlessEmpty(table["c-flags"]),
      files: unlessEmpty(files),
    };
  };
  return [
    ["package", manifest.package],
    ["features", publishedFeatures(manifest)],
    ["dependencies", mapValues(manifest.dependencies, publishedDependency)],
    ["system", manifest.system],
    ["build", settings(manifest.build, manifest.generate.length > 0 ? [OUTPUTS_FOLDER] : [])],
    ["profile.debug", settings(manifest.profile.debug)],
    ["profile.release", settings(manifest.profile.release)],
    ...Object.entries(manifest.target).flatMap(([key, table]): [string, Table][] => [
      [`target.${tomlKey(key)}`, { ...settings(table), "link-flags": unlessEmpty(table["link-flags"]) }],
      [`target.${tomlKey(key)}.dependencies`, mapValues(table.dependencies, publishedDependency)],
      [`target.${tomlKey(key)}.system`, table.system],
    ]),
    ["publish", manifest.publish],
  ];
}

function needsFormat2([name, table]: [string, Table]): boolean {
  if (name === "features" || name.startsWith("target.")) return tomlLines(table).length > 0;
  if (name === "dependencies" || name === "system")
    return Object.values(table).some((each) => typeof each === "object");
  return [table.exclude, table["c-flags"], table.files].some((each) => each !== undefined);
}

/** The format of the published manifest: 1 unless it has a key that format 1 lacks. */
export function publishedFormat(manifest: Manifest): 1 | 2 {
  return tablesOf("/", manifest, []).some(needsFormat2) ? 2 : 1;
}

export function publishedManifest(root: string, manifest: Manifest, paths: readonly string[]): Buffer {
  const texts = tablesOf(root, manifest, paths).flatMap(([name, table]) => {
    const lines = tomlLines(table);
    return lines.length > 0 ? `\n[${name}]\n${lines.join("\n")}\n` : [];
  });
  return Buffer.from(`format = ${publishedFormat(manifest)}\n${texts.join("")}`);
}
