// Finds packages in git repositories.
import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type Dependency, MANIFEST_FILE } from "../../project/manifest.ts";
import { type ManifestProject, projectIn } from "../../project/project.ts";
import { Failure, fail, type Span } from "../../support/diagnostic.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { Fetcher, RemoteArchive } from "../fetching/fetcher.ts";
import { type GitSource, type Pinned, redactUrl, treeOf } from "../fetching/git.ts";
import type { Unpacked } from "../fetching/store.ts";

export type Checkout = GitSource & RemoteArchive & Pinned & Unpacked;

export const LIBRARY_HINT = "an ordinary library needs `include-dirs`, `sources` or `cmake`, which `lev add` works out";

export function gitSourceOf({ git, rev, branch, tag }: Dependency, base: string): GitSource | undefined {
  return git === undefined
    ? undefined
    : { url: git, base, rev: rev ?? (branch ? `refs/heads/${branch}` : tag && `refs/tags/${tag}`) };
}

/** Whether the source names this checkout's commit, if only with another `.git` ending or by its hash. */
export function isSameCommit({ url, rev }: GitSource, checkout: Checkout): boolean {
  const [own, other] = [url, checkout.url].map((each) => redactUrl(each).replace(/(\.git)?\/*$/, ""));
  const isHash = rev !== undefined && /^[0-9a-f]{7,}$/.test(rev) && checkout.commit.startsWith(rev);
  return /^[^/]*:|^\//.test(url) && own === other && (rev === checkout.rev || isHash);
}

export async function checkOut(source: GitSource, pinned: Pinned | undefined, fetcher: Fetcher): Promise<Checkout> {
  const tree = await treeOf(source, pinned, fetcher);
  const { folder, paths } = await fetcher.install(tree);
  return { ...source, ...tree, folder: realpathSync(folder), paths };
}

/** Finds the named package anywhere in a repository. With no name, takes the only package, or the one at the top. */
export function findInCheckout({ folder, paths, url }: Checkout, name: string | undefined, at?: Span): ManifestProject {
  const manifests = paths
    .filter((path) => basename(path) === MANIFEST_FILE)
    .sort((left, right) => left.length - right.length);
  const projects = manifests.flatMap((path) => {
    try {
      return projectIn(join(folder, dirname(path))) ?? [];
    } catch (thrown) {
      // An invalid manifest in a subfolder may be a test fixture, so it is skipped.
      if (thrown instanceof Failure && path !== MANIFEST_FILE) return [];
      throw thrown;
    }
  });
  const names = projects.map((each) => each.manifest.package.name);
  const found = projects.find((each, index) =>
    name === undefined ? projects.length === 1 || each.root === folder : names[index] === name,
  );
  if (found) return found;
  return fail(`${redactUrl(url)} has ${name === undefined ? `${names.length} packages` : `no package \`${name}\``}`, {
    at,
    hint:
      didYouMean(name ?? "", names) ??
      (names.length > 0 ? `name one of: ${names.join(", ")}` : `a package has a ${MANIFEST_FILE}; ${LIBRARY_HINT}`),
  });
}
