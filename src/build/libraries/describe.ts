// Works out the manifest entry for a folder that holds an ordinary library, for `lev add`.
import { basename, join, relative } from "node:path";
import { nameProblem } from "../../language/unit-name.ts";
import type { Dependency } from "../../project/manifest.ts";
import { rootPackage } from "../../project/package.ts";
import type { Project } from "../../project/project.ts";
import { asFailure, Failure, fail } from "../../support/diagnostic.ts";
import { isFile, isFolder, isInside } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import { withScratchFolder } from "../../support/scratch.ts";
import { type WrapperReport, writeWrapper } from "../../toolchain/cmake/wrapper.ts";
import { toolchainFor } from "../toolchain.ts";
import { chooseTarget, libraryTargets, publicName, simplified } from "./choose-target.ts";
import { libraryToolchain } from "./cmake-flags.ts";
import { CMakeProject, type Configured } from "./cmake-project.ts";
import { layoutOf } from "./layout.ts";
import { copySources } from "./source-copy.ts";

export interface DescribeOptions {
  /** The name that the user chose. */
  name?: string;
  /** The name of the repository, archive or folder. */
  fallbackName: string;
  cmakeTargets?: string[];
  cmakeOptions?: Record<string, string>;
  /** The project that gets the library. CMake runs with its toolchain. */
  project: Project;
  /** Whether the folder is the user's own. CMake then runs on it, and not on a copy, so that it can reach `..`. */
  isLocal?: boolean;
  reporter: Reporter;
}

export interface LibraryDescription {
  /** A valid name for a package. */
  name: string;
  entry: Pick<Dependency, "include-dirs" | "sources" | "exclude" | "defines" | "cmake">;
  /** The CMake targets that will not be linked. */
  otherTargets: string[];
}

function packageName(text: string): string {
  const name = text.replaceAll("++", "pp").replace(/[^\w]+/g, "_");
  return nameProblem(name) === undefined ? name : `lib${name}`;
}

/** The project's name, as the repository or a target spells it: `fmt` for `project(FMT)`. */
function usualName({ name, targets }: WrapperReport, fallbackName: string): string {
  if (name === undefined || name.toLowerCase().startsWith(`${fallbackName.toLowerCase()}-`)) return fallbackName;
  const spellings = [fallbackName, ...targets.map((each) => each.name)];
  return spellings.find((each) => simplified(each) === simplified(name)) ?? name;
}

/** The include folders of a target that gives its users nothing else. Such a library needs no CMake from then on. */
function plainIncludeDirs({ usage, targetsToBuild }: Configured, source: string, folder: string): string[] | undefined {
  const { includeDirs, compileFlags, linkFlags, standard } = usage;
  const needsMore = targetsToBuild.length + compileFlags.length + linkFlags.length > 0 || standard !== undefined;
  const paths = includeDirs.map((path) => relative(source, path) || ".");
  const areOwn =
    includeDirs.every((path) => isInside(source, path)) && paths.every((path) => isFolder(join(folder, path)));
  return !needsMore && areOwn && paths.length > 0 ? paths : undefined;
}

/** Returns a `Failure` if CMake is missing or cannot configure the project, and undefined if that has no libraries. */
async function describeWithCMake(
  folder: string,
  { name, fallbackName, cmakeTargets = [], cmakeOptions, project, isLocal, reporter }: DescribeOptions,
  work: string,
): Promise<LibraryDescription | Failure | undefined> {
  const settings = { toolchain: await toolchainFor(rootPackage(project, "debug"), "debug"), root: project.root };
  const source = isLocal ? folder : join(work, "source", basename(folder));
  const toolchain = await libraryToolchain(settings, []);
  const request = { name: name ?? fallbackName, source, work, options: cmakeOptions ?? {}, toolchain };
  let wrapper: CMakeProject;
  let first: Configured;
  try {
    wrapper = new CMakeProject(CMakeProject.findCMake(request.name, reporter), request);
    reporter.status("Configuring", `${request.name} with CMake`);
    writeWrapper(work);
    if (!isLocal) copySources(folder, source);
    first = await wrapper.configure(cmakeTargets);
  } catch (thrown) {
    return asFailure(thrown);
  }
  const { report } = first;
  const all = libraryTargets(report.targets, source);
  if (all.length + cmakeTargets.length === 0) return undefined;
  // A project's name may have an addition, as `googletest-distribution` does.
  const names = [report.name, name, fallbackName, report.name?.split("-")[0]].filter((each) => each !== undefined);
  const chosen = cmakeTargets.length > 0 ? undefined : chooseTarget(all, names);
  const targets = chosen ? [publicName(chosen)] : cmakeTargets;
  const mayBePlain = chosen?.type === "INTERFACE_LIBRARY" && !cmakeOptions;
  const configured = chosen && (mayBePlain || all.length > 1) ? await wrapper.configure(targets) : first;
  const folders = mayBePlain ? plainIncludeDirs(configured, source, folder) : undefined;
  const linked = [...targets.map((target) => target.split("::").at(-1)), ...configured.targetsToBuild];
  return {
    name: name ?? packageName(usualName(report, fallbackName)),
    entry: folders
      ? { "include-dirs": folders }
      : { cmake: { targets, ...(cmakeOptions && { options: cmakeOptions }) } },
    otherTargets: folders ? [] : all.filter((each) => !linked.includes(each.name)).map(publicName),
  };
}

export async function describeLibrary(folder: string, options: DescribeOptions): Promise<LibraryDescription> {
  const { name = packageName(options.fallbackName), cmakeTargets = [], cmakeOptions } = options;
  const [hasCMake, wantsCMake] = [isFile(join(folder, "CMakeLists.txt")), cmakeTargets.length > 0 || !!cmakeOptions];
  if (wantsCMake && !hasCMake) fail(`\`${name}\` has no CMakeLists.txt, so it has no CMake targets or options`);
  const described = hasCMake
    ? await withScratchFolder("lev-add-", (work) => describeWithCMake(folder, options, work))
    : undefined;
  if (described && !(described instanceof Failure)) return described;
  const { includeDirs, sources, exclude } = layoutOf(folder);
  // Headers alone can be used even if CMake is missing, or cannot configure the project's tests.
  if (described && (wantsCMake || sources.length > 0 || includeDirs.length === 0)) throw described;
  if (includeDirs.length + sources.length === 0)
    fail(`\`${options.fallbackName}\` has no levitation.toml, and no C or C++ headers or sources`, {
      hint: "check that this is the library's own folder or repository",
    });
  const entry = {
    ...(sources.length > 0 && { sources }),
    ...(exclude.length > 0 && { exclude }),
    "include-dirs": includeDirs.length > 0 ? includeDirs : ["."],
  };
  return { name, entry, otherTargets: [] };
}
