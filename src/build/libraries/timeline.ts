// CMake libraries are built before the build's own runner exists, so their steps are handed to it for `--timings`.
import type { LibraryUsage, Package } from "../../project/package.ts";
import type { Timed } from "../actions/runner.ts";

const steps = new WeakMap<LibraryUsage, readonly Timed[]>();

export function recordTimeline(library: LibraryUsage, timeline: readonly Timed[]): void {
  steps.set(library, timeline);
}

export function libraryTimeline(packages: readonly Package[]): Timed[] {
  return packages.flatMap(({ library }) => (library && steps.get(library)) ?? []);
}
