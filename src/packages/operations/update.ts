import type { Workspace } from "../../project/project.ts";
import { isVersion } from "../../project/versions.ts";
import { fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { checkLock, LOCK_FILE, type LockChange, type Locked, readLock, writeLock } from "../resolving/lockfile.ts";
import { readConflictedLock } from "../resolving/merged-lock.ts";
import { resolve } from "../resolving/resolve.ts";
import { reportLockChange, withEditLock } from "./editing.ts";

export interface UpdateOptions extends LockOptions {
  precise?: string;
  dryRun?: boolean;
}

/** Where a merge conflict has several entries for a package, picks the one that matches the new lock, or the first. */
function closestEntries(entries: readonly Locked[], lock: readonly Locked[]): Locked[] {
  const now = new Map(lock.map((each) => [each.name, each]));
  return [...Map.groupBy(entries, ({ name }) => name)].flatMap(([name, sides]) => {
    const { version, commit, interface: hash } = now.get(name) ?? {};
    const same = sides.find((each) => each.version === version && each.commit === commit && each.interface === hash);
    return same ?? sides.slice(0, 1);
  });
}

/**
 * Updates the named packages, or all, to the newest versions that the manifests allow. Others change only if they must.
 * A lock file with conflict markers is repaired, and then only the named packages are updated.
 */
export function update(
  workspace: Workspace,
  names: readonly string[],
  options: UpdateOptions,
  reporter: Reporter,
): Promise<{ changes: LockChange[]; hadConflict: boolean }> {
  const [name = "", ...more] = names;
  const { precise: version } = options;
  if (version !== undefined && (name === "" || more.length > 0 || !isVersion(version)))
    failUsage("`--precise` takes a full version, for one package", {
      hint: "for example, `lev update some::Package --precise 1.2.0`",
    });
  const fetcher = new Fetcher(workspace.root, options, reporter);
  return withEditLock(workspace.root, async () => {
    const sides = options.locked ? undefined : readConflictedLock(workspace.root, reporter);
    const earlier = sides ?? readLock(workspace.root);
    const unlocked = names.length > 0 || sides ? new Set(names) : "all";
    const { lock, releases } = await resolve(workspace, earlier, fetcher, {
      unlocked,
      precise: version ? { name, version } : undefined,
    });
    const known = [...lock, ...(earlier ?? [])].map((each) => each.name);
    const unknown = names.find((each) => !known.includes(each));
    if (unknown !== undefined)
      fail(`\`${unknown}\` is not in ${LOCK_FILE}`, {
        hint: didYouMean(unknown, known) ?? "`lev tree` shows the dependencies",
      });
    if (version && !releases.has(name))
      fail(`\`${name}\` comes from no registry, so it has only one version`, {
        hint: "for git, set `rev` in the manifest",
      });
    const changes = checkLock(sides ? closestEntries(sides, lock) : earlier, lock, options);
    if (!options.dryRun && (sides || changes.length > 0)) writeLock(workspace.root, lock);
    if (sides) reporter.status("Merging", `the two sides of the conflict in ${LOCK_FILE}`);
    for (const change of changes) reportLockChange(change, reporter);
    return { changes, hadConflict: sides !== undefined };
  });
}
