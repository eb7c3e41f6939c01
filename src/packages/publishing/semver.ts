// Enforces semantic versioning: finds what changed since the previous release, and which version that requires.
import { type Change, compareApis, describeChange } from "../../language/api/compare.ts";
import type { ApiFile } from "../../language/api/entry.ts";
import { readApi } from "../../language/api/read.ts";
import { isWithin } from "../../language/unit-name.ts";
import { allDependencies } from "../../project/configuration.ts";
import { activeFeatures, effectsOf, featureNames } from "../../project/features.ts";
import { MANIFEST_FILE, type Manifest, parseManifest, STANDARDS } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import {
  compareVersions,
  isPrerelease,
  newestFirst,
  nextBreaking,
  nextCompatible,
  overlap,
} from "../../project/versions.ts";
import { type Diagnostic, error } from "../../support/diagnostic.ts";
import { count, decodeText } from "../../support/text.ts";
import type { Files } from "../archives/archive.ts";
import { codeFiles, unitAt } from "../archives/contents.ts";
import { LIBRARY_FILE, type Listing } from "../registries/format.ts";

export interface Interface {
  manifest: Manifest;
  api: ApiFile[];
}

export function readInterface(files: Files): Interface {
  const manifest = parseManifest(MANIFEST_FILE, files.get(MANIFEST_FILE) ?? Buffer.alloc(0));
  const declarations = codeFiles(files)
    .filter(([path]) => path !== LIBRARY_FILE)
    .map(([path, content]) => ({
      name: unitAt(path) ?? path,
      isUnit: unitAt(path) !== undefined,
      text: decodeText(content, path),
    }));
  const { defines } = effectsOf(
    manifest.features,
    activeFeatures(manifest.features, {}, describePackage(manifest.package)),
  );
  return {
    manifest,
    api: readApi(declarations, [...manifest.build.defines, ...manifest.profile.release.defines, ...defines]),
  };
}

/** A program that asks for a feature, or relies on one that it gets by default or through another, must still get it. */
function featureChanges(before: Manifest, after: Manifest): Change[] {
  const [old, now] = [featureNames(before.features), featureNames(after.features)];
  const turnedOnBy = (manifest: Manifest, name: string): string[] =>
    activeFeatures(manifest.features, { features: [name], defaultFeatures: false }, describePackage(manifest.package));
  const lost = ["default", ...old.filter((name) => now.includes(name))].flatMap((name) => {
    const kept = turnedOnBy(after, name);
    return turnedOnBy(before, name)
      .filter((each) => now.includes(each) && !kept.includes(each))
      .map((each): Change => {
        const reason = name === "default" ? "it is no longer on by default" : `${name} no longer turns it on`;
        return { verb: "changed", isBreaking: true, subject: `feature ${each}`, reason };
      });
  });
  const missingFrom = (names: string[], others: string[], verb: Change["verb"]): Change[] =>
    names.flatMap((name) =>
      others.includes(name) ? [] : { verb, isBreaking: verb === "removed", subject: `feature ${name}` },
    );
  return [...missingFrom(old, now, "removed"), ...lost, ...missingFrom(now, old, "added")];
}

function manifestChanges({ manifest: before }: Interface, { manifest: after, api }: Interface): Change[] {
  const changed = (subject: string, reason: string): Change => ({ verb: "changed", isBreaking: true, subject, reason });
  const isImported = (name: string): boolean => api.some(({ imports }) => imports.some((unit) => isWithin(unit, name)));
  const dependencies = Object.entries(allDependencies(after)).flatMap(([name, { version = "*" }]) => {
    const old = allDependencies(before)[name]?.version ?? "*";
    return overlap(old, version) || !isImported(name)
      ? []
      : changed(`dependency ${name}`, `the declarations import it, and it went from ${old} to ${version}`);
  });
  const [old, now] = [before.package.std, after.package.std];
  return [
    ...(STANDARDS.indexOf(now) > STANDARDS.indexOf(old)
      ? [changed("language standard", `it needs ${now}, where ${old} was enough`)]
      : []),
    ...dependencies,
    ...featureChanges(before, after),
  ];
}

export function compareInterfaces(before: Interface, after: Interface): Change[] {
  return [...manifestChanges(before, after), ...compareApis(before.api, after.api)];
}

/** The release that users would upgrade from: the highest lower one that is no pre-release, preferably not yanked. */
export function previousRelease<L extends Pick<Listing, "version" | "yanked">>(
  listings: readonly L[],
  version: string,
): L | undefined {
  const below = newestFirst(listings).filter(
    (each) => compareVersions(each.version, version) < 0 && !isPrerelease(each.version),
  );
  return below.find((each) => !each.yanked) ?? below[0];
}

/** The lowest unpublished version that these changes allow. */
export function suggestVersion(changes: readonly Change[], previous: string, listings: readonly Listing[]): string {
  const isBreaking = changes.some((each) => each.isBreaking);
  const released = newestFirst(listings.filter(({ version }) => !isPrerelease(version)));
  if (isBreaking) return nextBreaking(released[0]?.version ?? previous);
  const hasAdditions = changes.some((each) => each.verb === "added");
  let version = nextCompatible(previous, hasAdditions);
  while (released.some((each) => compareVersions(each.version, version) === 0))
    version = nextCompatible(version, false);
  return version;
}

/** The error for breaking changes under a version number that claims to be compatible. */
export function breakingChangeError(
  manifest: Manifest,
  previous: Listing,
  changes: readonly Change[],
  listings: readonly Listing[],
): Diagnostic | undefined {
  const breaking = changes.filter((each) => each.isBreaking);
  if (breaking.length === 0 || compareVersions(manifest.package.version, `${nextBreaking(previous.version)}-0`) >= 0)
    return undefined;
  return error(
    `${describePackage(manifest.package)} would break users of ${previous.version}, with ${count(breaking.length, "breaking change")}`,
    {
      at: manifest.document.span(["package", "version"]),
      notes: breaking.map((change) => ({ message: describeChange(change) })),
      hint: `publish it as ${suggestVersion(changes, previous.version, listings)}; \`lev diff\` shows the changes, and \`--allow-breaking\` publishes them as they are`,
    },
  );
}
