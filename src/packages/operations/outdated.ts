import type { Workspace } from "../../project/project.ts";
import { compareVersions } from "../../project/versions.ts";
import { allInOrder } from "../../support/concurrency.ts";
import { asFailure } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { columns } from "../../support/text.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { currentRelease } from "../registries/catalog.ts";
import { resolve, resolveFromLock } from "../resolving/resolve.ts";

/** A table of the packages that have a newer version or are yanked. Empty if there are none. */
export async function outdated(workspace: Workspace, options: LockOptions, reporter: Reporter): Promise<string> {
  const fetcher = new Fetcher(workspace.root, options, reporter);
  const { lock, releases } = await resolveFromLock(workspace, fetcher);
  const fetched = await allInOrder(
    [...releases].map(
      async ([name, { registry }]) => [name, await (await fetcher.registries.open(registry)).listings(name)] as const,
    ),
  );
  const listings = new Map(fetched);
  const updated = await resolve(workspace, lock, fetcher, { unlocked: "all" }).catch((thrown) => {
    // Resolving without the lock file fails if a package has only yanked versions left.
    for (const each of asFailure(thrown).diagnostics)
      reporter.report({ ...each, severity: "warning", message: `\`lev update\` would fail: ${each.message}` });
  });
  const next = new Map(updated?.lock.map((each) => [each.name, each]));
  const rows = lock.flatMap(({ name, version, commit }) => {
    const own = listings.get(name) ?? [];
    const isYanked = own.some((each) => each.version === version && each.yanked);
    const current = currentRelease(own.filter((each) => !each.yanked))?.version;
    const moved = next.get(name);
    if (commit)
      return moved?.commit && moved.commit !== commit
        ? [[name, commit.slice(0, 10), moved.commit.slice(0, 10), "-"]]
        : [];
    const isBehind = [current, moved?.version].some((each) => each !== undefined && compareVersions(each, version) > 0);
    return isBehind || isYanked
      ? [[name, isYanked ? `${version} (yanked)` : version, moved?.version ?? "-", current ?? "-"]]
      : [];
  });
  return rows.length > 0 ? columns([["Package", "Locked", "Compatible", "Latest"], ...rows.sort()]) : "";
}
