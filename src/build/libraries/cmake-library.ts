// Builds a CMake library in the user's cache, where all projects share it:
//
//   libraries/KEY.lock           held while it is checked or built
//   libraries/KEY/state          the build state, which has one action
//   libraries/KEY/last.json      what an incremental build needs to know of the last one
//   libraries/KEY/work/RANDOM/   the wrapper project, the build folder, and a copy of a fetched library's sources
//
// KEY covers the toolchain, the entry, and a fetched library's content or a local one's path. `last.json` is removed
// before CMake starts, so a killed build leaves none. The next one then starts in a new folder, since the tools of the
// killed one may still be writing to the old.
import { dirname, isAbsolute, join, relative } from "node:path";
import { listFiles } from "../../project/discover.ts";
import type { LibraryUsage } from "../../project/package.ts";
import { Limiter } from "../../support/concurrency.ts";
import { asFailure } from "../../support/diagnostic.ts";
import { isInside, readCachedJson, remove, writeAtomically } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { observe, statusOf } from "../../support/observed.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import { searchEnvironment } from "../../toolchain/cmake/cmake.ts";
import { wrapperFolder, writeWrapper } from "../../toolchain/cmake/wrapper.ts";
import { platformOf } from "../../toolchain/platform.ts";
import { loadedPathOf } from "../../toolchain/run-path.ts";
import type { ActionKind, Outcome } from "../actions/action.ts";
import { FileHashes } from "../actions/file-hashes.ts";
import { ResultCache } from "../actions/result-cache.ts";
import { ActionRunner, type Timed } from "../actions/runner.ts";
import { State } from "../actions/state.ts";
import { noteGrowthLater } from "../cache/eviction.ts";
import { keepInUse } from "../cache/in-use.ts";
import { markUsed } from "../cache/local.ts";
import { bytesIn } from "../cache/parts.ts";
import { type LibraryToolchain, libraryToolchain } from "./cmake-flags.ts";
import { CMakeProject, type Configured } from "./cmake-project.ts";
import {
  changedAmong,
  inputsByObject,
  type LastBuild,
  removeOutdatedObjects,
  type Signatures,
  signaturesOf,
} from "./incremental.ts";
import { type LibrarySettings, type OrdinaryLibrary, ownFlags } from "./ordinary-library.ts";
import { copySources } from "./source-copy.ts";

interface BuiltLibrary {
  usage: LibraryUsage;
  version?: string;
  /** The year of the C++ standard that its users need, if that is newer than the program's. */
  standard?: number;
  /** The folder that CMake took the sources from. */
  source: string;
}

interface EnsuredLibrary extends BuiltLibrary {
  timeline: Timed[];
}

interface BuildValue {
  built: BuiltLibrary;
  /** The `id` of the build that made it. */
  buildId: string;
  /** Only CMake knows the outputs, so the action cannot list them. */
  outputs: Signatures;
}

const CMAKE_BUILD: ActionKind = { name: "CMake build", verb: "Building" };

/** Each build uses all the jobs. */
const builds = new Limiter(1);

class CachedBuild {
  private readonly folder: string;
  private readonly lastPath: string;

  constructor(
    private readonly library: OrdinaryLibrary,
    private readonly settings: LibrarySettings,
    private readonly toolchain: LibraryToolchain,
    private readonly item: string,
  ) {
    this.folder = join(cacheFolder(), item);
    this.lastPath = join(this.folder, "last.json");
  }

  private localFiles(): string[] {
    const { checkout, folder } = this.library;
    return checkout ? [] : listFiles(folder, [cacheFolder()]).map((path) => join(folder, path));
  }

  private objectionTo({ buildId, outputs }: BuildValue): string | undefined {
    if (readCachedJson<LastBuild>(this.lastPath)?.id !== buildId) return "a later build of it did not finish";
    return changedAmong(outputs).length > 0 ? "its output is missing or damaged" : undefined;
  }

  private async ensureLocked(): Promise<EnsuredLibrary> {
    const { reporter } = this.settings;
    const state = new State(join(this.folder, "state"));
    try {
      const hashes = new FileHashes(state, this.folder);
      const actions = new ActionRunner(state, hashes, new ResultCache(hashes, reporter), reporter);
      const { value } = await actions.ensure<BuildValue>({
        ...{ kind: CMAKE_BUILD, id: "library", title: `${this.library.name} with CMake` },
        key: { "the list of its files": this.localFiles() },
        verify: (record) => this.objectionTo(record.value),
        run: () => this.build(),
      });
      for (const path of [this.lastPath, ...Object.keys(value.outputs)]) observe(path, true);
      return { ...value.built, timeline: actions.timeline };
    } finally {
      state.save();
    }
  }

  ensure(): Promise<EnsuredLibrary> {
    keepInUse(this.item);
    markUsed(this.folder);
    return withLock(
      `${this.folder}.lock`,
      () => builds.run(() => this.ensureLocked()),
      () => this.settings.reporter.status("Waiting", `for another lev that is building ${this.library.name}`),
    );
  }

  /** Readies the last build's folder for an incremental build. Returns undefined if it cannot be used again. */
  private takeLastBuild(tools: string): LastBuild | undefined {
    const last = readCachedJson<LastBuild>(this.lastPath);
    remove(this.lastPath);
    if (!last || this.library.checkout || last.tools !== tools || !statusOf(last.work)) return undefined;
    return changedAmong(last.outputs).length === 0 && removeOutdatedObjects(last) ? last : undefined;
  }

  private createWorkFolder(name: string): string {
    const { checkout, folder } = this.library;
    const work = join(this.folder, "work", name);
    remove(dirname(work));
    writeWrapper(work);
    if (checkout) copySources(checkout.folder ?? folder, join(work, "source"));
    return work;
  }

  /** If the program's objects must not hold its path, as for publishing, neither must the library's. */
  private toolchainIn(work: string, source: string): LibraryToolchain {
    const { toolchain, library } = this;
    if (!toolchain.cxxFlags.some((flag) => flag.startsWith("-ffile-prefix-map="))) return toolchain;
    const maps = [work, source].map((folder) => `-ffile-prefix-map=${folder}=${library.name.replaceAll("::", "/")}`);
    return { ...toolchain, cxxFlags: [...toolchain.cxxFlags, ...maps], cFlags: [...toolchain.cFlags, ...maps] };
  }

  private resultOf({ usage, sharedLibraries, report }: Configured, source: string): BuiltLibrary {
    const { includeDirs, compileFlags, linkFlags, standard } = usage;
    const isElf = platformOf(this.toolchain.compiler.target).objectFormat === "elf";
    // CMake's run path names the cache, from which the libraries may be evicted. `lev install` copies them to here.
    const installed = isElf && sharedLibraries.length > 0 ? ["-Wl,-rpath,$ORIGIN/../lib"] : [];
    return {
      usage: {
        ...{ includeDirs, compileFlags, linkFlags: [...installed, ...linkFlags] },
        sharedLibraries: sharedLibraries.map(loadedPathOf),
      },
      ...{ version: report.version, standard, source },
    };
  }

  private async build(): Promise<Outcome<BuildValue>> {
    const { name, at, folder, checkout, entry } = this.library;
    const { reporter, jobs, isOffline } = this.settings;
    const [cmake, id] = [CMakeProject.findCMake(name, reporter), crypto.randomUUID().slice(0, 8)];
    const kept = this.takeLastBuild(cmake.identity);
    const work = kept?.work ?? this.createWorkFolder(id);
    const source = checkout ? join(work, "source", relative(checkout.folder ?? folder, folder)) : folder;
    const [toolchain, options] = [this.toolchainIn(work, source), entry.cmake?.options ?? {}];
    const project = new CMakeProject(cmake, { name, at, source, work, options, toolchain, isOffline });
    project.asTopLevel = kept?.asTopLevel ?? false;
    if (kept && changedAmong(kept.configureInputs).length > 0) project.forgetConfiguration();

    const configureStart = Date.now();
    const configured = await project.configure(entry.cmake?.targets ?? []);
    const linked = [...configured.usage.linkFlags.filter(isAbsolute), ...configured.sharedLibraries];
    const configureFiles = [...configured.inputs, ...linked.filter((path) => !isInside(work, path))];
    const configureInputs = signaturesOf(configureFiles, configureStart);
    const [files, buildStart] = [this.localFiles(), Date.now()];
    // As inputs, files that configuring writes among the sources would never be up to date.
    const written = signaturesOf(files.filter((path) => (statusOf(path)?.changedAt ?? 0) >= configureStart));

    const failure = await project.build(configured.targetsToBuild, jobs).catch(asFailure);
    const read = [...new Set([...files, ...[...inputsByObject(work).values()].flat()])];
    const made = [...linked.filter((path) => isInside(work, path)), join(wrapperFolder(work), "CMakeLists.txt")];
    const last: LastBuild = {
      ...{ id, work, tools: cmake.identity, asTopLevel: project.asTopLevel, configureInputs },
      ...{ inputs: signaturesOf(read, buildStart), outputs: signaturesOf(failure ? [] : made), endedAt: Date.now() },
    };
    // After a compile error, this lets the next build keep the other objects.
    writeAtomically(this.lastPath, JSON.stringify(last));
    noteGrowthLater(kept ? 0 : bytesIn(work));
    if (failure) throw failure;
    return {
      value: { built: this.resultOf(configured, source), buildId: id, outputs: { ...last.outputs, ...written } },
      inputs: [...configureFiles, ...read.filter((path) => !Object.hasOwn(written, path))],
    };
  }
}

export async function buildWithCMake(library: OrdinaryLibrary, settings: LibrarySettings): Promise<EnsuredLibrary> {
  const { entry, checkout, folder } = library;
  const toolchain = await libraryToolchain(settings, ownFlags(library));
  const source = checkout ? [checkout.hash, relative(checkout.folder ?? folder, folder)] : folder;
  const options = Object.entries(entry.cmake?.options ?? {}).sort();
  // The result holds absolute paths, so it is of no use once the cache has moved.
  const place = [LEV_IDENTITY, cacheFolder(), searchEnvironment()];
  const key = actionKey(place, source, entry.cmake?.targets, options, toolchain.key);
  return await new CachedBuild(library, settings, toolchain, `libraries/${key}`).ensure();
}
