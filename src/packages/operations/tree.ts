import type { FeatureRequest } from "../../project/features.ts";
import type { ManifestProject, Workspace } from "../../project/project.ts";
import { fail } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { didYouMean } from "../../support/suggest.ts";
import { compareText } from "../../support/text.ts";
import { type Branch, drawTree } from "../../support/tree.ts";
import { Fetcher, type LockOptions } from "../fetching/fetcher.ts";
import { redactUrl } from "../fetching/git.ts";
import type { Need } from "../resolving/activation.ts";
import { describeOrigin } from "../resolving/local-packages.ts";
import type { Resolution } from "../resolving/resolution.ts";
import { resolveFromLock } from "../resolving/resolve.ts";

export interface TreeOptions extends LockOptions, FeatureRequest {
  why?: string;
  depth?: number;
  /** Without it, the dependencies of every platform are shown. */
  target?: string;
}

interface Edge extends Need {
  from: string;
  /** The build that has this edge, and so tells the features of both ends. */
  view: Resolution;
}

function edgesOf(view: Resolution, root: string): Edge[] {
  const names = view.closure([root, ...view.needsOf(root).map(({ name }) => name)]);
  return names.flatMap((from) => view.needsOf(from).map((need) => ({ ...need, from, view })));
}

function compareEdges(left: Edge, right: Edge): number {
  const byKind = Number(left.isDev ?? false) - Number(right.isDev ?? false);
  return byKind || compareText(left.name, right.name) || compareText(left.from, right.from);
}

function kindOf(view: Resolution, name: string): string | undefined {
  const entry = view.libraries.get(name)?.entry;
  return entry && (entry.cmake ? `CMake: ${entry.cmake.targets.join(" ")}` : entry.sources ? "sources" : "headers");
}

function labelOf(view: Resolution, name: string): string {
  const [local, chosen] = [view.local.get(name) ?? view.libraries.get(name), view.releases.get(name)];
  const origin = local ? describeOrigin(local) : chosen?.registry && `registry ${redactUrl(chosen.registry)}`;
  const remarks = [origin === "." ? "" : origin, kindOf(view, name), chosen?.release.yanked && "yanked"].filter(
    Boolean,
  );
  const features = view.featuresOf(name);
  return [
    name,
    view.shownVersionOf(name),
    remarks.length > 0 && `(${remarks.join(", ")})`,
    features.length > 0 && `[features: ${features.join(", ")}]`,
  ]
    .filter(Boolean)
    .join(" ");
}

function draw(start: string, view: Resolution, edges: readonly Edge[], { why, depth }: TreeOptions): string {
  const byName = Map.groupBy(edges.toSorted(compareEdges), (edge) => (why === undefined ? edge.from : edge.name));
  const branchesOf = (parent: string): Branch[] =>
    (byName.get(parent) ?? []).map(({ from, name, range, features = [], isDev, target, view: own }) => {
      const node = why === undefined ? name : from;
      const wish = [range, features.length > 0 && `with ${features.join(", ")}`].filter(Boolean).join(" ");
      const wants = why !== undefined && wish ? ` wants ${range ? "" : "it "}${wish}` : "";
      return { node, label: `${labelOf(own, node)}${wants}${isDev ? " [dev]" : target ? ` [${target}]` : ""}` };
    });
  return drawTree({ node: start, label: labelOf(view, start) }, branchesOf, depth);
}

/** Draws the dependencies of `roots`. With `why`, draws the dependency chains that lead from them to that package. */
export async function tree(
  workspace: Workspace,
  roots: readonly ManifestProject[],
  options: TreeOptions,
  reporter: Reporter,
): Promise<string> {
  const resolution = await resolveFromLock(workspace, new Fetcher(workspace.root, options, reporter));
  const { why, target: triple } = options;
  const builds = roots.map(({ manifest }) => {
    const root = manifest.package.name;
    const view = resolution.select({ root, features: options, triple, allTargets: true, withTests: true });
    return { root, view, edges: edgesOf(view, root) };
  });
  if (why === undefined) return builds.map(({ root, view, edges }) => draw(root, view, edges, options)).join("\n");
  const all = builds.flatMap(({ edges }) => edges);
  const distinct = Map.groupBy(all, ({ from, name, isDev, target }) => JSON.stringify([from, name, isDev, target]));
  const edges = [...distinct.values()].flatMap((same) => same.slice(0, 1));
  const view = edges.find(({ name }) => name === why)?.view;
  if (view) return draw(why, view, edges, options);
  const isOff = resolution.lock.some(({ name }) => name === why) && !options.allFeatures;
  fail(`nothing here depends on \`${why}\``, {
    hint: isOff
      ? "it is locked for other features, platforms or members; try `--all-features` or `--workspace`"
      : didYouMean(
          why,
          edges.map(({ name }) => name),
        ),
  });
}
