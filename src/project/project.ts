import { dirname, join, resolve } from "node:path";
import { nameParts } from "../language/unit-name.ts";
import { fail } from "../support/diagnostic.ts";
import { displayPath, isFile, readIfExists } from "../support/files.ts";
import { MANIFEST_FILE, type Manifest, parseManifest } from "./manifest.ts";

export interface Project {
  root: string;
  /** Absent for a bare folder of units. */
  manifest?: Manifest;
}

export interface ManifestProject extends Project {
  manifest: Manifest;
}

export function readProject(root: string): ManifestProject | undefined {
  const file = join(root, MANIFEST_FILE);
  const content = readIfExists(file);
  return content && { root, manifest: parseManifest(file, content) };
}

/** The nearest folder from `start` upwards that has a manifest, or else `start` itself. */
export function findRoot(start: string): string {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    if (isFile(join(folder, MANIFEST_FILE))) return folder;
    if (folder === dirname(folder)) return resolve(start);
  }
}

export function findProject(start: string): Project {
  const root = findRoot(start);
  return readProject(root) ?? { root };
}

export function requireManifest({ root, manifest }: Project): ManifestProject {
  if (manifest) return { root, manifest };
  const place = displayPath(root) === "." ? "this folder" : displayPath(root);
  return fail(`there is no ${MANIFEST_FILE} in ${place} or above it`, {
    hint: "run `lev init` to make one here, or `lev new NAME` for a new project",
  });
}

export function targetFolder(root: string): string {
  return join(root, "target");
}

export function programName(packageName: string): string {
  return nameParts(packageName).at(-1) || "main";
}
