// Sets a package up as its users will get it: its dependencies come from registries, and it is built as a dependency.

import { resolve as resolvePath } from "node:path";
import type { BuildRequest } from "../../build/request.ts";
import { type Toolchain, toolchainFor } from "../../build/toolchain.ts";
import { isWithin, nameParts, nameProblem } from "../../language/unit-name.ts";
import { activeFeatures } from "../../project/features.ts";
import { type Dependency, isOrdinaryLibrary, type Manifest } from "../../project/manifest.ts";
import { describePackage, type Package, packageOf } from "../../project/package.ts";
import { type ManifestProject, workspaceOf } from "../../project/project.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { fail, mapAll, warning } from "../../support/diagnostic.ts";
import { displayPath, isInside } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { Provider } from "../prebuilt/provider.ts";
import { isPortableRegistry, type Release } from "../registries/format.ts";
import { dependencyEntries, manifestFields } from "../registries/manifest-fields.ts";
import type { Registry } from "../registries/registry.ts";
import { unsafeFlagProblem } from "../registries/safe-flags.ts";
import { DEFAULT_REGISTRY, isUrl } from "../registries/settings.ts";
import { type BuildOptions, jobsOf, placeOf } from "../request.ts";
import { registrySetting } from "../resolving/local-packages.ts";
import { readLock } from "../resolving/lockfile.ts";
import { resolve, resolveFromLock } from "../resolving/resolve.ts";

export function checkLibrary({ root, manifest }: ManifestProject, reporter: Reporter): void {
  const own = packageOf({ root, manifest }, "release");
  const at = manifest.document.span(["package", "name"]);
  const units = own.files.filter((file) => file.role === "unit" && !file.only);
  const problem = nameProblem(own.name);
  const folder = `src/${nameParts(own.name).join("/")}`;
  if (problem)
    fail(`\`${own.name}\` cannot be published: ${problem}`, {
      at,
      hint: "a package is named like its namespace: `some::Package`",
    });
  if (units.length === 0 && manifest.generate.length === 0) {
    const hint = `an entry unit cannot be imported; put what others should use in ${folder}.cppl`;
    reporter.report(warning(`${own.name} has no unit that others can import, so its interface is empty`, { at, hint }));
  }
  mapAll(units, ({ name, path }) => {
    if (!isWithin(name, own.name))
      fail(`the unit \`${name}\` lies outside the package's namespace \`${own.name}\``, {
        hint: `move ${displayPath(path)} into ${folder}/`,
      });
  });
  const flagProblem = unsafeFlagProblem(manifest);
  if (flagProblem)
    fail(`${own.name} cannot be published: ${flagProblem}`, {
      hint: "its users' builds would get that flag from `c-flags`, [[build.files]] or the `link-flags` of a [target] table; remove it there",
    });
  const ofTargets = Object.values(manifest.target).flatMap((table) => table["include-dirs"]);
  const outside = [...own.includeDirs, ...ofTargets.map((folder) => resolvePath(root, folder))].find(
    (each) => !isInside(root, each),
  );
  if (outside)
    fail(`the include folder ${outside} lies outside the package, so its users would not have it`, {
      hint: "move it inside, or name the library under `[system]`",
    });
}

/**
 * The project with every dependency taken from a registry. A path, git or workspace dependency that names no registry
 * is expected in the one that this package is published to.
 */
export function asPublished(project: ManifestProject, destination: string | undefined): ManifestProject {
  const { manifest } = project;
  const members = workspaceOf(project).members.map((each) => each.manifest.package.name);
  const ranges = new Map<string, string>();
  const published = (name: string, dependency: Dependency, table: string[]): Dependency => {
    const { version, registry, path, git, url, optional, features } = dependency;
    const at = manifest.document.span([...table, name], "key");
    if (version === undefined && isOrdinaryLibrary(dependency))
      fail(`\`${name}\` is an ordinary library that the package's users would have to build themselves`, {
        at,
        hint: `publish it first with \`lev publish --library ${name}\`, and add its version to this entry, as in \`version = "1.0"\``,
      });
    if (version === undefined)
      fail(
        `\`${name}\` is a dependency ${git ? "from git" : "by path"} alone, which the package's users cannot follow`,
        {
          at,
          hint: `publish it first, and add its version: \`{ ${git ? "git" : "path"} = "...", version = "1.0" }\``,
        },
      );
    if (getOrCreate(ranges, name, () => version) !== version)
      fail(`\`${name}\` has another version range here than in another table`, {
        at,
        hint: "a published package has one range for each dependency; write the same in both",
      });
    const isFolder = (path ?? git ?? url) !== undefined || members.includes(name);
    const choice = { optional, features, "default-features": dependency["default-features"] };
    return { version, registry: registry ?? (isFolder ? destination : undefined), ...choice };
  };
  const tableOf = (entries: Manifest["dependencies"], ...table: string[]): Manifest["dependencies"] =>
    Object.fromEntries(
      mapAll(Object.entries(entries), ([name, each]) => [name, published(name, each, table)] as const),
    );
  const dependencies = tableOf(manifest.dependencies, "dependencies");
  const target = Object.entries(manifest.target).map(([key, table]) => [
    key,
    { ...table, dependencies: tableOf(table.dependencies, "target", key, "dependencies") },
  ]);
  return {
    ...project,
    manifest: { ...manifest, dependencies, target: Object.fromEntries(target), "dev-dependencies": {} },
  };
}

/** The dependencies for the index line. Another registry is recorded by its URL, or by its name if it is a folder. */
export function dependenciesOf(
  { root, manifest }: ManifestProject,
  destination: Registry,
  fetcher: Fetcher,
): Pick<Release, "dependencies" | "registries" | "dependencyOptions" | "features"> {
  const elsewhere = dependencyEntries(manifest).flatMap(({ name, dependency: { registry }, target }) => {
    const setting = registrySetting(registry, root, fetcher.home) ?? DEFAULT_REGISTRY;
    const location = fetcher.registries.location(setting) ?? setting;
    if (location === destination.location) return [];
    if (isUrl(location) || isPortableRegistry(setting)) return [[name, isUrl(location) ? location : setting]];
    return fail(`\`${name}\` comes from the folder ${location}, which the package's users will not have`, {
      at: manifest.document.span([...(target ? ["target", target] : []), "dependencies", name], "key"),
      hint: `publish it to ${destination.location}, or give its registry a name`,
    });
  });
  return {
    ...manifestFields(manifest),
    registries: elsewhere.length > 0 ? Object.fromEntries(elsewhere) : undefined,
  };
}

export interface Prepared {
  own: Package;
  provider: Provider;
  /** Whether any version that it may be built with has an index line in format 2. */
  hasNewerDependency: boolean;
  request: Omit<BuildRequest, "packages">;
}

/** The compiler with the flags of a release build. The project's own flags are left out, as for any dependency. */
export function publishingToolchain({ root, manifest }: ManifestProject, { target }: BuildOptions): Promise<Toolchain> {
  const bare = {
    ...packageOf({ root, manifest }, "release"),
    defines: [],
    lto: false,
    flags: [],
    linkFlags: [],
    lib: undefined,
  };
  return toolchainFor(bare, "release", { target });
}

/** Reads the lock file, but never writes it. If `alone` is given, it is resolved in place of the whole workspace. */
export async function prepare(
  written: ManifestProject,
  alone: ManifestProject | undefined,
  options: BuildOptions,
  fetcher: Fetcher,
): Promise<Prepared> {
  if (options.locked) await resolveFromLock(workspaceOf(written), fetcher);
  const workspace = alone ? { root: fetcher.home, members: [alone] } : workspaceOf(written);
  const whole = await resolve(workspace, readLock(fetcher.home), fetcher);
  const { manifest } = written;
  const features = activeFeatures(manifest.features, options, describePackage(manifest.package));
  const toolchain = await publishingToolchain(written, options);
  const triple = toolchain.compiler.target;
  const resolution = whole.select({ root: manifest.package.name, features, triple });
  const own = { ...packageOf(written, { profile: "release", triple, features }), lib: undefined, mayRunCode: true };
  resolution.checkTrust(own.dependencies);
  const settings = { toolchain, jobs: jobsOf(options), isOffline: options.offline, reporter: fetcher.reporter };
  return {
    own,
    hasNewerDependency: [...whole.releases.values()].some(({ release }) => release.format > 1),
    provider: new Provider(resolution, fetcher, settings, written.root),
    request: { ...settings, ...placeOf(written, "package", options), isStrict: true, isDependency: true },
  };
}
