// Works out what `lev add --path`, `--git` or `--url` points at: a package, or an ordinary library and how to use it.
import { realpathSync } from "node:fs";
import { basename, isAbsolute, join, relative, resolve } from "node:path";
import { type Dependency, dependencyProblem, isOrdinaryLibrary, MANIFEST_FILE } from "../../project/manifest.ts";
import type { ManifestProject } from "../../project/project.ts";
import { fail, failUsage } from "../../support/diagnostic.ts";
import { isFile, isFolder } from "../../support/files.ts";
import { downloadAfresh } from "../fetching/download.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { redactUrl } from "../fetching/git.ts";
import { needsIn } from "../resolving/activation.ts";
import { checkOut, findInCheckout, gitSourceOf } from "../resolving/checkouts.ts";
import { descriptionIn } from "../resolving/libraries.ts";
import { readPathDependency, registrySetting } from "../resolving/local-packages.ts";

export interface SourceOptions
  extends Pick<Dependency, "path" | "git" | "rev" | "branch" | "tag" | "url" | "sha256" | "registry"> {
  cmakeTarget?: string[];
  /** Each as `NAME=VALUE`. */
  cmakeOption?: string[];
}

/** A dependency's entry, and its name if the source tells it. */
export interface Found {
  name?: string;
  dependency: Dependency;
}

/** The source from the command line, with paths made relative to the manifest. */
export function sourceOf({ root }: ManifestProject, options: SourceOptions): Dependency {
  const { path, git, rev, branch, tag, url, sha256, registry } = options;
  const fromRoot = (folder: string): string => relative(realpathSync(root), resolve(folder)) || ".";
  // The checksum is filled in after the download.
  const checksum = sha256 ?? (url && "0".repeat(64));
  const problem = dependencyProblem({ version: "*", path, git, rev, branch, tag, url, sha256: checksum, registry });
  if (problem) failUsage("these options do not make a dependency", { hint: problem });
  if (path && !isFolder(resolve(path))) readPathDependency(resolve(path), undefined);
  const isGitFolder = git !== undefined && !/^[^/]*:/.test(git) && !isAbsolute(git);
  return {
    registry: registrySetting(registry, ".", root),
    path: path && fromRoot(realpathSync(path)),
    git: isGitFolder ? fromRoot(git).replace(/^(?!\.)/, "./") : git,
    ...{ rev, branch, tag, ...(url && { url, sha256 }) },
  };
}

export function hasCMakeOptions({ cmakeTarget, cmakeOption }: SourceOptions): boolean {
  return cmakeTarget !== undefined || cmakeOption !== undefined;
}

function cmakeOptionsIn({ cmakeOption }: SourceOptions): Record<string, string> | undefined {
  const pairs = cmakeOption?.map((text) => {
    const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (!name) failUsage(`\`${text}\` sets no CMake option`, { hint: "write it like `--cmake-option FMT_TEST=OFF`" });
    return [name, value];
  });
  return pairs && Object.fromEntries(pairs);
}

/** A CMake library's entry, with the command line's targets in place of its own, and the options added to its own. */
export function withCMakeOptions(name: string, dependency: Dependency, options: SourceOptions): Dependency {
  if (!hasCMakeOptions(options)) return dependency;
  const { cmake } = dependency;
  if (!cmake)
    failUsage(`\`${name}\` is not built by CMake, so it has no CMake targets or options`, {
      hint: "to add a CMake library, give its `--path`, `--git` or `--url`",
    });
  const added = cmakeOptionsIn(options);
  const targets = options.cmakeTarget ?? cmake.targets;
  return {
    ...dependency,
    cmake: { ...cmake, targets, options: added ? { ...cmake.options, ...added } : cmake.options },
  };
}

/** A name for a library, from its folder, its repository, or its archive without the version. */
function nameFrom({ git, url }: Dependency, folder: string): string {
  const address = (git ?? url ?? folder).replace(/[?#].*/, "").replace(/\/+$/, "");
  // Code hosts name an archive after its tag, and have the repository's name earlier in the URL.
  const repository = url && /\/([^/]+)\/(?:-\/)?(?:archive|releases)\//.exec(address)?.[1];
  const file = basename(address).replace(/^.*:|\.(git|tar\.gz|tgz|tar|zip)$/g, "");
  return repository || (url ? file.replace(/[-_]v?\d[\w.-]*$/, "") : file);
}

function describeChoice({ cmake, sources, "include-dirs": folders = [] }: Dependency): string {
  if (cmake)
    return `a CMake project, with the target${cmake.targets.length > 1 ? "s" : ""} ${cmake.targets.join(", ")}`;
  const headers = `the include folder${folders.length > 1 ? "s" : ""} ${folders.join(", ")}`;
  return sources ? `the sources ${sources.join(", ")}, with ${headers}` : `headers alone, with ${headers}`;
}

async function findLibrary(
  project: ManifestProject,
  name: string | undefined,
  { folder, source }: { folder: string; source: Dependency },
  options: SourceOptions,
  { reporter }: Fetcher,
): Promise<Found> {
  // The user may have edited an earlier entry, so moving to another commit or archive keeps its description.
  const keptFor = (wanted: string | undefined): Found | undefined => {
    const isSamePlace = ({ git, path }: Dependency): boolean =>
      !source.url && git === source.git && path === source.path;
    const known = needsIn(project.manifest).find(
      (need) =>
        isOrdinaryLibrary(need.entry) && (wanted === undefined ? isSamePlace(need.entry) : need.name === wanted),
    );
    if (!known || (hasCMakeOptions(options) && !known.entry.cmake)) return undefined;
    const dependency = withCMakeOptions(known.name, { ...source, ...descriptionIn(known.entry) }, options);
    return { name: known.name, dependency };
  };
  const kept = keptFor(name);
  if (kept) return kept;
  const { describeLibrary } = await import("../../build/libraries/describe.ts");
  const described = await describeLibrary(folder, {
    ...{ name, project, reporter, fallbackName: nameFrom(source, folder), isLocal: source.path !== undefined },
    ...{ cmakeTargets: options.cmakeTarget, cmakeOptions: cmakeOptionsIn(options) },
  });
  const moved = keptFor(described.name);
  if (moved) return moved;
  reporter.status("Using", `${described.name} as ${describeChoice(described.entry)}`);
  if (described.otherTargets.length > 0)
    reporter.status("Not linking", `${described.otherTargets.join(", ")}; \`--cmake-target\` chooses the targets`);
  return { name: described.name, dependency: { ...source, ...described.entry } };
}

/** Looks at what a source holds. `names` are those on the command line. */
export async function inspectSource(
  project: ManifestProject,
  names: readonly string[],
  source: Dependency,
  options: SourceOptions,
  fetcher: Fetcher,
): Promise<Found> {
  const git = gitSourceOf(source, project.root);
  const checkout = git && (await checkOut(git, undefined, fetcher));
  const download = source.url === undefined ? undefined : await downloadAfresh(source.url, source.sha256, fetcher);
  const folder = (checkout ?? download)?.folder ?? resolve(realpathSync(project.root), source.path ?? ".");
  const hasManifest =
    checkout?.paths.some((path) => basename(path) === MANIFEST_FILE) ?? isFile(join(folder, MANIFEST_FILE));
  if (hasManifest && !hasCMakeOptions(options)) {
    if (download)
      fail(
        `${redactUrl(download.url)} holds a package with a ${MANIFEST_FILE}, and \`url\` is for ordinary libraries`,
        {
          hint: "add it with `--git`, or unpack it and add it with `--path`",
        },
      );
    if (names.length > 0) return { dependency: source };
    const found = checkout ? findInCheckout(checkout, undefined) : readPathDependency(folder, undefined);
    return { name: found.manifest.package.name, dependency: source };
  }
  if (names.length > 1)
    failUsage(`there is no ${MANIFEST_FILE} there, so it is one ordinary library`, {
      hint: "give it one name, or none",
    });
  const checked = download ? { ...source, sha256: download.hash } : source;
  return await findLibrary(project, names[0], { folder, source: checked }, options, fetcher);
}
