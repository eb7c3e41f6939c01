// Tells the files in a release's archives apart by their paths: units, headers, the manifest and documents.
import { MANIFEST_FILE, type Manifest } from "../../project/manifest.ts";
import { formatBytes } from "../../support/bytes.ts";
import { fail } from "../../support/diagnostic.ts";
import { compareText } from "../../support/text.ts";
import type { Files } from "./archive.ts";

/** Whether a file is a README, a licence or a notice at the top of its package. */
export function isDocument(path: string): boolean {
  return /^(README|LICEN[CS]E|COPYING|NOTICE)[^/]*$/i.test(path);
}

/** The unit's name for a path such as `src/a/B.cppl`. Undefined for any other file. */
export function unitAt(path: string): string | undefined {
  return /^src\/(.*)\.cppl$/s.exec(path)?.[1]?.replaceAll("/", "::");
}

/** An interface's declaration files and headers, sorted. */
export function codeFiles(files: Files): [string, Buffer][] {
  return [...files]
    .filter(([path]) => path !== MANIFEST_FILE && !isDocument(path))
    .sort(([left], [right]) => compareText(left, right));
}

/** Rendering Markdown can take two hundred times its size in memory. */
export const MAX_README_BYTES = 512 * 1024;

/** The README that the registry's pages show. Markdown is preferred. */
export function readmeAmong(paths: Iterable<string>): string | undefined {
  const names = [...paths].filter((path) => /^README/i.test(path) && isDocument(path)).sort();
  return names.find((path) => /^README\.(md|markdown)$/i.test(path)) ?? names[0];
}

/** Fails if the README is too large. It takes the sizes of a package's files by path. */
export function checkReadme(sizes: ReadonlyMap<string, number>): void {
  const name = readmeAmong(sizes.keys()) ?? "";
  const bytes = sizes.get(name) ?? 0;
  if (bytes > MAX_README_BYTES)
    fail(`${name} has ${bytes} bytes, and the limit for a README is ${formatBytes(MAX_README_BYTES)}`, {
      hint: "shorten it, and link to the rest",
    });
}

/** The include folders of every profile and platform, as the manifest writes them. */
export function allIncludeDirs({ build, profile, target }: Manifest): string[] {
  return [build, ...Object.values(profile), ...Object.values(target)].flatMap((table) => table["include-dirs"]);
}
