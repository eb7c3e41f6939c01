import { readFileSync } from "node:fs";
import { relative, resolve as resolvePath } from "node:path";
import { effectsOf, type FeatureRequest, featureIn, featureNames } from "../../project/features.ts";
import { DEPENDENCY_KINDS, type Dependency, type DependencyKind } from "../../project/manifest.ts";
import { withDependency, withFeature } from "../../project/manifest-edit.ts";
import { type ManifestProject, programName, workspaceOf, workspaceRootOf } from "../../project/project.ts";
import { isPrerelease, meets, withoutBuild } from "../../project/versions.ts";
import { allInOrder } from "../../support/concurrency.ts";
import { fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { interfacePackage } from "../prebuilt/published.ts";
import { listReleases } from "../registries/format.ts";
import { failUnknownPackage } from "../registries/registries.ts";
import type { Registry } from "../registries/registry.ts";
import { descriptionIn } from "../resolving/libraries.ts";
import { describeOrigin, registrySetting } from "../resolving/local-packages.ts";
import { type Locked, readLock } from "../resolving/lockfile.ts";
import type { Resolution } from "../resolving/resolution.ts";
import { resolve } from "../resolving/resolve.ts";
import { hasCMakeOptions, inspectSource, type SourceOptions, sourceOf, withCMakeOptions } from "./add-source.ts";
import { parsePackageSpec, reportLockChange, resolveWith, saveManifestAndLock, withEditLock } from "./editing.ts";

/** Its features are those to ask of the dependency. */
export interface AddOptions extends LockOptions, SourceOptions, FeatureRequest {
  dev?: boolean;
  optional?: boolean;
}

interface Addition {
  name: string;
  dependency: Dependency;
  /** Set if the command only changes how an existing dependency is used, which then keeps its version. */
  staysLocked?: boolean;
}

function isPublished({ path, git, url }: Dependency): boolean {
  return path === undefined && git === undefined && url === undefined;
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
  const resolution = await resolve(workspaceOf(project), lock, fetcher);
  const [library, local] = [resolution.libraries.get(name), resolution.local.get(name)];
  const description = library && descriptionIn(library.entry);
  const [folder, checkout] = [library?.folder ?? local?.project.root, (library ?? local)?.checkout];
  if (!checkout) return { path: folder && relative(root, folder), ...description };
  if (library && folder !== checkout.folder)
    fail(`\`${name}\` is ${describeOrigin(library)}, which only that repository's own packages can name`, {
      hint: "its headers reach your code through the package that depends on it",
    });
  if (!("commit" in checkout)) return { url: checkout.url, sha256: checkout.hash, ...description };
  const { url, rev, base } = checkout;
  return { git: /^[^/]*:|^\//.test(url) ? url : relative(root, resolvePath(base, url)), rev, ...description };
}

/** The keys that say how a dependency is used. The command line adds to what its entry already has. */
function usageOf(written: Dependency | undefined, { optional, features, defaultFeatures }: AddOptions): Dependency {
  return {
    override: written?.override,
    optional: optional ?? written?.optional,
    features: features ? [...new Set([...(written?.features ?? []), ...features])] : written?.features,
    "default-features": defaultFeatures === false ? false : written?.["default-features"],
  };
}

async function additionsFor(
  project: ManifestProject,
  specs: readonly string[],
  options: AddOptions,
  lock: readonly Locked[] | undefined,
  fetcher: Fetcher,
): Promise<Addition[]> {
  const source = sourceOf(project, options);
  const wanted = specs.map(parsePackageSpec);
  const names = wanted.map(({ name }) => name);
  const found = isPublished(source) ? undefined : await inspectSource(project, names, source, options, fetcher);
  if (wanted.length === 0)
    wanted.push(
      parsePackageSpec(
        found?.name ?? failUsage("name the package to add", { hint: "for example, `lev add some::Package`" }),
      ),
    );
  const chosen = found?.dependency ?? (options.registry === undefined ? undefined : source);
  const { optional, features, allFeatures, defaultFeatures } = options;
  const changesUse = optional || features || allFeatures || defaultFeatures === false || hasCMakeOptions(options);
  const additions: Addition[] = [];
  for (const { name, range } of wanted) {
    const written = project.manifest[options.dev ? "dev-dependencies" : "dependencies"][name];
    const known = chosen ?? (await knownSourceOf(project, name, lock, fetcher));
    const { version: _, ...place } = found ? known : withCMakeOptions(name, known, options);
    const staysLocked = Boolean(written && changesUse && !chosen && range === undefined);
    const dependency = { version: staysLocked ? written?.version : range, ...place, ...usageOf(written, options) };
    if (isPublished(dependency)) dependency.override = undefined;
    additions.push({ name, dependency, staysLocked });
  }
  return additions;
}

/** Only a feature can turn an optional dependency on, so one that no feature names gets a feature of its own. */
function missingFeatures(
  { manifest: { features } }: ManifestProject,
  additions: readonly Addition[],
): [string, string][] {
  const named = effectsOf(features, featureNames(features)).dependencies;
  const taken = new Set(["default"]);
  return additions
    .filter(({ name, dependency }) => dependency.optional && !named.includes(name))
    .map(({ name }) => {
      const isFree = (feature: string): boolean => !taken.has(feature) && !featureIn(features, feature);
      const feature = [programName(name), `with-${name.replaceAll("::", "-")}`].find(isFree);
      if (!feature)
        fail(`no feature turns \`${name}\` on`, { hint: "list it in the `dependencies` of a feature first" });
      taken.add(feature);
      return [feature, name];
    });
}

function allFeaturesOf(resolution: Resolution, name: string): string[] {
  const table =
    resolution.local.get(name)?.project.manifest.features ?? resolution.releases.get(name)?.release.features;
  return featureNames(table ?? {});
}

/** Adds dependencies, or changes them. Each gets its newest version that the others allow. */
export function add(
  project: ManifestProject,
  specs: readonly string[],
  options: AddOptions,
  reporter: Reporter,
): Promise<{ name: string; version?: string; kind: DependencyKind }[]> {
  const kind = options.dev ? "dev-dependencies" : "dependencies";
  if (options.dev && options.optional)
    failUsage("a dev-dependency cannot be optional", { hint: "leave out `--dev` or `--optional`" });
  const { file } = project.manifest.document;
  const fetcher = new Fetcher(workspaceRootOf(project), options, reporter);
  return withEditLock(fetcher.home, async () => {
    const [original, earlier] = [readFileSync(file), readLock(fetcher.home)];
    const additions = await additionsFor(project, specs, options, earlier, fetcher);
    const unlocked = additions.filter(({ staysLocked }) => !staysLocked);
    for (const each of unlocked.filter(({ dependency }) => isPublished(dependency))) {
      const setting = registrySetting(each.dependency.registry, project.root, fetcher.home);
      await checkPublished(each, await fetcher.registries.open(setting));
    }
    const features = missingFeatures(project, additions);
    const withFeatures = features.reduce<Buffer>((content, each) => withFeature(file, content, ...each), original);
    const contentWith = (rangeOf: (name: string) => string): Buffer =>
      additions.reduce<Buffer>((content, { name, dependency }) => {
        const needsRange = isPublished(dependency) || dependency.registry !== undefined;
        return withDependency(file, content, kind, name, {
          ...dependency,
          version: dependency.version ?? (needsRange ? rangeOf(name) : undefined),
        });
      }, withFeatures);
    const names = new Set(additions.map(({ name }) => name));
    const resolveEdited = (): Promise<Resolution> =>
      resolveWith(
        project,
        contentWith(() => "*"),
        earlier,
        fetcher,
        { unlocked: new Set(unlocked.map(({ name }) => name)) },
      );
    if (options.allFeatures) {
      const first = await resolveEdited();
      for (const { name, dependency } of additions) dependency.features = allFeaturesOf(first, name);
    }
    const resolution = await resolveEdited();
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
    for (const [feature, name] of features)
      reporter.status("Adding", `the feature \`${feature}\`, which turns ${name} on`);
    const problem = resolution.trustProblem([...names]);
    if (problem) reporter.report({ ...problem, severity: "warning" });
    return [...names].map((name) => ({ name, version: resolution.shownVersionOf(name), kind }));
  });
}
