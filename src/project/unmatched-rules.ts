import { join } from "node:path";
import { type Diagnostic, warning } from "../support/diagnostic.ts";
import { type Configuration, tablesFor } from "./configuration.ts";
import { FOLDERS_OF_KINDS, isSourceFile, listFiles } from "./discover.ts";
import { pathTest } from "./file-patterns.ts";
import type { ManifestProject } from "./project.ts";

/** A warning for each `[[build.files]]` table that matches no source, since its flags would be lost without a word. */
export function unmatchedFileRules({ root, manifest }: ManifestProject, configuration: Configuration): Diagnostic[] {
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
