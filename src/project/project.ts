import { join } from "node:path";
import { nameParts } from "../language/unit-name.ts";
import { fail } from "../support/diagnostic.ts";
import { displayPath } from "../support/files.ts";
import { MANIFEST_FILE, type Manifest, manifestOf } from "./manifest.ts";
import { TomlDocument } from "./toml.ts";
import { readTomlFile } from "./toml-text.ts";

/** Packages that share one lock file and one build folder. */
export interface Workspace {
  root: string;
  members: ManifestProject[];
}

export interface Project {
  root: string;
  /** Absent for a bare folder of units. */
  manifest?: Manifest;
  workspace?: Workspace;
}

export interface ManifestProject extends Project {
  manifest: Manifest;
}

export function readManifestDocument(folder: string): TomlDocument | undefined {
  const file = join(folder, MANIFEST_FILE);
  const content = readTomlFile(file);
  return content && new TomlDocument(file, content);
}

/** The package in a folder, or undefined if there is no manifest or it has only a `[workspace]`. */
export function projectIn(root: string, document = readManifestDocument(root)): ManifestProject | undefined {
  const isPackage = document && (document.find(["package"]) || !document.find(["workspace"]));
  return isPackage ? { root, manifest: manifestOf(document) } : undefined;
}

/** A project outside any workspace is a workspace of one. */
export function workspaceOf(project: ManifestProject): Workspace {
  return project.workspace ?? { root: project.root, members: [project] };
}

/** The folder of the lock file and of `target/`. */
export function workspaceRootOf(project: Project): string {
  return project.workspace?.root ?? project.root;
}

export function requireManifest(project: Project): ManifestProject {
  const { root, manifest } = project;
  if (manifest) return { ...project, manifest };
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
