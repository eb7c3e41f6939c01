import { readFileSync, realpathSync } from "node:fs";
import { isAbsolute, relative, resolve as resolvePath } from "node:path";
import { DEPENDENCY_KINDS, type Dependency, type DependencyKind, dependencyProblem } from "../../project/manifest.ts";
import { withDependency } from "../../project/manifest-edit.ts";
import { type ManifestProject, workspaceOf, workspaceRootOf } from "../../project/project.ts";
import { isPrerelease, meets, withoutBuild } from "../../project/versions.ts";
import { allInOrder } from "../../support/concurrency.ts";
import { fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { interfacePackage } from "../prebuilt/published.ts";
import { listReleases } from "../registries/format.ts";
import { failUnknownPackage } from "../registries/registries.ts";
import type { Registry } from "../registries/registry.ts";
import {
  checkOut,
  findInCheckout,
  gitSourceOf,
  readPathDependency,
  registrySetting,
} from "../resolving/local-packages.ts";
import { type Locked, readLock } from "../resolving/lockfile.ts";
import { resolve } from "../resolving/resolve.ts";
import { parsePackageSpec, reportLockChange, resolveWith, saveManifestAndLock, withEditLock } from "./editing.ts";

export interface AddOptions extends LockOptions, Omit<Dependency, "version"> {
  dev?: boolean;
}

interface Addition {
  name: string;
  dependency: Dependency;
}

async function checkPublished({ name, dependency: { version: range } }: Addition, registry: Registry): Promise<void> {
  const listings = await registry.listings(name);
  const [first] = listings;
  if (!first) return await failUnknownPackage(name, registry);
  if (first.name !== name)
    fail(`there is no package \`${name}\` in the registry ${registry.location}`, {
      hint: `did you mean \`${first.name}\`?`,
    });
  if (listings.some(({ version, yanked }) => !yanked && meets(version, range ?? "*"))) return;
  const available = listings.filter((each) => !each.yanked);
  const hasOnlyPrereleases = range === undefined && available.some(({ version }) => isPrerelease(version));
  const notes = [{ message: `its versions are ${listReleases(listings)}` }];
  if (available.length === 0) fail(`every version of \`${name}\` is yanked`, { notes });
  fail(hasOnlyPrereleases ? `\`${name}\` has only pre-releases` : `no version of \`${name}\` fits ${range}`, {
    notes,
    hint: `name one of them: \`lev add ${name}@VERSION\``,
  });
}

/** The package's source from the command line, with paths made relative to the manifest. */
function sourceOf({ root }: ManifestProject, { path, git, rev, branch, tag, registry }: AddOptions): Dependency {
  const fromRoot = (folder: string): string => relative(realpathSync(root), resolvePath(folder)) || ".";
  const problem = dependencyProblem({ version: "*", path, git, rev, branch, tag, registry });
  if (problem) failUsage("these options do not make a dependency", { hint: problem });
  const isFolder = git !== undefined && !/^[^/]*:/.test(git) && !isAbsolute(git);
  return {
    registry: registrySetting(registry, ".", root),
    path: path && fromRoot(readPathDependency(resolvePath(path), undefined).root),
    git: isFolder ? fromRoot(git).replace(/^(?!\.)/, "./") : git,
    ...{ rev, branch, tag },
  };
}

/** The source that the workspace already uses for a package, if it does. */
async function knownSourceOf(
  project: ManifestProject,
  name: string,
  lock: readonly Locked[] | undefined,
  fetcher: Fetcher,
): Promise<Dependency> {
  const { root, manifest } = project;
  const written = DEPENDENCY_KINDS.map((kind) => manifest[kind][name]).find(Boolean);
  if (written) return written;
  const member = workspaceOf(project).members.find((each) => each.manifest.package.name === name);
  if (member) return { path: relative(root, member.root) || "." };
  const locked = lock?.find((each) => each.name === name);
  if (!locked || locked.from === "registry") return { registry: registrySetting(locked?.registry, fetcher.home, root) };
  const local = (await resolve(workspaceOf(project), lock, fetcher)).local.get(name);
  if (!local?.checkout) return { path: local && relative(root, local.project.root) };
  const { url, rev, base } = local.checkout;
  return { git: /^[^/]*:|^\//.test(url) ? url : relative(root, resolvePath(base, url)), rev };
}

async function additionsFor(
  project: ManifestProject,
  specs: readonly string[],
  options: AddOptions,
  lock: readonly Locked[] | undefined,
  fetcher: Fetcher,
): Promise<Addition[]> {
  const source = sourceOf(project, options);
  const git = gitSourceOf(source, project.root);
  if (specs.length === 0) {
    const found = git
      ? findInCheckout(await checkOut(git, undefined, fetcher), undefined)
      : options.path && readPathDependency(resolvePath(options.path), undefined);
    if (!found) failUsage("name the package to add", { hint: "for example, `lev add some::Package`" });
    return [{ name: parsePackageSpec(found.manifest.package.name).name, dependency: source }];
  }
  const isChosen = git || options.path !== undefined || options.registry !== undefined;
  const additions: Addition[] = [];
  for (const { name, range } of specs.map(parsePackageSpec)) {
    const { version: _, ...place } = isChosen ? source : await knownSourceOf(project, name, lock, fetcher);
    additions.push({ name, dependency: { version: range, ...place } });
  }
  return additions;
}

/** Adds dependencies, or changes them. Each gets its newest version that the others allow. */
export function add(
  project: ManifestProject,
  specs: readonly string[],
  options: AddOptions,
  reporter: Reporter,
): Promise<{ name: string; version: string; kind: DependencyKind }[]> {
  const kind = options.dev ? "dev-dependencies" : "dependencies";
  const { file } = project.manifest.document;
  const fetcher = new Fetcher(workspaceRootOf(project), options, reporter);
  return withEditLock(fetcher.home, async () => {
    const [original, earlier] = [readFileSync(file), readLock(fetcher.home)];
    const additions = await additionsFor(project, specs, options, earlier, fetcher);
    const isPublished = ({ path, git }: Dependency): boolean => path === undefined && git === undefined;
    for (const each of additions.filter(({ dependency }) => isPublished(dependency))) {
      const setting = registrySetting(each.dependency.registry, project.root, fetcher.home);
      await checkPublished(each, await fetcher.registries.open(setting));
    }
    const contentWith = (rangeOf: (name: string) => string): Buffer =>
      additions.reduce<Buffer>((content, { name, dependency }) => {
        const needsRange = isPublished(dependency) || dependency.registry !== undefined;
        return withDependency(file, content, kind, name, {
          ...dependency,
          version: dependency.version ?? (needsRange ? rangeOf(name) : undefined),
        });
      }, original);
    const names = new Set(additions.map(({ name }) => name));
    const withAnyVersion = contentWith(() => "*");
    const resolution = await resolveWith(project, withAnyVersion, earlier, fetcher, { unlocked: names });
    const isNew = ({ name, version }: { name: string; version: string }): boolean =>
      !earlier?.some((each) => each.name === name && each.version === version);
    const fetched = [...resolution.releases.values()].filter(({ release }) => isNew(release));
    await allInOrder(
      fetched.map(async (each) =>
        interfacePackage(each.release, await fetcher.install(fetcher.archiveOf(each)), "release"),
      ),
    );
    const final = contentWith((name) => withoutBuild(resolution.versionOf(name)));
    const changes = saveManifestAndLock(file, final, resolution, options);
    for (const change of changes) if (change.before || !names.has(change.name)) reportLockChange(change, reporter);
    return [...names].map((name) => ({ name, version: resolution.versionOf(name), kind }));
  });
}
