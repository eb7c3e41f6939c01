// A release's declarations were truncated with one set of features, for one target. With others, they may come out
// differently, and other units may be public. So each build says which declarations go with it.
import { isSameTarget } from "../../support/triple.ts";
import type { PublishedBuild } from "../registries/format.ts";

/** The first of the builds with these features and this target. All such builds have the same declarations. */
export function buildOfVariant(
  builds: readonly PublishedBuild[],
  features: readonly string[] = [],
  target = "",
): PublishedBuild | undefined {
  return builds.find(
    (build) => (build.features ?? []).join() === features.join() && isSameTarget(build.abi.exact.target ?? "", target),
  );
}

/** The options that make `lev publish --add-build` build with exactly these features. */
export function featureOptions(features: readonly string[] = []): string {
  return `--no-default-features${features.length > 0 ? ` --features ${features.join(",")}` : ""}`;
}
