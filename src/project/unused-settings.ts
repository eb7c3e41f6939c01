// Warnings for settings of the project that are valid, but can have no effect.
import { join } from "node:path";
import { type Diagnostic, warning } from "../support/diagnostic.ts";
import { type Configuration, tablesFor } from "./configuration.ts";
import { FOLDERS_OF_KINDS, isSourceFile, listFiles } from "./discover.ts";
import { effectsOf, featureNames } from "./features.ts";
import { pathTest } from "./file-patterns.ts";
import type { ManifestProject } from "./project.ts";

/** A warning for each `[[build.files]]` table that matches no source, since its flags would be lost without a word. */
function unmatchedFileRules({ root, manifest }: ManifestProject, configuration: Configuration): Diagnostic[] {
  const tables = tablesFor(manifest, configuration).filter(({ table }) => table.files.length > 0);
  if (tables.length === 0) return [];
  const sources = ["src", ...Object.values(FOLDERS_OF_KINDS)].flatMap((folder) =>
    listFiles(join(root, folder))
      .filter(isSourceFile)
      .map((path) => `${folder}/${path}`),
  );
  const mayBeGenerated = (match: string): boolean => manifest.generate.length > 0 && /^(generated\b|\*\*)/.test(match);
  return tables.flatMap(({ path, table }) =>
    table.files.flatMap(({ match }, index) => {
      if (mayBeGenerated(match) || sources.some(pathTest(match))) return [];
      return warning(`\`${match}\` matches no source file`, {
        at: manifest.document.span([...path, "files", index, "match"]),
        hint: 'patterns start from the folder of the manifest, as in "src/simd/**"',
      });
    }),
  );
}

function unreachableDependencies({ manifest }: ManifestProject): Diagnostic[] {
  const { features, document } = manifest;
  const named = effectsOf(features, featureNames(features)).dependencies;
  const tables = [
    { path: [], entries: manifest.dependencies },
    ...Object.entries(manifest.target).map(([key, table]) => ({ path: ["target", key], entries: table.dependencies })),
  ];
  return tables.flatMap(({ path, entries }) =>
    Object.entries(entries).flatMap(([name, { optional }]) => {
      if (!optional || named.includes(name)) return [];
      return warning(`\`${name}\` is optional, and no feature turns it on`, {
        at: document.span([...path, "dependencies", name], "key"),
        hint: `add \`NAME = { dependencies = ["${name}"] }\` under [features]`,
      });
    }),
  );
}

export function unusedSettings(project: ManifestProject, configuration: Configuration): Diagnostic[] {
  return [...unmatchedFileRules(project, configuration), ...unreachableDependencies(project)];
}
