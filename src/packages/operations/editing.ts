// Helpers for the commands that change a manifest or the lock file. They write nothing unless every step succeeds.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { nameProblem } from "../../language/unit-name.ts";
import { parseManifest } from "../../project/manifest.ts";
import { type ManifestProject, type Workspace, workspaceOf } from "../../project/project.ts";
import { isRequirement, REQUIREMENT_HINT } from "../../project/versions.ts";
import { asFailure, Failure, failUsage } from "../../support/diagnostic.ts";
import { replaceFile } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import type { Reporter } from "../../support/reporter.ts";
import type { Fetcher, LockOptions } from "../fetching/fetcher.ts";
import { describeLockChange, type LockChange, type Locked } from "../resolving/lockfile.ts";
import type { Resolution } from "../resolving/resolution.ts";
import { resolve, type UnlockOptions } from "../resolving/resolve.ts";

/** Reads `some::Package` or `some::Package@RANGE` from a command line. */
export function parsePackageSpec(spec: string): { name: string; range?: string } {
  const [, name = "", range] = /^([^@]*)(?:@(.*))?$/s.exec(spec) ?? [];
  const problem = nameProblem(name);
  if (problem)
    failUsage(`\`${name}\` cannot name a package: ${problem}`, {
      hint: "write it like `some::Package` or `some::Package@1.2`",
    });
  if (range !== undefined && !isRequirement(range))
    failUsage(`\`${range}\` is not a version or a range`, { hint: REQUIREMENT_HINT });
  return { name, range };
}

/** Keeps two editing commands in one workspace from overwriting each other's changes. */
export function withEditLock<T>(home: string, work: () => Promise<T>): Promise<T> {
  return withLock(join(cacheFolder(), "editing", `${actionKey(home)}.lock`), work);
}

/** Resolves the workspace as if the project's manifest had this content. */
export async function resolveWith(
  project: ManifestProject,
  content: Buffer,
  lock: readonly Locked[] | undefined,
  fetcher: Fetcher,
  unlockOptions?: UnlockOptions,
): Promise<Resolution> {
  const { file } = project.manifest.document;
  const { root, members } = workspaceOf(project);
  try {
    const edited = { ...project, manifest: parseManifest(file, content) };
    const workspace: Workspace = { root, members: members.map((each) => (each.root === project.root ? edited : each)) };
    return await resolve(workspace, lock, fetcher, unlockOptions);
  } catch (thrown) {
    const { diagnostics } = asFailure(thrown);
    // Drop the spans that point into the edited manifest, since it is never written.
    throw new Failure(diagnostics.map((each) => ({ ...each, spans: each.spans.filter((span) => span.file !== file) })));
  }
}

export function reportLockChange(change: LockChange, reporter: Reporter): void {
  reporter.status(...describeLockChange(change));
}

/** Writes a manifest and the lock file, or neither. */
export function saveManifestAndLock(
  file: string,
  content: Buffer,
  resolution: Resolution,
  options: LockOptions,
): LockChange[] {
  const original = readFileSync(file);
  const changes = resolution.checkLock(options);
  replaceFile(file, content);
  try {
    resolution.saveLock(options);
    return changes;
  } catch (thrown) {
    replaceFile(file, original);
    throw thrown;
  }
}
