import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { type DependencyKind, MANIFEST_FILE } from "../project/manifest.ts";
import { describePackage } from "../project/package.ts";
import { type ManifestProject, readProject } from "../project/project.ts";
import { fail, type Span } from "../support/diagnostic.ts";
import { displayPath, isFolder } from "../support/files.ts";
import type { Requirement } from "./solver.ts";

export interface LocalPackages {
  /** The path dependencies, direct or not, by name. */
  projects: Map<string, ManifestProject>;
  /** What the project and those ask of versions. */
  requirements: Requirement[];
}

export function readPathDependency(folder: string, name: string, at?: Span): ManifestProject {
  const project = isFolder(folder) ? readProject(realpathSync(folder)) : undefined;
  if (!project) {
    fail(`there is no ${MANIFEST_FILE} in ${displayPath(folder)}, where \`${name}\` should be`, {
      at,
      hint: "the path must lead to the library's own folder",
    });
  }
  const actual = project.manifest.package.name;
  if (actual !== name)
    fail(`${displayPath(folder)} holds the package \`${actual}\`, not \`${name}\``, {
      at,
      hint: "use the name from its manifest",
    });
  return project;
}

/** Follows the path dependencies. Only the project's own dev-dependencies count. */
export function findLocalPackages(root: ManifestProject): LocalPackages {
  const found: LocalPackages = { projects: new Map(), requirements: [] };
  const queue = [root];
  for (const project of queue) {
    const { manifest } = project;
    const kinds: DependencyKind[] = project === root ? ["dependencies", "dev-dependencies"] : ["dependencies"];
    for (const kind of kinds) {
      for (const [name, { version, path }] of Object.entries(manifest[kind])) {
        const span = manifest.document.span([kind, name], "key");
        if (name === root.manifest.package.name) {
          fail(`\`${name}\` is the project itself, so it cannot be a dependency`, {
            at: span,
            hint: "packages cannot depend on each other in a circle",
          });
        }
        if (version !== undefined)
          found.requirements.push({ name, range: version, wantedBy: describePackage(manifest.package), span });
        if (path === undefined) continue;
        const local = readPathDependency(
          resolve(project.root, path),
          name,
          manifest.document.span([kind, name, "path"]),
        );
        const other = found.projects.get(name);
        if (other && other.root !== local.root) {
          fail(`\`${name}\` is wanted from both ${displayPath(other.root)} and ${displayPath(local.root)}`, {
            at: span,
            hint: "a program holds one version of each package, so point both at one folder",
          });
        }
        if (!other) queue.push(local);
        found.projects.set(name, other ?? local);
      }
    }
  }
  return found;
}
