import type { Workspace } from "../../project/project.ts";
import { isVersion } from "../../project/versions.ts";
import { fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { checkLock, LOCK_FILE, type LockChange, readLock, updateLock } from "../resolving/lockfile.ts";
import { resolve } from "../resolving/resolve.ts";
import { reportLockChanges, whileEditing } from "./editing.ts";

export interface UpdateOptions extends LockOptions {
  precise?: string;
  dryRun?: boolean;
}

/** Moves the named packages, or all, to their newest versions that the manifests allow. Others move only if they must. */
export function update(
  workspace: Workspace,
  names: readonly string[],
  options: UpdateOptions,
  reporter: Reporter,
): Promise<LockChange[]> {
  const [name = "", ...more] = names;
  const { precise: version } = options;
  if (version !== undefined && (name === "" || more.length > 0 || !isVersion(version)))
    failUsage("`--precise` takes a full version, for one package", {
      hint: "for example, `lev update some::Package --precise 1.2.0`",
    });
  const fetcher = new Fetcher(workspace.root, options, reporter);
  return whileEditing(workspace.root, async () => {
    const earlier = readLock(workspace.root);
    const unlocked = names.length > 0 ? new Set(names) : "all";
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
    const changes = options.dryRun
      ? checkLock(earlier, lock, options)
      : updateLock(workspace.root, earlier, lock, options);
    reportLockChanges(changes, reporter);
    return changes;
  });
}
