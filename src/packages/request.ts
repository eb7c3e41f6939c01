// Turns a project and the command line's options into a request for the build engine.
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { BuildRequest } from "../build/request.ts";
import { compilerFor, toolchainFor } from "../build/toolchain.ts";
import type { Configuration } from "../project/configuration.ts";
import type { Extras } from "../project/discover.ts";
import { activeFeatures, type FeatureRequest, featureIn } from "../project/features.ts";
import { type Package, rootPackage } from "../project/package.ts";
import { selectProfile } from "../project/profiles.ts";
import { type Project, targetFolder, workspaceRootOf } from "../project/project.ts";
import { unusedSettings } from "../project/unused-settings.ts";
import { fail } from "../support/diagnostic.ts";
import { displayPath, isFile } from "../support/files.ts";
import type { Reporter } from "../support/reporter.ts";
import { readUserFlags } from "../toolchain/user-flags.ts";
import { hoistFeatureDefines } from "./feature-defines.ts";
import type { LockOptions } from "./fetching/fetcher.ts";

export interface Variant {
  name: string;
  flags: string[];
}

export interface BuildOptions extends LockOptions, FeatureRequest {
  release?: boolean;
  /** The name of a profile. It takes the place of `release`. */
  profile?: string;
  /** Whether the project includes its examples and benchmarks. */
  extras?: Extras;
  strict?: boolean;
  jobs?: number;
  timings?: boolean;
  target?: string;
  sanitize?: string;
  /** Extra compiler flags. A build with them gets its own output folder. */
  variant?: Variant;
  /** Turns off batch patching, because the objects will be used outside a program that lev links. */
  needsOwnObjects?: boolean;
}

export function jobsOf(options: BuildOptions): number {
  return options.jobs ?? availableParallelism();
}

export function profileNameOf({ profile, release }: BuildOptions): string {
  return profile ?? (release ? "release" : "debug");
}

/** The profile and the features that the command line selects for a project. */
export function configurationFor({ manifest }: Project, options: BuildOptions): Configuration {
  const features = activeFeatures(manifest?.features ?? {}, options, manifest?.package.name ?? "this project");
  return { ...selectProfile(manifest, profileNameOf(options)), features };
}

/** The options for one of several members. `--features` gives each those that it has, and one of them must have each. */
export function optionsForMember<Options extends BuildOptions>(
  member: Project,
  members: readonly Project[],
  options: Options,
): Options {
  const has = ({ manifest }: Project, name: string): boolean => featureIn(manifest?.features ?? {}, name) !== undefined;
  const isForAnother = (name: string): boolean => !has(member, name) && members.some((each) => has(each, name));
  return { ...options, features: options.features?.filter((name) => !isForAnother(name)) };
}

/** The output folder for a kind of build: `target/debug`, or `target/TRIPLE/debug` when cross-compiling. */
export function placeOf(
  project: Project,
  kind: string,
  { target }: BuildOptions,
): Pick<BuildRequest, "folder" | "member"> {
  const member = project.workspace && project.manifest?.package.name.replaceAll("::", ".");
  return { folder: join(targetFolder(workspaceRootOf(project)), target ?? "", kind), member };
}

function variantsOf({ sanitize, variant }: BuildOptions): Variant[] {
  // If the program kept running after a sanitizer's report, a test with a bug would still pass.
  const flags = [`-fsanitize=${sanitize}`, "-fno-sanitize-recover=all", "-fno-omit-frame-pointer", "-g"];
  return [...(sanitize ? [{ name: "sanitize", flags }] : []), ...(variant ? [variant] : [])];
}

function checkHasSources({ root, manifest }: Project, own: Package): void {
  if (own.files.length > 0 || own.generators?.length) return;
  const folder = displayPath(manifest ? join(root, "src") : root).replace(/^\.$/, "this folder");
  fail(`there are no .cppl or .cpp files in ${folder}`, {
    hint: manifest
      ? "a program starts at src/main.cppl"
      : "run `lev init` to start a project here, or `lev new NAME` for one in a new folder",
  });
}

/** Finds the project's toolchain, and fetches its dependencies. */
export async function requestFor(
  project: Project,
  options: BuildOptions,
  reporter: Reporter,
  withTests = false,
): Promise<BuildRequest> {
  const { root, manifest } = project;
  const selected = configurationFor(project, options);
  const { profile, customProfile } = selected;
  // Only `[target]` tables need the compiler first. Otherwise a project with no sources is reported before a missing compiler.
  const compiler = Object.keys(manifest?.target ?? {}).length > 0 ? await compilerFor(root, options.target) : undefined;
  const own = rootPackage(project, { ...selected, triple: compiler?.target }, options.extras);
  checkHasSources(project, own);
  if (manifest) for (const each of unusedSettings({ root, manifest }, selected)) reporter.report(each);
  const variants = variantsOf(options);
  const flags = [...own.flags, ...variants.flatMap((each) => each.flags)];
  const toolchain = await toolchainFor({ ...own, flags }, profile, {
    wantsPatching: !options.strict && !options.needsOwnObjects,
    target: options.target,
    compiler,
    customProfile,
  });
  const settings = { toolchain, jobs: jobsOf(options), isOffline: options.offline, reporter };
  const dependencies: Package[] = [];
  const hasAny = [own.dependencies, own.devDependencies, own.inactiveDependencies].some((names) => names?.length);
  if (manifest && (project.workspace || hasAny || isFile(join(root, "levitation.lock")))) {
    const { prepareDependencies } = await import("./dependencies.ts");
    const names = [...own.dependencies, ...(withTests ? own.devDependencies : [])];
    dependencies.push(...(await prepareDependencies({ ...project, manifest }, own, names, options, settings)));
  }
  // A static library must come before those that it needs, and each package is listed after its dependencies.
  const passedOn = dependencies.toReversed().flatMap((each) => readUserFlags(each.linkFlagsForUsers ?? [], root));
  const hoisted = hoistFeatureDefines(own, dependencies);
  return {
    ...settings,
    ...placeOf(project, [profileNameOf(options), ...variants.map(({ name }) => name)].join("-"), options),
    toolchain: {
      ...toolchain,
      flags: [...toolchain.flags, ...hoisted.flags],
      linkFlags: [...toolchain.linkFlags, ...passedOn],
    },
    packages: [hoisted.own, ...dependencies],
    isStrict: options.strict === true,
  };
}
