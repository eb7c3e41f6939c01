// Turns a project and the command line's options into a request for the build engine.
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { BuildRequest } from "../build/request.ts";
import { toolchainFor } from "../build/toolchain.ts";
import type { FeatureRequest } from "../project/features.ts";
import { rootPackage } from "../project/package.ts";
import { type Project, targetFolder, workspaceRootOf } from "../project/project.ts";
import { fail } from "../support/diagnostic.ts";
import { displayPath, isFile } from "../support/files.ts";
import type { Reporter } from "../support/reporter.ts";
import type { LockOptions } from "./fetching/fetcher.ts";

export interface Variant {
  name: string;
  flags: string[];
}

export interface BuildOptions extends LockOptions, FeatureRequest {
  release?: boolean;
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

/** Finds the project's toolchain, and fetches its dependencies. */
export async function requestFor(
  project: Project,
  options: BuildOptions,
  reporter: Reporter,
  withTests = false,
): Promise<BuildRequest> {
  const { root, manifest } = project;
  const profile = options.release ? "release" : "debug";
  const own = rootPackage(project, profile);
  if (own.files.length === 0) {
    const folder = displayPath(manifest ? join(root, "src") : root).replace(/^\.$/, "this folder");
    fail(`there are no .cppl or .cpp files in ${folder}`, {
      hint: manifest
        ? "a program starts at src/main.cppl"
        : "run `lev init` to start a project here, or `lev new NAME` for one in a new folder",
    });
  }
  const variants = variantsOf(options);
  const flags = [...own.flags, ...variants.flatMap((each) => each.flags)];
  const toolchain = await toolchainFor({ ...own, flags }, profile, {
    wantsPatching: !options.strict && !options.needsOwnObjects,
    target: options.target,
  });
  const settings = { toolchain, jobs: jobsOf(options), isOffline: options.offline, reporter };
  const packages = [own];
  const mayHaveAny = project.workspace || own.dependencies.length + own.devDependencies.length > 0;
  if (manifest && (mayHaveAny || isFile(join(root, "levitation.lock")))) {
    const { prepareDependencies } = await import("./dependencies.ts");
    const names = [...own.dependencies, ...(withTests ? own.devDependencies : [])];
    packages.push(...(await prepareDependencies({ ...project, manifest }, own, names, options, settings)));
  }
  return {
    ...settings,
    ...placeOf(project, [profile, ...variants.map(({ name }) => name)].join("-"), options),
    packages,
    isStrict: options.strict === true,
  };
}
