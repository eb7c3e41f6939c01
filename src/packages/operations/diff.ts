import { withBuild } from "../../build/build.ts";
import { type Change, describeChange } from "../../language/api/compare.ts";
import { NO_PROGRAMS } from "../../project/discover.ts";
import { describePackage } from "../../project/package.ts";
import { type ManifestProject, workspaceRootOf } from "../../project/project.ts";
import { compareVersions, isVersion } from "../../project/versions.ts";
import { fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { count, terminalSafe } from "../../support/text.ts";
import { type Files, unpackArchive } from "../archives/archive.ts";
import { Fetcher } from "../fetching/fetcher.ts";
import { declarationFiles } from "../interface/declarations.ts";
import { withCommonFiles } from "../publishing/contents.ts";
import { prepare } from "../publishing/preparation.ts";
import { compareInterfaces, previousRelease, readInterface, suggestVersion } from "../publishing/semver.ts";
import type { Listing } from "../registries/format.ts";
import type { RegistryOptions } from "../registries/registries.ts";
import { findVersion } from "../registries/registry.ts";
import type { BuildOptions } from "../request.ts";
import { knownListings } from "./browse.ts";
import { parsePackageSpec } from "./editing.ts";

/** The interface that the project would publish now, without its README and licence. Nothing is compiled. */
export async function localInterface(
  project: ManifestProject,
  options: BuildOptions,
  fetcher: Fetcher,
): Promise<Files> {
  const { own, provider, request } = await prepare(project, undefined, options, fetcher);
  const packages = [own, ...(await provider.declarationsFor(own))];
  const { files } = await withBuild({ ...request, packages, isStrict: false }, NO_PROGRAMS, declarationFiles);
  return withCommonFiles(project.root, project.manifest, files, new Map());
}

function section(title: string, changes: readonly Change[]): string {
  const lines = changes.flatMap((change) => {
    const { before, after } = change;
    const texts = before === after ? [] : [before && `    - ${before}`, after && `    + ${after}`];
    return [`  ${describeChange(change)}`, ...texts].flatMap((line) => (line ? `${terminalSafe(line)}\n` : []));
  });
  return changes.length > 0 ? `\n${title}:\n${lines.join("")}` : "";
}

function report(title: string, changes: readonly Change[], advice: string): string {
  const breaking = changes.filter((each) => each.isBreaking);
  const compatible = changes.filter((each) => !each.isBreaking);
  const total =
    changes.length === 0
      ? "No change in the interface."
      : `${count(breaking.length, "breaking change")}, ${compatible.length} compatible.`;
  return `${title}\n${section("Breaking", breaking)}${section("Compatible", compatible)}\n${total}${advice}\n`;
}

/** `words` are an optional package name and up to two versions. What they omit is taken from the current project. */
export async function diff(
  words: readonly string[],
  findProject: () => ManifestProject,
  options: BuildOptions & RegistryOptions,
  reporter: Reporter,
): Promise<string> {
  const parts = words.flatMap((word) => word.split("@"));
  const named = parts[0] !== undefined && !/^\d/.test(parts[0]) ? parsePackageSpec(parts[0]).name : undefined;
  const versions = parts.filter((part) => part !== named);
  if (versions.length > 2 || !versions.every(isVersion) || (named && versions.length < 2))
    failUsage("this is not a pair of full versions", {
      hint: "write `lev diff`, `lev diff 1.0.0` or `lev diff some::Package 1.0.0 1.1.0`",
    });
  const project = named ? undefined : findProject();
  const { name = named ?? "", version = "" } = project?.manifest.package ?? {};
  const fetcher = new Fetcher(project ? workspaceRootOf(project) : process.cwd(), options, reporter);
  const registry = await fetcher.registries.open(fetcher.registries.chosen);
  const listings = await knownListings(name, registry);
  const [first, second] = versions.map((each) => findVersion(listings, name, each, registry.location));
  const base =
    first ??
    listings.find((each) => compareVersions(each.version, version) === 0) ??
    previousRelease(listings, version) ??
    fail(`${name} has no release before ${version} to compare with`, { hint: "name one: `lev diff VERSION`" });
  const filesOf = async (listing: Listing): Promise<Files> =>
    unpackArchive(
      await fetcher.read(fetcher.archiveOf({ release: listing.release(), registry: fetcher.registries.chosen })),
      describePackage(listing),
    );
  const after = second ? await filesOf(second) : await localInterface(project ?? findProject(), options, fetcher);
  const changes = compareInterfaces(readInterface(await filesOf(base)), readInterface(after));
  const advice = second ? "" : ` The next version can be ${suggestVersion(changes, base.version, listings)}.`;
  return report(`${describePackage(base)} -> ${second?.version ?? "the files here"}`, changes, advice);
}
