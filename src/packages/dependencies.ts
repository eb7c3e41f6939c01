import type { Package } from "../project/package.ts";
import { type ManifestProject, workspaceOf } from "../project/project.ts";
import { Fetcher, type LockOptions } from "./fetching/fetcher.ts";
import { Provider, type ProviderSettings } from "./prebuilt/provider.ts";
import { checkLock, readLock, updateLock } from "./resolving/lockfile.ts";
import { resolve } from "./resolving/resolve.ts";

/** Resolves the project's dependencies, and gets those that `names` need ready to build with. */
export async function prepareDependencies(
  project: ManifestProject,
  own: Package,
  names: string[],
  options: LockOptions,
  settings: ProviderSettings,
): Promise<Package[]> {
  const workspace = workspaceOf(project);
  const fetcher = new Fetcher(workspace.root, options, settings.reporter);
  const earlier = readLock(workspace.root);
  const resolution = await resolve(workspace, earlier, fetcher);
  checkLock(earlier, resolution.lock, options);
  const packages = await new Provider(resolution, fetcher, settings, project.root).packagesFor(own, names);
  updateLock(workspace.root, earlier, resolution.lock, options);
  return packages;
}
