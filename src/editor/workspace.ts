// The server's state: the editor's documents, their projects, and the clangd process.
import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import type { Location, Range } from "vscode-languageserver-types";
import { storeFolder } from "../packages/fetching/store.ts";
import type { FeatureRequest } from "../project/features.ts";
import { MANIFEST_FILE } from "../project/manifest.ts";
import { findProjects, findRoot } from "../project/workspace.ts";
import { getOrCreate } from "../support/concurrency.ts";
import { attempt } from "../support/diagnostic.ts";
import { ignoringErrors, isFile, isInside } from "../support/files.ts";
import { cacheFolder } from "../support/home.ts";
import type { Clangd, OpenFile } from "./clangd.ts";
import { Documents } from "./documents.ts";
import { Lines } from "./positions.ts";
import { ProjectView } from "./project-view.ts";
import type { Shadow } from "./shadow.ts";

/** A view may run its project's generators, so a fetched package must be told even if a link leads to the cache. */
function isFetched(path: string): boolean {
  const spellings = (each: string): string[] => [each, ignoringErrors("all", () => realpathSync(each)) ?? each];
  const folders = [cacheFolder(), storeFolder()].flatMap(spellings);
  return folders.some((folder) => spellings(path).some((each) => isInside(folder, each)));
}

export class Workspace {
  readonly documents = new Documents();
  readonly views = new Map<string, ProjectView>();
  /** The editor's workspace folders. Units that have no manifest take the enclosing one as their source root. */
  folders: string[] = [];
  features: FeatureRequest = {};
  clangd: Clangd | undefined;
  /** The projects whose files have changed since they were last lowered. */
  private readonly outdated = new Set<ProjectView>();

  private viewAt(root: string): ProjectView {
    return getOrCreate(this.views, root, () => {
      const view = new ProjectView(root, this.documents, this.features);
      this.outdated.add(view);
      return view;
    });
  }

  /** A file of a fetched package or library or of the system belongs to a project that uses it, and gets no view of its own. */
  viewOf(path: string): ProjectView | undefined {
    const views = [...this.views.values()];
    if (isFetched(path) || path.startsWith("/usr/")) return views.find((view) => view.unitAt(path)) ?? views[0];
    const root = findRoot(dirname(path));
    return this.viewAt(
      isFile(`${root}/${MANIFEST_FILE}`) ? root : (this.folders.find((folder) => isInside(folder, path)) ?? root),
    );
  }

  /** The projects that may use a file's names: its own, the other members of its workspace, and any that is open. */
  async viewsAround(view: ProjectView): Promise<ProjectView[]> {
    for (const { root } of attempt(() => findProjects(view.root, { workspace: true })) ?? []) this.viewAt(root);
    const all = [view, ...[...this.views.values()].filter((other) => other !== view)];
    for (const each of all) await this.upToDate(each);
    return all;
  }

  noteChange(): void {
    for (const view of this.views.values()) this.outdated.add(view);
  }

  async upToDate(view: ProjectView): Promise<void> {
    await (this.outdated.delete(view) ? view.refresh() : view.idle());
  }

  /** Opens a source in clangd. With `isQuick`, the last lowering is reused if the new edits can be copied into it. */
  async open(
    path: string,
    options: { view?: ProjectView; isQuick?: boolean; isForced?: boolean } = {},
  ): Promise<OpenFile | undefined> {
    const { view = this.viewOf(path), isQuick, isForced } = options;
    if (!view || !this.clangd || this.clangd.isSuspended) return undefined;
    const early = isQuick ? await view.clangdInput(path) : undefined;
    if (early?.shadow.hasAllEdits) return this.clangd.open(early);
    await this.upToDate(view);
    const input = await view.clangdInput(path);
    return input && this.clangd.open(input, isForced);
  }

  /** The source and the shadow of a file that clangd names, or undefined if lev did not generate that file. */
  private async originOf(file: string): Promise<{ path: string; shadow: Shadow } | undefined> {
    const opened = this.clangd?.opened.get(file);
    if (opened) return opened;
    for (const view of file.endsWith(".lev.h") ? this.views.values() : []) {
      const found = await view.headerAt(file);
      if (found) return found;
    }
    return undefined;
  }

  /** Maps a location from clangd to the source. With `isExact`, text that was not copied from the source has none. */
  async locate(uri: string, range: Range, isExact = false): Promise<Location | undefined> {
    const file = Bun.fileURLToPath(uri);
    const origin = await this.originOf(file);
    if (!origin && file.includes("/.lev/")) return undefined;
    const path = origin?.path ?? this.documents.pathOf(uri) ?? file;
    const text = this.documents.textOf(path);
    const shadow = origin?.shadow.updatedTo(text, false);
    const generated = (shadow?.lines ?? new Lines(text, "utf-8")).extentOf(range);
    const extent = !shadow ? generated : isExact ? shadow.toSource(generated) : shadow.nearest(generated);
    return extent && { uri: this.documents.uriOf(path), range: new Lines(text).rangeOf(extent) };
  }
}

/** Removes duplicates. A unit's declarations appear in its own shadow, in its header and in its importers' shadows. */
export function distinct<T>(items: readonly (T | undefined)[]): T[] {
  return [
    ...new Map(items.flatMap((item) => (item === undefined ? [] : [[JSON.stringify(item), item] as const]))).values(),
  ];
}
