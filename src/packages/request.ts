import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { BuildRequest } from "../build/session.ts";
import { toolchainFor } from "../build/toolchain.ts";
import { rootPackage } from "../project/package.ts";
import { type Project, targetFolder } from "../project/project.ts";
import { fail } from "../support/diagnostic.ts";
import { displayPath, isFile } from "../support/files.ts";
import type { Reporter } from "../support/reporter.ts";
import type { LockOptions } from "./dependencies.ts";

export interface BuildOptions extends LockOptions {
  release?: boolean;
  strict?: boolean;
  jobs?: number;
  timings?: boolean;
}

export function jobsOf(options: BuildOptions): number {
  return options.jobs ?? availableParallelism();
}

/** Gathers a project with its toolchain and dependencies. */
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
    fail(
      `there are no .cppl or .cpp files in ${displayPath(manifest ? join(root, "src") : root).replace(/^\.$/, "this folder")}`,
      {
        hint: manifest
          ? "a program starts at src/main.cppl"
          : "run `lev init` to start a project here, or `lev new NAME` for one in a new folder",
      },
    );
  }
  const toolchain = await toolchainFor(own, profile, !options.strict);
  const packages = [own];
  if (manifest && (own.dependencies.length + own.devDependencies.length > 0 || isFile(join(root, "levitation.lock")))) {
    const { prepareDependencies } = await import("./dependencies.ts");
    const names = [...own.dependencies, ...(withTests ? own.devDependencies : [])];
    packages.push(...(await prepareDependencies({ root, manifest }, names, toolchain, options, reporter)));
  }
  return {
    packages,
    toolchain,
    folder: join(targetFolder(root), profile),
    isStrict: options.strict === true,
    jobs: jobsOf(options),
    isOffline: options.offline,
    reporter,
  };
}
