// Selects the files to publish that are known without a build, so that an oversized package is refused early.
import { statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { isSourceFile, listFiles, listHeaders } from "../../project/discover.ts";
import { exclusionTest } from "../../project/file-patterns.ts";
import type { Manifest } from "../../project/manifest.ts";
import type { Package } from "../../project/package.ts";
import { targetFolder } from "../../project/project.ts";
import { warning } from "../../support/diagnostic.ts";
import { isFile, isInside } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import { checkArchiveSize, type Files } from "../archives/archive.ts";
import { checkReadme } from "../archives/contents.ts";
import { documentsIn, inheritedDocuments } from "./documents.ts";
import { ignoredAmong } from "./ignored.ts";

const MAX_PATHS_SHOWN = 10;

/** Paths are relative to the package. */
export interface Selection {
  /** All of `src/`, and every header: another configuration may include those that this one does not. */
  sources: string[];
  /** Those of the sources and the package's own documents that git ignores. */
  ignored: ReadonlySet<string>;
  /** Absolute paths, by their names in an archive. */
  documents: ReadonlyMap<string, string>;
}

export async function selectFiles(
  { root, headers, includeDirs }: Package,
  manifest: Manifest,
  reporter: Reporter,
): Promise<Selection> {
  const ofTargets = Object.values(manifest.target).flatMap((table) => table["include-dirs"]);
  const folders = [...includeDirs, ...ofTargets.map((folder) => resolve(root, folder))];
  const allHeaders = [...headers, ...folders.flatMap((folder) => listHeaders(folder, [targetFolder(root)]))]
    .filter((path) => isInside(root, path) && !isInside(join(root, "tests"), path))
    .map((path) => relative(root, path));
  // A [target] table may bring a file back with `!`.
  const restored = Object.values(manifest.target).flatMap(({ exclude }) =>
    exclude.filter((each) => each.startsWith("!")),
  );
  const isExcluded = exclusionTest([...manifest.build.exclude, ...restored]);
  const inSrc = listFiles(join(root, "src"), [targetFolder(root)])
    .filter((path) => !/[~#]$/.test(path))
    .map((path) => `src/${path}`)
    .filter((path) => !isSourceFile(path) || !isExcluded(path));
  const [sources, found] = [[...new Set([...inSrc, ...allHeaders])], documentsIn(root)];
  const ignored = await ignoredAmong(root, [...sources, ...found], reporter);
  const own = found.filter((name) => !ignored.has(name));
  const documents = await inheritedDocuments(root, own, reporter);
  for (const name of own) documents.set(name, join(root, name));
  return { sources, ignored, documents };
}

export function checkSelection(root: string, { sources, ignored, documents }: Selection, hasSource: boolean): void {
  const sizes = new Map([...documents].map(([name, path]) => [name, statSync(path).size]));
  checkReadme(sizes);
  for (const path of hasSource ? sources : []) if (!ignored.has(path)) sizes.set(path, statSync(join(root, path)).size);
  checkArchiveSize("the package", sizes);
}

function listPaths(paths: readonly string[]): string {
  const more = paths.length - MAX_PATHS_SHOWN;
  return paths.slice(0, MAX_PATHS_SHOWN).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** Lists the ignored files that were left out of `source`, and warns of those that are among the `published` paths. */
export async function reportIgnored(
  root: string,
  { ignored, documents }: Selection,
  source: Files,
  published: readonly string[],
  reporter: Reporter,
): Promise<void> {
  const skipped = [...ignored].filter((path) => !source.has(path));
  if (skipped.length > 0) reporter.status("Skipping", `what git ignores: ${listPaths(skipped)}`);
  const code = published.filter((path) => !documents.has(path) && isFile(join(root, path)));
  const needed = await ignoredAmong(root, code, reporter);
  if (needed.size > 0)
    reporter.report(
      warning(`the archives hold what git ignores, because the build needs it: ${listPaths([...needed].sort())}`, {
        hint: "commit it with `git add --force`, or take it out of the build",
      }),
    );
}
