import { readFileSync } from "node:fs";
import { DEPENDENCY_KINDS } from "../../project/manifest.ts";
import { withoutDependency } from "../../project/manifest-edit.ts";
import { type ManifestProject, workspaceRootOf } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { readLock } from "../resolving/lockfile.ts";
import { reportLockChange, resolveWith, saveManifestAndLock, withEditLock } from "./editing.ts";

export interface RemoveOptions extends LockOptions {
  dev?: boolean;
}

/** Removes dependencies from the manifest, and from the lock file the packages that only they needed. */
export function remove(
  project: ManifestProject,
  names: readonly string[],
  options: RemoveOptions,
  reporter: Reporter,
): Promise<void> {
  const { manifest } = project;
  const { file } = manifest.document;
  const kinds = DEPENDENCY_KINDS.filter((kind) => !options.dev || kind === "dev-dependencies");
  const known = kinds.flatMap((kind) => Object.keys(manifest[kind]));
  const fetcher = new Fetcher(workspaceRootOf(project), options, reporter);
  return withEditLock(fetcher.home, async () => {
    const earlier = readLock(fetcher.home);
    let content: Buffer = readFileSync(file);
    for (const name of names) {
      const indirect = earlier?.some((each) => each.name === name)
        ? `\`lev tree --why ${name}\` shows what needs it`
        : undefined;
      if (!known.includes(name))
        fail(`\`${name}\` is not a ${options.dev ? "dev-" : ""}dependency of ${manifest.package.name}`, {
          hint: indirect ?? didYouMean(name, known),
        });
      for (const kind of kinds) content = withoutDependency(file, content, kind, name);
    }
    const changes = saveManifestAndLock(file, content, await resolveWith(project, content, earlier, fetcher), options);
    for (const change of changes) if (!names.includes(change.name)) reportLockChange(change, reporter);
  });
}
