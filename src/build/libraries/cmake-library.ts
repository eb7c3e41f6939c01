// Builds a CMake library in the user's cache, where all projects share it:
//
//   libraries/KEY.lock          held while it is built
//   libraries/KEY/record.json   what the last build read and made
//   libraries/KEY/RANDOM/       the wrapper project, the build folder, and a copy of a fetched library's sources
//
// The key covers the toolchain, the entry, and a fetched library's content or a local one's path. The record is removed
// before CMake starts, so a killed build leaves none. The next one then starts in a new folder, since the tools of the
// killed one may still be writing to the old.
import { isAbsolute, join, relative } from "node:path";
import { listFiles } from "../../project/discover.ts";
import type { LibraryUsage } from "../../project/package.ts";
import { Limiter } from "../../support/concurrency.ts";
import { displayPath, isInside, readCachedJson, remove, writeAtomically } from "../../support/files.ts";
import { actionKey } from "../../support/hash.ts";
import { cacheFolder } from "../../support/home.ts";
import { withLock } from "../../support/lock.ts";
import { statusOf } from "../../support/observed.ts";
import { LEV_IDENTITY } from "../../support/version.ts";
import { searchEnvironment } from "../../toolchain/cmake/cmake.ts";
import { writeWrapper } from "../../toolchain/cmake/wrapper.ts";
import { platformOf } from "../../toolchain/platform.ts";
import { loadedPathOf } from "../../toolchain/run-path.ts";
import { noteGrowthLater } from "../cache/eviction.ts";
import { keepInUse } from "../cache/in-use.ts";
import { markUsed } from "../cache/local.ts";
import { bytesIn } from "../cache/parts.ts";
import {
  changedAmong,
  inputsByObject,
  outputSignatures,
  removeOutdatedObjects,
  type Signatures,
  signaturesOf,
} from "./build-inputs.ts";
import { type LibraryToolchain, libraryToolchain } from "./cmake-flags.ts";
import { CMakeProject, type Configured } from "./cmake-project.ts";
import { type LibrarySettings, type OrdinaryLibrary, ownFlags } from "./ordinary-library.ts";
import { copySources } from "./source-copy.ts";

export interface BuiltLibrary {
  usage: LibraryUsage;
  version?: string;
  /** The year of the C++ standard that its users need, if that is newer than the program's. */
  standard?: number;
  /** The folder that CMake took the sources from. */
  source: string;
}

interface BuildRecord {
  work: string;
  tools: string;
  asTopLevel: boolean;
  /** A hash of the names of a local library's files. */
  listing: string;
  /** The files that configuring read, and the installed libraries that it found. */
  configureInputs: Signatures;
  /** A local library's files, and the headers that its compiles read. */
  inputs: Signatures;
  outputs: Signatures;
  endedAt: number;
  /** Absent if the build failed. */
  built?: BuiltLibrary;
}

/** Each build uses all the jobs. */
const builds = new Limiter(1);

class CachedBuild {
  private readonly folder: string;
  private readonly recordPath: string;
  private readonly files: string[];

  constructor(
    private readonly library: OrdinaryLibrary,
    private readonly settings: LibrarySettings,
    private readonly toolchain: LibraryToolchain,
    private readonly item: string,
  ) {
    this.folder = join(cacheFolder(), item);
    this.recordPath = join(this.folder, "record.json");
    this.files = this.localFiles();
  }

  private localFiles(): string[] {
    const { checkout, folder } = this.library;
    return checkout ? [] : listFiles(folder, [cacheFolder()]).map((path) => join(folder, path));
  }

  /** Why the library must be built, or undefined if it is up to date. */
  private reasonToBuild(record: BuildRecord | undefined): string | undefined {
    if (!record?.built) return "it has not been built with these settings";
    if (changedAmong(record.outputs, true).length > 0) return "its output is missing or has changed";
    const [changed] = [...changedAmong(record.configureInputs), ...changedAmong(record.inputs)];
    if (changed !== undefined) return `${displayPath(changed)} changed`;
    return record.listing === actionKey(this.files) ? undefined : "a file was added to it";
  }

  async ensure(): Promise<BuiltLibrary> {
    const { reporter } = this.settings;
    keepInUse(this.item);
    markUsed(this.folder);
    const seen = readCachedJson<BuildRecord>(this.recordPath);
    if (seen?.built && this.reasonToBuild(seen) === undefined) return seen.built;
    const work = async (): Promise<BuiltLibrary> => {
      const record = readCachedJson<BuildRecord>(this.recordPath);
      const reason = this.reasonToBuild(record);
      if (record?.built && reason === undefined) return record.built;
      return await builds.run(() => this.build(record, reason ?? ""));
    };
    return await withLock(`${this.folder}.lock`, work, () =>
      reporter.status("Waiting", `for another lev that is building ${this.library.name}`),
    );
  }

  /** Readies the last build's folder for an incremental build, or returns false if it cannot be used again. */
  private canContinue(last: BuildRecord, tools: string): boolean {
    if (this.library.checkout || last.tools !== tools || !statusOf(last.work)) return false;
    return changedAmong(last.outputs, true).length === 0 && removeOutdatedObjects(last.work, last);
  }

  private createProjectFolder(work: string): void {
    const { checkout, folder } = this.library;
    remove(this.folder);
    writeWrapper(work);
    if (checkout) copySources(checkout.folder ?? folder, join(work, "source"));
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

  private async build(last: BuildRecord | undefined, reason: string): Promise<BuiltLibrary> {
    const { name, at, folder, checkout, entry } = this.library;
    const { reporter, jobs, isOffline } = this.settings;
    const cmake = CMakeProject.findCMake(name, reporter);
    reporter.status("Building", `${name} with CMake`);
    reporter.explain(reason);
    remove(this.recordPath);
    const kept = last && this.canContinue(last, cmake.identity) ? last : undefined;
    const work = kept?.work ?? join(this.folder, crypto.randomUUID().slice(0, 8));
    if (!kept) this.createProjectFolder(work);
    const source = checkout ? join(work, "source", relative(checkout.folder ?? folder, folder)) : folder;
    const [toolchain, options] = [this.toolchainIn(work, source), entry.cmake?.options ?? {}];
    const project = new CMakeProject(cmake, { name, at, source, work, options, toolchain, isOffline });
    project.asTopLevel = kept?.asTopLevel ?? false;
    if (kept && changedAmong(kept.configureInputs).length > 0) project.forgetConfiguration();

    const configureStart = Date.now();
    const configured = await project.configure(entry.cmake?.targets ?? []);
    const linked = configured.usage.linkFlags.filter(isAbsolute);
    const installed = linked.filter((path) => !isInside(work, path));
    const configureInputs = signaturesOf([...configured.inputs, ...installed], configureStart);
    // Configuring may have written to the sources.
    const [files, buildStart] = [this.localFiles(), Date.now()];
    let built: BuiltLibrary | undefined;
    try {
      await project.build(configured.targetsToBuild, jobs);
      built = this.resultOf(configured, source);
      return built;
    } finally {
      // After a compile error the record has no result, but it lets the next build keep the other objects.
      const made = [...linked, ...configured.sharedLibraries, join(work, "wrapper/CMakeLists.txt")];
      const record: BuildRecord = {
        ...{ work, tools: cmake.identity, asTopLevel: project.asTopLevel, listing: actionKey(files), configureInputs },
        inputs: signaturesOf(new Set([...files, ...[...inputsByObject(work).values()].flat()]), buildStart),
        outputs: outputSignatures(built ? made.filter((path) => isInside(work, path)) : []),
        ...{ endedAt: Date.now(), built },
      };
      writeAtomically(this.recordPath, JSON.stringify(record));
      noteGrowthLater(kept ? 0 : bytesIn(work));
    }
  }
}

export async function buildWithCMake(library: OrdinaryLibrary, settings: LibrarySettings): Promise<BuiltLibrary> {
  const { entry, checkout, folder } = library;
  const toolchain = await libraryToolchain(settings, ownFlags(library));
  const source = checkout ? [checkout.hash, relative(checkout.folder ?? folder, folder)] : folder;
  const options = Object.entries(entry.cmake?.options ?? {}).sort();
  // The record holds absolute paths, so it is of no use once the cache has moved.
  const place = [LEV_IDENTITY, cacheFolder(), searchEnvironment()];
  const key = actionKey(place, source, entry.cmake?.targets, options, toolchain.key);
  return await new CachedBuild(library, settings, toolchain, `libraries/${key}`).ensure();
}
