// Finds the packages that are folders of sources: workspace members, path dependencies and git dependencies. Each
// overrides any registry package of the same name, throughout the program.
import { realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { DEPENDENCY_KINDS, type Dependency, MANIFEST_FILE } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import { type ManifestProject, projectIn, type Workspace } from "../../project/project.ts";
import { shortestCycle } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { Failure, fail, type Span } from "../../support/diagnostic.ts";
import { displayPath, isFolder, isInside } from "../../support/files.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { Fetcher, RemoteArchive } from "../fetching/fetcher.ts";
import { type GitSource, latestPin, type Pinned, redactUrl, treeOf } from "../fetching/git.ts";
import { checkOmissions } from "../fetching/git-files.ts";
import type { Unpacked } from "../fetching/store.ts";
import { isPortableRegistry } from "../registries/format.ts";
import { unsafePathProblem } from "../registries/release-checks.ts";
import { DEFAULT_REGISTRY, isRegistryName, isUrl } from "../registries/settings.ts";
import type { RootRequirement } from "../solving/problem.ts";
import type { Locked } from "./lockfile.ts";

export type Checkout = GitSource & RemoteArchive & Pinned & Unpacked;

export interface LocalPackage {
  project: ManifestProject;
  checkout?: Checkout;
}

/** A version range from a manifest. */
export interface VersionRequirement extends Omit<RootRequirement, "key"> {
  registry: string | undefined;
}

export interface LocalPackages {
  packages: Map<string, LocalPackage>;
  requirements: VersionRequirement[];
}

export function readPathDependency(folder: string, name: string | undefined, at?: Span): ManifestProject {
  const project = isFolder(folder) ? projectIn(realpathSync(folder)) : undefined;
  if (!project) {
    const purpose = name ? `, where \`${name}\` should be` : "";
    fail(`there is no ${MANIFEST_FILE} with a [package] in ${displayPath(folder)}${purpose}`, {
      at,
      hint: "the path must lead to the library's own folder",
    });
  }
  const actual = project.manifest.package.name;
  if (name !== undefined && actual !== name)
    fail(`${displayPath(folder)} holds the package \`${actual}\`, not \`${name}\``, {
      at,
      hint: "use the name from its manifest",
    });
  return project;
}

export function gitSourceOf({ git, rev, branch, tag }: Dependency, base: string): GitSource | undefined {
  return git === undefined
    ? undefined
    : { url: git, base, rev: rev ?? (branch ? `refs/heads/${branch}` : tag && `refs/tags/${tag}`) };
}

export async function checkOut(source: GitSource, pinned: Pinned | undefined, fetcher: Fetcher): Promise<Checkout> {
  const tree = await treeOf(source, pinned, fetcher);
  const { folder, paths } = await fetcher.install(tree);
  return { ...source, ...tree, folder: realpathSync(folder), paths };
}

/** Finds the named package anywhere in a repository. With no name, takes the only package, or the one at the top. */
export function findInCheckout({ folder, paths, url }: Checkout, name: string | undefined, at?: Span): ManifestProject {
  const manifests = paths
    .filter((path) => basename(path) === MANIFEST_FILE)
    .sort((left, right) => left.length - right.length);
  const projects = manifests.flatMap((path) => {
    try {
      return projectIn(join(folder, dirname(path))) ?? [];
    } catch (thrown) {
      // An invalid manifest in a subfolder may be a test fixture, so it is skipped.
      if (thrown instanceof Failure && path !== MANIFEST_FILE) return [];
      throw thrown;
    }
  });
  const names = projects.map((each) => each.manifest.package.name);
  const found = projects.find((each, index) =>
    name === undefined ? projects.length === 1 || each.root === folder : names[index] === name,
  );
  if (found) return found;
  return fail(`${redactUrl(url)} has ${name === undefined ? `${names.length} packages` : `no package \`${name}\``}`, {
    at,
    hint:
      didYouMean(name ?? "", names) ??
      (names.length > 0 ? `name one of: ${names.join(", ")}` : `a package has a ${MANIFEST_FILE}`),
  });
}

/** A registry as the lock file writes it: a folder is relative to `home`, and the default registry is undefined. */
export function registrySetting(text: string | undefined, base: string, home: string): string | undefined {
  if (text === undefined || text === DEFAULT_REGISTRY) return undefined;
  if (isRegistryName(text) || isUrl(text) || text.startsWith("file://") || isAbsolute(text)) return text;
  return relative(home, resolve(base, text)).replace(/^(?!\.\.(\/|$))/, "./");
}

export function describeOrigin({ project, checkout }: LocalPackage): string {
  return checkout ? checkout.what : displayPath(project.root);
}

function checkCycles(packages: ReadonlyMap<string, LocalPackage>): void {
  const edges = (name: string): string[] => Object.keys(packages.get(name)?.project.manifest.dependencies ?? {});
  for (const [name, { project }] of packages) {
    const cycle = shortestCycle(name, edges);
    if (!cycle) continue;
    fail(`packages depend on each other: ${[...cycle, name].join(" -> ")}`, {
      at: project.manifest.document.span(["dependencies", cycle[1] ?? name], "key"),
      hint: "move what they share into a package of its own",
    });
  }
}

/** Follows dev-dependencies of workspace members only. `pins` are the lock entries whose git commits must be kept. */
export async function findLocalPackages(
  workspace: Workspace,
  pins: readonly Locked[],
  fetcher: Fetcher,
): Promise<LocalPackages> {
  const packages = new Map<string, LocalPackage>(
    workspace.members.map((project) => [project.manifest.package.name, { project }]),
  );
  const requirements: VersionRequirement[] = [];
  const checkouts = new Map<string, Promise<Checkout>>();

  async function follow(
    from: LocalPackage,
    name: string,
    dependency: Dependency,
    at: Span,
  ): Promise<LocalPackage | undefined> {
    const source = gitSourceOf(dependency, from.project.root);
    if (source) {
      const own = pins.flatMap(({ git, rev, commit, tree }) =>
        git === redactUrl(source.url) && rev === source.rev && commit && tree ? { commit, tree } : [],
      );
      const checkout = await getOrCreate(checkouts, JSON.stringify([source.url, source.rev]), async () =>
        checkOut(source, await latestPin(source, own, fetcher), fetcher),
      );
      return { project: findInCheckout(checkout, name, at), checkout };
    }
    if (dependency.path === undefined) return undefined;
    const folder = resolve(from.project.root, dependency.path);
    if (from.checkout && !isInside(from.checkout.folder, folder))
      fail(`${from.checkout.what} is refused: its path to \`${name}\` leads outside it`, { at });
    return { project: readPathDependency(folder, name, at), checkout: from.checkout };
  }

  for (const from of packages.values()) {
    const { project, checkout } = from;
    const { manifest } = project;
    if (checkout) {
      const own = relative(checkout.folder, project.root);
      const sources = checkout.paths.filter((path) => isInside(join(own, "src"), path));
      const problem = unsafePathProblem(manifest, sources, own || ".");
      if (problem) fail(`${checkout.what} is refused: ${problem}`);
      checkOmissions(checkout, project);
    }
    const isMember = workspace.members.includes(project);
    for (const kind of DEPENDENCY_KINDS.filter((each) => each === "dependencies" || isMember)) {
      for (const [name, dependency] of Object.entries(manifest[kind])) {
        const span = manifest.document.span([kind, name], "key");
        if (name === manifest.package.name)
          fail(`\`${name}\` is the project itself, so it cannot be a dependency`, {
            at: span,
            hint: "remove this line",
          });
        if (checkout && !isPortableRegistry(dependency.registry ?? DEFAULT_REGISTRY))
          fail(`${checkout.what} is refused: it names a folder as the registry of \`${name}\``, { at: span });
        const registry = registrySetting(dependency.registry, project.root, workspace.root);
        if (dependency.version !== undefined)
          requirements.push({
            name,
            range: dependency.version,
            registry,
            wantedBy: describePackage(manifest.package),
            span,
          });
        const sourceSpan = manifest.document.span([kind, name, dependency.git ? "git" : "path"]);
        const local = await follow(from, name, dependency, sourceSpan);
        const other = packages.get(name);
        if (local && other && other.project.root !== local.project.root) {
          fail(`\`${name}\` is wanted from both ${describeOrigin(other)} and ${describeOrigin(local)}`, {
            at: span,
            hint: "a program holds one version of each package, so point both at one place",
          });
        }
        if (local && !other) packages.set(name, local);
      }
    }
  }
  checkCycles(packages);
  return { packages, requirements };
}
