// The commands that ask a registry about packages, or yank one, and need no project.

import { activeFeatures, featureIn, featureNames } from "../../project/features.ts";
import { describePackage } from "../../project/package.ts";
import { isVersion, meets } from "../../project/versions.ts";
import { attempt, fail, failUsage } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { columns, terminalSafe } from "../../support/text.ts";
import { currentRelease } from "../registries/catalog.ts";
import {
  isOnlyHeaders,
  type Listing,
  listReleases,
  type PublishedBuild,
  type Release,
  usesOf,
} from "../registries/format.ts";
import { failUnknownPackage, Registries, type RegistryOptions } from "../registries/registries.ts";
import type { Registry } from "../registries/registry.ts";
import { parsePackageSpec } from "./editing.ts";

export interface SearchOptions extends RegistryOptions {
  page: number;
  limit: number;
}

const MAX_DESCRIPTION_CHARACTERS = 100;

export function openSelectedRegistry(options: RegistryOptions, reporter: Reporter): Promise<Registry> {
  const registries = new Registries(".", options, reporter);
  return registries.open(registries.chosen);
}

export async function knownListings(name: string, registry: Registry): Promise<Listing[]> {
  const listings = (await registry.listings(name)).filter((each) => each.name === name);
  return listings.length > 0 ? listings : await failUnknownPackage(name, registry);
}

export async function search(query: string, options: SearchOptions, reporter: Reporter): Promise<string> {
  const { page, limit } = options;
  const registry = await openSelectedRegistry(options, reporter);
  const { total, packages } = await registry.search(query, page, limit);
  const short = (text = ""): string =>
    text.length > MAX_DESCRIPTION_CHARACTERS ? `${text.slice(0, MAX_DESCRIPTION_CHARACTERS)}...` : text;
  const more = total > page * limit ? `; \`--page ${page + 1}\` shows more` : "";
  if (packages.length === 0 || more) reporter.status("Found", `${total || "nothing"} in ${registry.location}${more}`);
  return columns(packages.map(({ name, version, description }) => [name, version, short(description)]));
}

/** Short labels for what distinguishes a build, such as "RTTI: off" or "AVX2". */
export function unusualSettingsOf({ abi, dependencies, features }: PublishedBuild): string[] {
  const { exact, minimum, cpu, runtimes } = abi;
  const unusual = Object.entries({ exceptions: "on", RTTI: "on", sanitizers: "none", "calling convention": "default" });
  return [
    ...(features ? [`features: ${features.join(" ")}`] : []),
    ...unusual.flatMap(([field, usual]) => ((exact[field] ?? usual) === usual ? [] : `${field}: ${exact[field]}`)),
    ...(exact["standard library ABI"]?.match(/_GLIBCXX_DEBUG|_GLIBCXX_USE_CXX11_ABI=0/g) ?? []),
    ...cpu.filter((feature) => /^__(SSE4_2|AVX2?|AVX512F)__$/.test(feature)).map((feature) => feature.slice(2, -2)),
    ...runtimes,
    ...(exact["C library"] === "glibc" ? [`glibc ${minimum["C library version"]}`] : []),
    ...Object.entries(dependencies).flatMap(([name, { version, units, features: theirs }]) =>
      units.length > 0 || theirs ? `against ${name} ${version}${theirs ? ` with ${theirs.join(" ")}` : ""}` : [],
    ),
  ];
}

/** A dependency's version range, and when and how it is used, such as "1.2, optional, on windows". */
export function describeDependency(release: Release, name: string): string {
  const uses = usesOf(release, name).map(({ target, optional, features, defaultFeatures }) =>
    [
      optional && "optional",
      target && `on ${target}`,
      defaultFeatures === false && "no default features",
      features && `with ${features.join(" ")}`,
    ]
      .filter(Boolean)
      .join(", "),
  );
  return [release.dependencies[name], uses.filter(Boolean).join("; ")].filter(Boolean).join(", ");
}

/** Each feature's name, with whether it is on by default and what it turns on. */
export function describeFeatures({ features = {} }: Release): [name: string, text: string][] {
  const defaults = attempt(() => activeFeatures(features, {}, "")) ?? [];
  return featureNames(features).map((name) => {
    const { features: implied = [], dependencies = [] } = featureIn(features, name) ?? {};
    const effects = [...implied, ...dependencies];
    const parts = [defaults.includes(name) && "default", effects.length > 0 && `turns on ${effects.join(", ")}`];
    return [name, parts.filter(Boolean).join("; ")];
  });
}

/** A build's target, compiler, standard library and language standard. */
export function platformOf({ abi: { exact, minimum }, compiler, fitsAnyAbi }: PublishedBuild): (string | undefined)[] {
  if (fitsAnyAbi) return [exact.target, "any compiler", "any library", "any standard"];
  const library = `${exact["standard library"]} ${minimum["standard library version"]}`;
  return [exact.target, compiler, library, exact["language standard"]];
}

export async function info(spec: string, options: RegistryOptions, reporter: Reporter): Promise<string> {
  const { name, range } = parsePackageSpec(spec);
  const registry = await openSelectedRegistry(options, reporter);
  const listings = await knownListings(name, registry);
  const fitting = listings.filter(
    ({ version }) => range === undefined || meets(version, isVersion(range) ? `=${range}` : range),
  );
  const release =
    currentRelease(fitting)?.release() ??
    fail(`no version of \`${name}\` fits ${range}`, {
      notes: [{ message: `its versions are ${listReleases(listings)}` }],
    });
  const describeBuild = (build: PublishedBuild): string =>
    [...platformOf(build), ...unusualSettingsOf(build)].join(", ");
  const facts: Record<string, (string | undefined)[]> = {
    registry: [registry.location],
    published: [release.published?.slice(0, 10)],
    license: [release.license],
    repository: [release.repository],
    keywords: [release.keywords?.join(", ")],
    kind: [release.library ? "an ordinary library, used with #include" : undefined],
    standard: [release.std],
    source: [release.source ? "published" : "not published"],
    features: describeFeatures(release).map(([feature, text]) => (text ? `${feature} (${text})` : feature)),
    dependencies: Object.keys(release.dependencies).map((other) => `${other} ${describeDependency(release, other)}`),
    builds: isOnlyHeaders(release) ? ["none needed: it is only headers"] : release.builds.map(describeBuild),
    versions: [listReleases(listings, listings.length)],
  };
  const rows = Object.entries(facts).flatMap(([label, values]) =>
    values.flatMap((value, index) => (value ? [[index === 0 ? label : "", value]] : [])),
  );
  const head = [`${describePackage(release)}${release.yanked ? " (yanked)" : ""}`, release.description ?? []].flat();
  return `${head.map(terminalSafe).join("\n")}\n\n${columns(rows)}`;
}

/** Returns what was yanked, and where. */
export async function yank(
  spec: string,
  options: RegistryOptions & { undo?: boolean },
  reporter: Reporter,
): Promise<string> {
  const { name, range: version = "" } = parsePackageSpec(spec);
  if (!isVersion(version))
    failUsage("name the package with a full version", { hint: `for example, \`lev yank ${name}@1.2.0\`` });
  const registry = await openSelectedRegistry(options, reporter);
  await registry.setYanked(name, version, !options.undo);
  return `${name} ${version} in ${registry.location}`;
}
