// The registry's files, as docs/formats.md describes them. Every read is a static file.
import * as v from "valibot";
import { nameParts, type UnitName } from "../../language/unit-name.ts";
import {
  isPackageName,
  PackageNameSchema,
  RequirementSchema,
  STANDARDS,
  VersionSchema,
} from "../../project/manifest.ts";
import { isRequirement, isVersion, listVersions } from "../../project/versions.ts";
import { fail, failNewerFormat } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";

const REGISTRY_FORMAT = 1;
/** The newest format of an index line. A release that uses nothing new is still written in format 1. */
export const RELEASE_FORMAT = 2;
export const BUILD_FORMAT = 1;
export const LIBRARY_FORMAT = 2;
export const CONFIG_FILE = "config.json";
export const BUILD_FILE = "build.json";
export const CONDITIONS_FILE = "conditions.json";
export const LAYOUT_FILE = "layout.json";
export const LIBRARY_FILE = "library.json";
/** The folder of an objects archive that holds the build's own interface, if it has one. */
export const INTERFACE_FOLDER = "interface";

export const HashSchema = v.pipe(
  v.string(),
  v.regex(/^[0-9a-f]{64}$/, "write a SHA-256 in hexadecimal"),
  v.transform((text) => text as ContentHash),
);

const Texts = v.record(v.string(), v.string());

const Names = v.array(v.string());

const AbiSchema = v.object({ exact: Texts, minimum: Texts, cpu: v.array(v.string()), runtimes: v.array(v.string()) });

export const BuildSchema = v.object({
  archive: HashSchema,
  /** For display. It takes no part in comparing ABIs. */
  compiler: v.string(),
  abi: AbiSchema,
  /** The macros from flags or the compiler that the declarations reference, with their values. */
  macros: Texts,
  /** The macros that are tested in the installed headers which the declarations include. */
  watched: v.array(v.string()),
  /** The versions of the `[system]` libraries. */
  system: Texts,
  /** What the objects were compiled against: these units of each dependency, and its headers. */
  dependencies: v.record(
    v.string(),
    v.object({ version: v.string(), units: Names, fingerprint: v.string(), features: v.optional(Names) }),
  ),
  /** A hash of the conditions in its archive. It tells apart builds that are equal in all of the above. */
  conditions: v.optional(v.string()),
  /** The package's features that were on, sorted. Absent if none was. */
  features: v.optional(Names),
  /** Whether its archive has an interface of its own, because the release's is not right for its features or target. */
  hasInterface: v.optional(v.boolean()),
  /** For an ordinary library with no objects and no generated headers. Only the target must then be the same. */
  fitsAnyAbi: v.optional(v.boolean()),
});

/** A name from the user's configuration, or a URL. A folder would mean nothing on another machine. */
const PORTABLE_REGISTRY = /^([\w-]+|https?:\/\/[^\s@]+)$/;

/** How one table of a manifest asks for a dependency. */
const DependencyUseSchema = v.object({
  /** The `X` of `[target.X.dependencies]`. */
  target: v.optional(v.string()),
  optional: v.optional(v.boolean()),
  features: v.optional(Names),
  defaultFeatures: v.optional(v.boolean()),
});

export const ReleaseSchema = v.object({
  format: v.picklist([1, RELEASE_FORMAT]),
  name: PackageNameSchema,
  version: VersionSchema,
  description: v.optional(v.string()),
  license: v.optional(v.string()),
  repository: v.optional(v.string()),
  keywords: v.optional(v.array(v.string())),
  std: v.optional(v.picklist(STANDARDS)),
  dependencies: v.record(PackageNameSchema, RequirementSchema),
  /** For the dependencies that are not in this registry. */
  registries: v.optional(v.record(PackageNameSchema, v.pipe(v.string(), v.regex(PORTABLE_REGISTRY)))),
  /** For the dependencies that are optional, are for some targets only, or have a choice of features. */
  dependencyOptions: v.optional(v.record(PackageNameSchema, v.array(DependencyUseSchema))),
  /** What each feature turns on. `default` is among them. */
  features: v.optional(
    v.record(v.string(), v.object({ features: v.optional(Names), dependencies: v.optional(Names) })),
  ),
  /** Whether it is an ordinary library, which has headers in place of units. */
  library: v.optional(v.boolean()),
  interface: HashSchema,
  source: v.optional(HashSchema),
  /** A hash of the sources, even if they are not published. Every build must be made from exactly those. */
  origin: HashSchema,
  builds: v.array(BuildSchema),
  /** When the registry accepted it. */
  published: v.optional(v.string()),
  yanked: v.optional(v.boolean()),
});

const UnitNameSchema = v.custom<UnitName>((name) => typeof name === "string");

const BuildContentsSchema = v.object({
  format: v.literal(BUILD_FORMAT),
  units: v.array(
    v.object({
      name: UnitNameSchema,
      isPlain: v.boolean(),
      imports: v.array(UnitNameSchema),
      bodyImports: v.array(UnitNameSchema),
      object: v.pipe(v.string(), v.regex(/^objects\/[^/]+\.o$/)),
    }),
  ),
  /** For an ordinary library: its static libraries by their paths in the archive, and linker flags, in link order. */
  link: v.optional(Names),
});

const LibrarySchema = v.object({
  format: v.literal(LIBRARY_FORMAT),
  /** Folders of the interface archive. */
  includeDirs: v.array(v.pipe(v.string(), v.regex(/^(headers|generated)(\/(?!\.\.(\/|$))[^/\0\n]+)*$/))),
  compileFlags: Names,
});

const ConditionsSchema = v.object({
  format: v.literal(BUILD_FORMAT),
  /** As in the index line, but with the flags of the package's `[system]` libraries. */
  abi: AbiSchema,
  macros: Texts,
  /** The hash of the compiler and flags under which the layout needs no check. Absent if it always needs one. */
  layoutSettings: v.optional(v.string()),
  /** How a user's flags could affect the definitions. The source may be private, so its identifiers are hashed. */
  definitions: v.object({
    /** The hash of each identifier that they reference. */
    names: v.array(v.string()),
    /** For each of those that is a macro from flags or the compiler, the hash of its value. */
    macros: Texts,
    /** Those of the publisher's flags that may change what code does. */
    flags: v.array(v.string()),
    /** The headers that they include from outside any package, each with the hash of the file that was found. */
    headers: Texts,
  }),
});

const LayoutSchema = v.object({
  format: v.literal(BUILD_FORMAT),
  /** For an ordinary library, the headers to include for measuring. */
  headers: v.optional(v.array(v.pipe(v.string(), v.regex(/^[^>\n\r\0]+$/)))),
  answers: v.array(
    v.object({
      type: v.pipe(v.string(), v.regex(/^.+$/)),
      topic: v.picklist(["layout", "padding", "passing"]),
      facts: Texts,
    }),
  ),
});

/** One published version: a line of the package's index file. */
export type Release = v.InferOutput<typeof ReleaseSchema>;
export type PublishedBuild = v.InferOutput<typeof BuildSchema>;
export type DependencyUse = v.InferOutput<typeof DependencyUseSchema>;
export type BuildContents = v.InferOutput<typeof BuildContentsSchema>;
export type LibraryDescription = v.InferOutput<typeof LibrarySchema>;
export type Conditions = v.InferOutput<typeof ConditionsSchema>;
export type Layout = v.InferOutput<typeof LayoutSchema>;

/** The part of an index line that the solver needs. `release` parses and validates the whole line. */
export interface Listing
  extends Pick<
    Release,
    "name" | "version" | "dependencies" | "registries" | "yanked" | "dependencyOptions" | "features" | "library"
  > {
  release(): Release;
}

/** The ways in which a release asks for one of its dependencies. */
export function usesOf({ dependencyOptions = {} }: Pick<Release, "dependencyOptions">, name: string): DependencyUse[] {
  return (Object.hasOwn(dependencyOptions, name) && dependencyOptions[name]) || [{}];
}

export function isPortableRegistry(setting: string): boolean {
  return PORTABLE_REGISTRY.test(setting);
}

/** Such a library needs no objects, and so works with every compiler and target. */
export function isOnlyHeaders({ library, builds }: Release): boolean {
  return library === true && builds.length === 0;
}

export function archivesOf(release: Release): ContentHash[] {
  const source = release.source ? [release.source] : [];
  return [...new Set([release.interface, ...source, ...release.builds.map((each) => each.archive)])];
}

/** In lower case, so that names which differ only in letter case are one name on every file system. */
export function indexPath(name: string): string {
  return `index/${nameParts(name.toLowerCase()).join("/")}.jsonl`;
}

/**
 * A lev that knows only format 1 refuses an index file with a newer line in it. So if a package has versions in both
 * formats, the newer lines go into this second file, which that lev never reads.
 */
export function secondIndexPath(path: string): string {
  return path.replace(/\.jsonl$/, ".2.jsonl");
}

/** The lines of both index files. A version is in both if a writer was killed while it moved the line. */
export function mergeIndexes(first: Listing[], second: Listing[]): Listing[] {
  if (second.length === 0) return first;
  return [...first.filter(({ version }) => !second.some((other) => other.version === version)), ...second];
}

export function archivePath(hash: ContentHash): string {
  return `archives/${hash}.tar.gz`;
}

function parseJson(text: string, where: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return fail(`${where} is damaged: it is not JSON`, { hint: "restore it from a backup" });
  }
}

function parse<Schema extends v.GenericSchema>(
  schema: Schema,
  format: number,
  text: string,
  where: string,
): v.InferOutput<Schema> {
  const value = parseJson(text, where);
  if (v.is(v.object({ format: v.number() }), value) && value.format > format)
    failNewerFormat(where, value.format, format);
  const result = v.safeParse(schema, value);
  if (result.success) return result.output;
  return fail(`${where} is damaged: \`${v.getDotPath(result.issues[0]) ?? "its content"}\` is not valid`, {
    hint: "restore it from a backup",
  });
}

/** For a message: the newest versions, with the yanked ones marked. */
export function listReleases(listings: readonly Listing[], limit?: number): string {
  const versions = listings.map(({ version, yanked }) => ({ version, excluded: yanked ? "yanked" : undefined }));
  return listVersions(versions, limit);
}

export const CONFIG_TEXT = `${JSON.stringify({ format: REGISTRY_FORMAT })}\n`;

const ConfigSchema = v.looseObject({
  format: v.literal(REGISTRY_FORMAT),
  /** Whether any package has a second index file. Otherwise a client saves the request for it. */
  hasSecondIndexes: v.optional(v.boolean()),
});

export function checkConfig(text: string, where: string): v.InferOutput<typeof ConfigSchema> {
  return parse(ConfigSchema, REGISTRY_FORMAT, text, where);
}

/** A fast check that accepts the usual line without the schema, since an index may have tens of thousands of lines. */
function isSimpleListing(line: unknown): line is Release {
  const { format, name, version, dependencies, registries, yanked = false } = (line ?? {}) as Partial<Release>;
  if (format !== 1 || registries !== undefined || typeof yanked !== "boolean") return false;
  if (typeof name !== "string" || typeof version !== "string" || typeof dependencies !== "object" || !dependencies)
    return false;
  for (const [other, range] of Object.entries(dependencies))
    if (!isPackageName(other) || typeof range !== "string" || !isRequirement(range)) return false;
  return isPackageName(name) && isVersion(version);
}

const BUILDS_KEY = Buffer.from(',"builds":[');

/**
 * Most of a line is its list of builds, which the solver does not need. So each line is parsed only up to `"builds"`,
 * unless the file has a `"yanked"` or `"registries"` key, which may come after it.
 */
export function parseIndex(content: Buffer | undefined, where: string): Listing[] {
  const listings: Listing[] = [];
  if (!content) return listings;
  const canSkipBuilds = !content.includes('"yanked"') && !content.includes('"registries"');
  for (let start = 0, number = 1; start < content.length; number++) {
    const line = content.subarray(start, content.indexOf(10, start) + 1 || undefined);
    start += line.length;
    const cut = canSkipBuilds ? line.indexOf(BUILDS_KEY) : -1;
    const head = cut < 0 ? line.toString().trim() : `${line.toString("utf8", 0, cut)}}`;
    if (head === "") continue;
    const place = `${where}:${number}`;
    const release = (): Release => parse(ReleaseSchema, RELEASE_FORMAT, line.toString(), place);
    const value = parseJson(head, place);
    if (isSimpleListing(value)) {
      const { name, version, dependencies, yanked } = value;
      listings.push({ name, version, dependencies, yanked, release });
    } else listings.push({ ...release(), release });
  }
  return listings;
}

export function parseBuildContents(text: string, where: string): BuildContents {
  return parse(BuildContentsSchema, BUILD_FORMAT, text, where);
}

export function parseLibrary(text: string, where: string): LibraryDescription {
  return parse(LibrarySchema, LIBRARY_FORMAT, text, where);
}

export function parseConditions(text: string, where: string): Conditions {
  return parse(ConditionsSchema, BUILD_FORMAT, text, where);
}

export function parseLayout(text: string, where: string): Layout {
  return parse(LayoutSchema, BUILD_FORMAT, text, where);
}
