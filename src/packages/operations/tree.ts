import type { ManifestProject, Workspace } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { compareText } from "../../support/text.ts";
import { type Branch, drawTree } from "../../support/tree.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { redactUrl } from "../fetching/git.ts";
import { describeOrigin } from "../resolving/local-packages.ts";
import type { Resolution } from "../resolving/resolution.ts";
import { resolveFromLock } from "../resolving/resolve.ts";

export interface TreeOptions extends LockOptions {
  why?: string;
  depth?: number;
}

interface Edge {
  from: string;
  to: string;
  range?: string;
  isDev: boolean;
}

function edgesOf(resolution: Resolution, roots: readonly ManifestProject[]): Edge[] {
  const dev = roots.flatMap(({ manifest }) =>
    Object.entries(manifest["dev-dependencies"]).map(([to, { version }]) => ({
      from: manifest.package.name,
      to,
      range: version,
      isDev: true,
    })),
  );
  const names = resolution.closure([
    ...roots.map(({ manifest }) => manifest.package.name),
    ...dev.map((edge) => edge.to),
  ]);
  const regular = names.flatMap((from) =>
    Object.entries(resolution.dependenciesOf(from)).map(([to, range]) => ({ from, to, range, isDev: false })),
  );
  const byName = (left: Edge, right: Edge): number =>
    compareText(left.to, right.to) || compareText(left.from, right.from);
  return [...regular.sort(byName), ...dev.sort(byName)];
}

function labelOf(resolution: Resolution, name: string): string {
  const [local, chosen] = [resolution.local.get(name), resolution.releases.get(name)];
  const origin = local ? describeOrigin(local) : chosen?.registry && `registry ${redactUrl(chosen.registry)}`;
  const remarks = [origin === "." ? "" : origin, chosen?.release.yanked ? "yanked" : ""].filter(Boolean);
  return `${name} ${resolution.versionOf(name)}${remarks.length > 0 ? ` (${remarks.join(", ")})` : ""}`;
}

/** Draws the dependencies of `roots`. With `why`, draws the dependency chains that lead from them to that package. */
export async function tree(
  workspace: Workspace,
  roots: readonly ManifestProject[],
  options: TreeOptions,
  reporter: Reporter,
): Promise<string> {
  const resolution = await resolveFromLock(workspace, new Fetcher(workspace.root, options, reporter));
  const edges = edgesOf(resolution, roots);
  const { why, depth } = options;
  const known = edges.map((edge) => edge.to);
  if (why !== undefined && !known.includes(why))
    fail(`nothing here depends on \`${why}\``, { hint: didYouMean(why, known) });
  const byName = Map.groupBy(edges, (edge) => (why === undefined ? edge.from : edge.to));
  const branchesOf = (name: string): Branch[] =>
    (byName.get(name) ?? []).map(({ from, to, range, isDev }) => {
      const node = why === undefined ? to : from;
      return {
        node,
        label: `${labelOf(resolution, node)}${why !== undefined && range ? ` wants ${range}` : ""}${isDev ? " [dev]" : ""}`,
      };
    });
  const starts = why === undefined ? roots.map(({ manifest }) => manifest.package.name) : [why];
  return starts.map((node) => drawTree({ node, label: labelOf(resolution, node) }, branchesOf, depth)).join("\n");
}
