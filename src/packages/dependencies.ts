import type { Package } from "../project/package.ts";
import { type ManifestProject, workspaceOf } from "../project/project.ts";
import { Fetcher, type LockOptions } from "./fetching/fetcher.ts";
import { Provider, type ProviderSettings } from "./prebuilt/provider.ts";
import { resolveFromLock } from "./resolving/resolve.ts";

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
  const resolution = await resolveFromLock(workspace, fetcher);
  const packages = await new Provider(resolution, fetcher, settings, project.root).packagesFor(own, names);
  resolution.saveLock(options);
  return packages;
}
