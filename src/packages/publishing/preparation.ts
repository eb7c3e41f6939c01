// Sets a package up as its users will get it: its dependencies come from registries, and it is built as a dependency.
import type { BuildRequest } from "../../build/request.ts";
import { toolchainFor } from "../../build/toolchain.ts";
import { isWithin, nameParts, nameProblem } from "../../language/unit-name.ts";
import { type Package, packageOf } from "../../project/package.ts";
import { type ManifestProject, workspaceOf } from "../../project/project.ts";
import { fail, mapAll, warning } from "../../support/diagnostic.ts";
import { displayPath, isInside } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { Provider } from "../prebuilt/provider.ts";
import { isPortableRegistry, type Release } from "../registries/format.ts";
import type { Registry } from "../registries/registry.ts";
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
  if (units.length === 0) {
    const hint = `an entry unit cannot be imported; put what others should use in ${folder}.cppl`;
    reporter.report(warning(`${own.name} has no unit that others can import, so its interface is empty`, { at, hint }));
  }
  mapAll(units, ({ name, path }) => {
    if (!isWithin(name, own.name))
      fail(`the unit \`${name}\` lies outside the package's namespace \`${own.name}\``, {
        hint: `move ${displayPath(path)} into ${folder}/`,
      });
  });
  const outside = own.includeDirs.find((each) => !isInside(root, each));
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
  const entries = mapAll(Object.entries(manifest.dependencies), ([name, { version, registry, path, git }]) => {
    const isFolder = path !== undefined || git !== undefined || members.includes(name);
    if (version !== undefined)
      return [name, { version, registry: registry ?? (isFolder ? destination : undefined) }] as const;
    return fail(
      `\`${name}\` is a dependency ${git ? "from git" : "by path"} alone, which the package's users cannot follow`,
      {
        at: manifest.document.span(["dependencies", name], "key"),
        hint: `publish it first, and add its version: \`{ ${git ? "git" : "path"} = "...", version = "1.0" }\``,
      },
    );
  });
  return { ...project, manifest: { ...manifest, dependencies: Object.fromEntries(entries), "dev-dependencies": {} } };
}

/** The dependencies for the index line. Another registry is recorded by its URL, or by its name if it is a folder. */
export function dependenciesOf(
  { root, manifest }: ManifestProject,
  destination: Registry,
  fetcher: Fetcher,
): Pick<Release, "dependencies" | "registries"> {
  const entries = Object.entries(manifest.dependencies);
  const elsewhere = entries.flatMap(([name, { registry }]) => {
    const setting = registrySetting(registry, root, fetcher.home) ?? DEFAULT_REGISTRY;
    const location = fetcher.registries.location(setting) ?? setting;
    if (location === destination.location) return [];
    if (isUrl(location) || isPortableRegistry(setting)) return [[name, isUrl(location) ? location : setting]];
    return fail(`\`${name}\` comes from the folder ${location}, which the package's users will not have`, {
      at: manifest.document.span(["dependencies", name], "key"),
      hint: `publish it to ${destination.location}, or give its registry a name`,
    });
  });
  return {
    dependencies: Object.fromEntries(entries.map(([name, { version = "*" }]) => [name, version])),
    registries: elsewhere.length > 0 ? Object.fromEntries(elsewhere) : undefined,
  };
}

export interface Prepared {
  own: Package;
  provider: Provider;
  request: Omit<BuildRequest, "packages">;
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
  const resolution = await resolve(workspace, readLock(fetcher.home), fetcher);
  const own = packageOf(written, "release");
  const toolchain = await toolchainFor({ ...own, defines: [], lto: false, flags: [], linkFlags: [] }, "release", {
    target: options.target,
  });
  const settings = { toolchain, jobs: jobsOf(options), isOffline: options.offline, reporter: fetcher.reporter };
  return {
    own,
    provider: new Provider(resolution, fetcher, settings, written.root),
    request: { ...settings, ...placeOf(written, "package", options), isStrict: true, isDependency: true },
  };
}
