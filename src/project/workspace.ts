// Finds the projects that a command is about, from the folder that it is run in.
import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { Failure, fail, failUsage } from "../support/diagnostic.ts";
import { displayPath, isFile, isFolder, isInside, replaceFile } from "../support/files.ts";
import { observe } from "../support/observed.ts";
import { didYouMean } from "../support/suggest.ts";
import {
  MANIFEST_FILE,
  NEWEST_MANIFEST_FORMAT,
  type SharedProfile,
  WorkspaceSchema,
  type WorkspaceSettings,
  withSharedProfiles,
} from "./manifest.ts";
import { withMember } from "./manifest-edit.ts";
import { checkWorkspaceProfiles } from "./profiles.ts";
import {
  type ManifestProject,
  type Project,
  programName,
  projectIn,
  readManifestDocument,
  requireManifest,
  type Workspace,
  workspaceOf,
} from "./project.ts";
import type { TomlDocument } from "./toml.ts";
import { MANIFEST_LIMITS } from "./toml-text.ts";

export interface Selection {
  /** A member of the workspace, by name. */
  package?: string;
  /** All members. */
  workspace?: boolean;
}

interface WorkspaceDeclaration {
  root: string;
  document: TomlDocument;
  settings: WorkspaceSettings;
  profiles: Record<string, SharedProfile>;
  own?: ManifestProject;
}

export function* upwards(start: string): Generator<string> {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    yield folder;
    if (folder === dirname(folder)) return;
  }
}

/** The nearest folder from `start` upwards that has a manifest, or else `start` itself. */
export function findRoot(start: string): string {
  return upwards(start).find((folder) => isFile(join(folder, MANIFEST_FILE))) ?? resolve(start);
}

/** A guess for a manifest that cannot be parsed. Zero bytes are removed, so that UTF-16 and UTF-32 text match too. */
function mayDeclareWorkspace(file: string): boolean {
  return (
    Bun.file(file).size > MANIFEST_LIMITS.bytes ||
    readFileSync(file, "latin1").replaceAll("\0", "").includes("workspace")
  );
}

function workspaceDeclaredIn(root: string): WorkspaceDeclaration | undefined {
  let document: TomlDocument | undefined;
  try {
    document = readManifestDocument(root);
  } catch (thrown) {
    // An invalid manifest in an enclosing folder is ignored, unless it may be that of this project's workspace.
    if (!(thrown instanceof Failure) || mayDeclareWorkspace(join(root, MANIFEST_FILE))) throw thrown;
  }
  if (!document?.find(["workspace"])) return undefined;
  const own = projectIn(root, document);
  if (own?.manifest.workspace)
    return { root, document, own, settings: own.manifest.workspace, profiles: own.manifest.profile };
  const { workspace: settings, profile } = document.read(WorkspaceSchema, NEWEST_MANIFEST_FORMAT);
  checkWorkspaceProfiles({ profile, document });
  return { root, document, settings, profiles: profile };
}

function nearestDeclared(start: string): WorkspaceDeclaration | undefined {
  return upwards(start).map(workspaceDeclaredIn).find(Boolean);
}

/** The paths that a pattern matches, where `*` stands for any part of one name. */
function expand(root: string, pattern: string): string[] {
  return pattern.split("/").reduce(
    (folders, step) =>
      folders.flatMap((folder) => {
        if (!step.includes("*")) return join(folder, step);
        const names = observe(folder)?.kind === "folder" ? readdirSync(folder).sort() : [];
        const glob = new Bun.Glob(step);
        return names.filter((name) => !name.startsWith(".") && glob.match(name)).map((name) => join(folder, name));
      }),
    [root],
  );
}

function isExcluded({ root, settings }: WorkspaceDeclaration, folder: string): boolean {
  return settings.exclude.some((pattern) => expand(root, pattern).some((each) => isInside(each, folder)));
}

function memberFolders(declared: WorkspaceDeclaration): string[] {
  const { root, document, settings } = declared;
  const folders = settings.members.flatMap((pattern, index) => {
    const at = document.span(["workspace", "members", index]);
    if (pattern.startsWith("/") || !isInside(root, join(root, pattern)))
      fail(`the member \`${pattern}\` lies outside the workspace's folder`, {
        at,
        hint: "depend on it by path instead",
      });
    const found = expand(root, pattern).filter((folder) => isFolder(folder) && isFile(join(folder, MANIFEST_FILE)));
    if (found.length === 0 && !pattern.includes("*"))
      fail(`there is no ${MANIFEST_FILE} in the member \`${pattern}\``, { at, hint: "correct the path, or remove it" });
    return found.filter((folder) => !isExcluded(declared, folder));
  });
  return [...new Set([...(declared.own ? [root] : []), ...folders].map((folder) => realpathSync(folder)))];
}

function load(declared: WorkspaceDeclaration, folders: readonly string[]): Workspace {
  const workspace: Workspace = { root: realpathSync(declared.root), members: [] };
  for (const folder of folders) {
    const project = projectIn(folder);
    if (!project || (project.manifest.workspace && folder !== workspace.root))
      fail(`${displayPath(folder)} is a workspace, so it cannot be a member of another`, { hint: "list its members" });
    const { name } = project.manifest.package;
    const other = workspace.members.find((each) => each.manifest.package.name === name);
    if (other)
      fail(`${displayPath(other.root)} and ${displayPath(folder)} are both the package \`${name}\``, {
        hint: "rename one of them",
      });
    workspace.members.push({
      ...project,
      manifest: withSharedProfiles(project.manifest, declared.profiles),
      workspace,
    });
  }
  return workspace;
}

/** The project that contains a folder. There is none at the root of a workspace that is not itself a package. */
function locate(start: string): { project?: Project; workspace?: Workspace } {
  const root = findRoot(start);
  const declared = nearestDeclared(root);
  const folders = declared ? memberFolders(declared) : [];
  const real = realpathSync(root);
  if (!declared || (declared.root !== root && !folders.includes(real))) return { project: projectIn(root) ?? { root } };
  const workspace = load(declared, folders);
  return { workspace, project: workspace.members.find((each) => each.root === real) };
}

function namesOf(members: readonly Project[]): string[] {
  return members.flatMap((each) => each.manifest?.package.name ?? []);
}

/** The selected members, or else the project that contains a folder. At a root that is no package, all members. */
export function findProjects(start: string, selection: Selection = {}): Project[] {
  const { project, workspace } = locate(start);
  const members: Project[] = workspace?.members ?? (project ? [project] : []);
  if (members.length === 0) fail("this workspace has no members", { hint: "run `lev new NAME` here to add one" });
  const wanted = selection.package;
  if (wanted === undefined) return project && !selection.workspace ? [project] : members;
  const named = (name: (full: string) => string): Project[] =>
    members.filter(({ manifest }) => manifest && name(manifest.package.name) === wanted);
  const found = [named(String), named(programName)].find((each) => each.length === 1);
  if (found) return found;
  const hint = didYouMean(wanted, namesOf(members)) ?? `the packages here are ${namesOf(members).join(", ")}`;
  failUsage(`there is no package \`${wanted}\` in this workspace`, { hint });
}

export function onlyProject(projects: readonly Project[]): Project {
  const [first, second] = projects;
  if (first && !second) return first;
  const hint = `pass \`--package\` with one of: ${namesOf(projects).join(", ")}`;
  failUsage("this workspace has several packages", { hint });
}

/** One project that has a manifest. */
export function findPackage(start: string, selection: Selection = {}): ManifestProject {
  return requireManifest(onlyProject(findProjects(start, selection)));
}

export function findWorkspace(start: string): Workspace {
  return workspaceOf(requireManifest(onlyProject(findProjects(start).slice(0, 1))));
}

/** The folder of `target/`. It is found even if the project's own manifest is broken. */
export function findWorkspaceRoot(start: string): string {
  const root = findRoot(start);
  const declared = nearestDeclared(dirname(root));
  return declared && memberFolders(declared).includes(realpathSync(root)) ? declared.root : root;
}

/** Makes a new project a member of the workspace that it lies in. */
export function joinWorkspace(folder: string): void {
  const declared = nearestDeclared(dirname(folder));
  if (!declared || isExcluded(declared, folder)) return;
  if (declared.settings.members.some((pattern) => expand(declared.root, pattern).includes(folder))) return;
  const { file } = declared.document;
  replaceFile(file, withMember(file, readFileSync(file), relative(declared.root, folder)));
}
