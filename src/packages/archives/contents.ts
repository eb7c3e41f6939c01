// Tells the files in a release's archives apart by their paths: units, headers, the manifest and documents.
import { MANIFEST_FILE, type Manifest } from "../../project/manifest.ts";
import { formatBytes } from "../../support/bytes.ts";
import { fail } from "../../support/diagnostic.ts";
import { compareText } from "../../support/text.ts";
import type { Files } from "./archive.ts";

/** Whether a file of a package is there for people to read. */
export function isDocument(path: string): boolean {
  return /^(README|LICEN[CS]E|COPYING|NOTICE)[^/]*$/i.test(path);
}

/** The unit that a file of an archive is, if it is one. */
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

/** The one that pages show. */
export function readmeAmong(paths: Iterable<string>): string | undefined {
  const names = [...paths].filter((path) => /^README/i.test(path) && isDocument(path)).sort();
  return names.find((path) => /^README\.(md|markdown)$/i.test(path)) ?? names[0];
}

/** Takes the sizes of a package's files, by their paths. */
export function checkReadme(sizes: ReadonlyMap<string, number>): void {
  const name = readmeAmong(sizes.keys()) ?? "";
  const bytes = sizes.get(name) ?? 0;
  if (bytes > MAX_README_BYTES)
    fail(`${name} has ${bytes} bytes, and the limit for a README is ${formatBytes(MAX_README_BYTES)}`, {
      hint: "shorten it, and link to the rest",
    });
}

/** The include folders of every profile, as the manifest writes them. */
export function allIncludeDirs({ build, profile }: Manifest): string[] {
  return [build, profile.debug, profile.release].flatMap((table) => table["include-dirs"]);
}
