// Expands the `inputs` and `each` of a generator. The folders that it lists are observed, so a new match is noticed.
import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { MANIFEST_FILE } from "../../project/manifest.ts";
import { isFile, isFolder, namesInFolder } from "../../support/files.ts";
import { observe } from "../../support/observed.ts";
import { compareText } from "../../support/text.ts";

export function isGlob(pattern: string): boolean {
  return /[*?[{]/.test(pattern);
}

function isBuildFolder(folder: string): boolean {
  return basename(folder) === "target" && isFile(join(dirname(folder), MANIFEST_FILE));
}

/** The relative paths of the files that are at most `depth` levels below a folder. Links are followed. */
function filesUnder(folder: string, depth: number, withHidden: boolean, ancestors: string[] = []): string[] {
  if (!isFolder(folder) || ancestors.includes(realpathSync(folder))) return [];
  observe(folder);
  return namesInFolder(folder).flatMap((name) => {
    const path = join(folder, name);
    if (name.startsWith(".") && !withHidden) return [];
    if (isFile(path)) return [name];
    if (depth <= 1 || isBuildFolder(path)) return [];
    const inner = filesUnder(path, depth - 1, withHidden, [...ancestors, realpathSync(folder)]);
    return inner.map((each) => `${name}/${each}`);
  });
}

/** The files that a path or a glob stands for, named as the pattern names them. A folder stands for all its files. */
export function matchesOf(root: string, pattern: string): string[] {
  if (isFile(resolve(root, pattern))) return [pattern];
  const steps = (isGlob(pattern) ? pattern : join(pattern, "**")).split("/");
  const fixed = steps.findIndex(isGlob);
  const [base, rest] = [steps.slice(0, fixed).join("/"), steps.slice(fixed)];
  const glob = new Bun.Glob(rest.join("/"));
  const depth = pattern.includes("**") || !isGlob(pattern) ? Number.POSITIVE_INFINITY : rest.length;
  const withHidden = rest.some((step) => step.startsWith("."));
  return filesUnder(resolve(root, base), depth, withHidden)
    .filter((path) => glob.match(path))
    .map((path) => join(base, path))
    .sort(compareText);
}
