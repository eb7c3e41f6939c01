import { join } from "node:path";
import type { Toolchain } from "../build/toolchain.ts";
import type { Package } from "../project/package.ts";
import type { ManifestProject } from "../project/project.ts";
import { fail } from "../support/diagnostic.ts";
import { writeAtomically } from "../support/files.ts";
import type { Reporter } from "../support/reporter.ts";
import { formatLock, LOCK_FILE, type Locked, readLock } from "./lockfile.ts";
import { Provider } from "./provider.ts";
import { openRegistry } from "./registry.ts";
import { resolve } from "./resolve.ts";

export interface LockOptions {
  locked?: boolean;
  offline?: boolean;
}

/** Writes the lock file if it says something else. A project that never had a dependency gets none. */
export function updateLock(
  root: string,
  earlier: readonly Locked[] | undefined,
  lock: readonly Locked[],
  options: LockOptions,
): void {
  const text = formatLock(lock);
  if (text === formatLock(earlier ?? [])) return;
  if (options.locked) {
    fail(
      `${LOCK_FILE} ${earlier ? "does not match the manifest" : "is missing"}, and \`--locked\` forbids writing it`,
      {
        hint: "build once without `--locked`, and commit the lock file",
      },
    );
  }
  writeAtomically(join(root, LOCK_FILE), text);
}

/** Resolves the project's dependencies, and gets those that `names` need ready to build with. */
export async function prepareDependencies(
  project: ManifestProject,
  names: readonly string[],
  toolchain: Toolchain,
  options: LockOptions,
  reporter: Reporter,
): Promise<Package[]> {
  const registry = await openRegistry(options.offline === true);
  const earlier = readLock(project.root);
  const resolution = await resolve(project, registry, earlier ?? []);
  updateLock(project.root, earlier, resolution.lock, options);
  return await new Provider(resolution, registry, toolchain, project.root, reporter).packagesFor(names);
}
