import { readFileSync } from "node:fs";
import { splitDependencyFeature } from "../../project/features.ts";
import { withoutDependency, withoutItems } from "../../project/manifest-edit.ts";
import { type ManifestProject, workspaceRootOf } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { needsIn } from "../resolving/activation.ts";
import { readLock } from "../resolving/lockfile.ts";
import { reportLockChange, resolveWith, saveManifestAndLock, withEditLock } from "./editing.ts";

export interface RemoveOptions extends LockOptions {
  dev?: boolean;
}

/** The features stay, since the code and the package's users may name them. */
function withoutMentions(file: string, original: Buffer, features: readonly string[], name: string): Buffer {
  const isItsFeature = (text: string): boolean => splitDependencyFeature(text)?.[0] === name;
  let content = original;
  for (const feature of features) {
    content = withoutItems(file, content, ["features", feature, "dependencies"], (text) => text === name);
    content = withoutItems(file, content, ["features", feature, "features"], isItsFeature);
    content = withoutItems(file, content, ["features", feature], isItsFeature);
  }
  return content;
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
  const needs = needsIn(manifest).filter(({ isDev }) => isDev || !options.dev);
  const known = needs.map(({ name }) => name);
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
      for (const { isDev, target } of needs.filter((need) => need.name === name))
        content = withoutDependency(file, content, isDev ? "dev-dependencies" : "dependencies", name, target);
      if (!options.dev) content = withoutMentions(file, content, Object.keys(manifest.features), name);
    }
    const changes = saveManifestAndLock(file, content, await resolveWith(project, content, earlier, fetcher), options);
    for (const change of changes) if (!names.includes(change.name)) reportLockChange(change, reporter);
  });
}
