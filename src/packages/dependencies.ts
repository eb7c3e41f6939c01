import type { Package } from "../project/package.ts";
import { type ManifestProject, workspaceOf } from "../project/project.ts";
import { fail } from "../support/diagnostic.ts";
import { Fetcher, type LockOptions } from "./fetching/fetcher.ts";
import { Provider, type ProviderSettings } from "./prebuilt/provider.ts";
import type { Resolution } from "./resolving/resolution.ts";
import { resolveFromLock } from "./resolving/resolve.ts";

/** A dev-dependency may depend on the project itself, and ask for a feature that this build has left off. */
function checkOwnFeatures({ name, features }: Package, resolution: Resolution): void {
  const missing = features ? resolution.featuresOf(name).filter((each) => !features.includes(each)) : [];
  if (missing.length > 0)
    fail(`a dev-dependency of ${name} needs features of ${name} that are off: ${missing.join(", ")}`, {
      hint: `pass \`--features ${missing.join(",")}\``,
    });
}

/** Resolves the project's dependencies, fetches `names` and all that they depend on, and updates the lock file. */
export async function prepareDependencies(
  project: ManifestProject,
  own: Package,
  names: string[],
  options: LockOptions,
  settings: ProviderSettings,
): Promise<Package[]> {
  const workspace = workspaceOf(project);
  const fetcher = new Fetcher(workspace.root, options, settings.reporter);
  const resolution = (await resolveFromLock(workspace, fetcher)).select({
    root: own.name,
    features: own.features,
    triple: settings.toolchain.compiler.target,
    withTests: names.length > own.dependencies.length,
  });
  checkOwnFeatures(own, resolution);
  resolution.checkTrust(names);
  const packages = await new Provider(resolution, fetcher, settings, project.root).packagesFor(own, names);
  resolution.saveLock(options);
  return packages;
}
