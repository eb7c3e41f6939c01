// `lev watch`: runs a command again whenever a source changes. It polls the files rather than listening for events, so
// it works with any editor's way of saving and on any file system.

import { join, resolve } from "node:path";
import type { Subprocess } from "bun";
import { recordedInputs } from "../build/actions/state.ts";
import { GeneratorInputs } from "../build/generating/watched.ts";
import { type BuildRequest, statePath } from "../build/request.ts";
import { type BuildOptions, optionsForMember, requestFor } from "../packages/request.ts";
import { isHeaderFile, isSourceFile, listFiles } from "../project/discover.ts";
import { MANIFEST_FILE } from "../project/manifest.ts";
import { targetFolder, workspaceRootOf } from "../project/project.ts";
import { findProjects, findRoot, type Selection } from "../project/workspace.ts";
import { ignoreFailure } from "../support/diagnostic.ts";
import { displayPath, ignoringErrors, isInside } from "../support/files.ts";
import { cacheFolder } from "../support/home.ts";
import { observeUntracked, statusOf } from "../support/observed.ts";
import { exitOf, signalGroup, startInGroup } from "../support/process.ts";
import { Reporter } from "../support/reporter.ts";
import { Standby } from "./standby.ts";

/** Signatures by path. */
type Snapshot = Map<string, string | undefined>;

const MIN_PAUSE_MILLISECONDS = 100;
/** Polling may take this share of the time. */
const MAX_POLLING_SHARE = 0.05;
/** Once a change is seen, the look that confirms it comes this soon. */
const SETTLE_MILLISECONDS = 25;
/** The process for the next command starts after the current one has got going. */
const STANDBY_DELAY_MILLISECONDS = 300;
const GRACE_MILLISECONDS = 2000;

/** The files beyond sources and headers that the builds read or looked for, such as embedded ones. */
class RecordedInputs {
  readonly paths = new Set<string>();
  readonly requests: BuildRequest[] = [];
  readonly generators = new GeneratorInputs();
  /** The generators' inputs, which are compared by content. */
  readonly generatorPaths = new Set<string>();
  /** The folders of ordinary libraries that the user can edit. Any file may matter to their CMake builds. */
  readonly libraries = new Set<string>();
  private readonly states = new Map<string, string | undefined>();

  /** Adds those of a build that has just ended to the snapshot from its start. */
  update(start: Snapshot, startedAt: number): void {
    for (const request of this.requests) {
      for (const path of this.generators.recorded(request)) {
        if (this.generatorPaths.has(path)) continue;
        this.generatorPaths.add(path);
        start.set(path, (statusOf(path)?.changedAt ?? 0) > startedAt ? "older" : this.generators.contentOf(path));
      }
      const state = statePath(request);
      const signature = statusOf(state)?.signature;
      if (this.states.get(state) === signature) continue;
      const names = recordedInputs(state);
      if (names) this.states.set(state, signature);
      const { includeFolders } = request.toolchain.compiler;
      for (const name of names ?? []) {
        const path = resolve(request.packages[0]?.root ?? "", name);
        // The build itself writes the generated headers.
        if (start.has(path) || [request.folder, ...includeFolders].some((folder) => isInside(folder, path))) continue;
        const status = statusOf(path);
        this.paths.add(path);
        start.set(path, status && status.changedAt > startedAt ? "older" : status?.signature);
      }
    }
  }
}

/** The folders of the project and of its path dependencies. Errors are left for the watched command to report. */
async function foldersOf(
  options: BuildOptions & Selection,
  earlier: readonly string[],
  inputs: RecordedInputs,
): Promise<string[]> {
  const folders = [findRoot(".")];
  try {
    const projects = findProjects(".", options);
    for (const project of projects) {
      folders.push(project.root, workspaceRootOf(project));
      // This also updates the lock file, so that the command does not trigger another run by writing it.
      const own = optionsForMember(project, projects, { ...options, extras: "recognized" as const });
      const request = await requestFor(project, own, new Reporter({ quiet: true }), true);
      inputs.requests.push(request);
      for (const { root, library } of request.packages)
        if (library && !isInside(cacheFolder(), root)) inputs.libraries.add(root);
      folders.push(
        ...request.packages.filter(({ isLocal }) => isLocal).flatMap(({ root, includeDirs }) => [root, ...includeDirs]),
      );
    }
  } catch (thrown) {
    ignoreFailure(thrown);
    folders.push(...earlier);
  }
  return [...new Set(folders)];
}

function snapshotOf(folders: readonly string[], inputs: RecordedInputs): Snapshot {
  const matters = (path: string): boolean =>
    isSourceFile(path) || isHeaderFile(path) || path === MANIFEST_FILE || path === "levitation.lock";
  const filesIn = (folder: string): string[] =>
    listFiles(folder, [targetFolder(folder)])
      .filter(matters)
      .map((path) => join(folder, path));
  // A folder may be deleted while it is being read.
  const paths = ignoringErrors(["ENOENT"], () => {
    for (const path of inputs.requests.flatMap((each) => inputs.generators.listed(each)))
      inputs.generatorPaths.add(path);
    const ofLibraries = [...inputs.libraries].flatMap((folder) =>
      listFiles(folder, [targetFolder(folder)]).map((path) => join(folder, path)),
    );
    return [...folders.flatMap(filesIn), ...ofLibraries];
  });
  if (!paths) return new Map();
  return new Map([
    ...[...paths, ...inputs.paths].map((path) => [path, statusOf(path)?.signature] as const),
    ...inputs.generatorPaths.values().map((path) => [path, inputs.generators.contentOf(path)] as const),
  ]);
}

function differences(before: Snapshot, after: Snapshot): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((path) => before.get(path) !== after.get(path));
}

/** Waits until files have changed and then stopped changing, since a save or a checkout takes several steps. */
async function nextChange(folders: readonly string[], start: Snapshot, inputs: RecordedInputs): Promise<string[]> {
  const startedAt = Date.now();
  for (let [last, pause] = [start, MIN_PAUSE_MILLISECONDS]; ; ) {
    await Bun.sleep(pause);
    inputs.update(start, startedAt);
    const began = performance.now();
    const now = snapshotOf(folders, inputs);
    pause = Math.max(MIN_PAUSE_MILLISECONDS, (performance.now() - began) / MAX_POLLING_SHARE);
    const changed = differences(start, now);
    if (changed.length > 0 && differences(last, now).length === 0) return changed;
    if (changed.length > 0) pause = SETTLE_MILLISECONDS;
    last = now;
  }
}

async function end(child: Subprocess): Promise<void> {
  signalGroup(child, "SIGTERM");
  await Promise.race([child.exited, Bun.sleep(GRACE_MILLISECONDS)]);
  signalGroup(child, "SIGKILL");
  await child.exited;
}

/** `args` are those of the lev command to repeat in `cwd`. It ends only by a signal. */
export async function watch(
  args: readonly string[],
  cwd: string,
  options: BuildOptions & Selection,
  reporter: Reporter,
): Promise<never> {
  observeUntracked();
  const command = [process.execPath, ...args];
  let standby: Standby | undefined;
  for (let folders: string[] = []; ; ) {
    const inputs = new RecordedInputs();
    folders = await foldersOf(options, folders, inputs);
    const start = snapshotOf(folders, inputs);
    const child = standby?.go() ?? startInGroup(command, cwd);
    standby = undefined;
    const timer = setTimeout(() => {
      standby = new Standby(command, cwd, inputs.requests.map(statePath));
    }, STANDBY_DELAY_MILLISECONDS);
    let isCurrent = true;
    void exitOf(child).then(({ code, signal = `exit code ${code}` }) => {
      if (isCurrent) reporter.status("Waiting", `for changes${code === 0 ? "" : `, after ${signal}`}`);
    });
    const [first = "", ...more] = await nextChange(folders, start, inputs);
    isCurrent = false;
    clearTimeout(timer);
    await end(child);
    reporter.status("Changed", `${displayPath(first)}${more.length > 0 ? ` and ${more.length} more` : ""}`);
  }
}
