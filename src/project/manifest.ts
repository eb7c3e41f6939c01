import * as v from "valibot";
import { nameProblem } from "../language/unit-name.ts";
import { findInvisible } from "../support/invisible.ts";
import { memoized } from "../support/memoized.ts";
import { FEATURE_NAME_HINT, isFeatureName, splitDependencyFeature } from "./features.ts";
import { isGitName } from "./git-names.ts";
import { checkManifest } from "./manifest-checks.ts";
import { TomlDocument } from "./toml.ts";
import { isRequirement, isVersion, REQUIREMENT_HINT } from "./versions.ts";

export const MANIFEST_FILE = "levitation.toml";
/** The format of a new project's manifest. */
export const MANIFEST_FORMAT = 1;
/** Both formats have the same keys. A published manifest names this one if it has a key that earlier releases lack. */
export const NEWEST_MANIFEST_FORMAT = 2;
export const STANDARDS = ["c++17", "c++20", "c++23"] as const;

export type Standard = (typeof STANDARDS)[number];
export type Profile = "debug" | "release";

/** A program's name is only a file name, so it need not be a C++ name as a library's must. */
export function isProjectName(name: string): boolean {
  return /^[\p{L}\p{N}_][\p{L}\p{N}_.+-]*$/u.test(name) || nameProblem(name) === undefined;
}

const GIT_URL_HINT = "write an https, http, ssh, git or file URL, `user@host:path`, or a folder";

/** Git would take a leading `-` for an option, also in a user or host name, and `ext::` for a command to run. */
function isGitUrl(text: string): boolean {
  const scheme = /^([\w+.-]+):\/\//.exec(text)?.[1];
  const isUnsafe = /\p{Cc}|^$|^\[?-|^[\w+.-]*::|^[\w+.-]+:\/\/\[?(-|%2d)|^([\w+.-]+:\/\/)?[^/]*[@:]\[?-/iu.test(text);
  return !isUnsafe && (scheme === undefined || /^(https?|ssh|git|file)$/.test(scheme));
}

/** A URL with an invisible character in it would otherwise be taken for a folder. */
function isRegistry(text: string): boolean {
  const isBrokenUrl = /https?:\/\//i.test(text) && findInvisible(text) !== undefined && !URL.canParse(text);
  return /^[^\0\n]+$/.test(text) && !isBrokenUrl;
}

function checked(test: (text: string) => boolean, hint: string): v.GenericSchema<string> {
  return v.pipe(v.string(), v.check(test, hint));
}

export const isPackageName = memoized((name) => nameProblem(name) === undefined);

export const PackageNameSchema = checked(isPackageName, "a package is named like a unit: `some::Package`");
export const VersionSchema = checked(isVersion, 'write three numbers, such as "0.1.0"');
export const RequirementSchema = checked(isRequirement, REQUIREMENT_HINT);

export const RegistrySchema = checked(isRegistry, "write a registry's name, URL or folder");

const GitName = checked(isGitName, "write the name of a branch or a tag, or a commit's hash");

const FolderPath = checked((path) => /^[^\0\n]+$/.test(path), "write a folder's path");

function countOf(...values: unknown[]): number {
  return values.filter((value) => value !== undefined).length;
}

const Flags = v.optional(v.array(checked((flag) => /^[^\0]+$/.test(flag), "write one argument")), []);

const Define = checked(
  (text) => /^[A-Za-z_]\w*(\([\w, .]*\))?(=[^\n\r\0]*)?(?<!\\)$/.test(text),
  'write "NAME" or "NAME=VALUE"',
);

const Glob = checked((text) => /^[^\0\n]+$/.test(text), 'write a path or a pattern, such as "src/old/**"');
export const FeatureName = checked(isFeatureName, FEATURE_NAME_HINT);
const CMakeName = checked((name) => /^\w[\w.+:-]*$/.test(name), "write the name that CMake knows it by");

/** How to use a C or C++ library that has no manifest of its own. */
export const LIBRARY_KEYS = {
  "include-dirs": v.optional(v.array(FolderPath)),
  sources: v.optional(v.array(Glob)),
  exclude: v.optional(v.array(Glob)),
  defines: v.optional(v.array(Define)),
  flags: v.optional(Flags.wrapped),
  cmake: v.optional(
    v.strictObject({ targets: v.array(CMakeName), options: v.optional(v.record(CMakeName, v.string())) }),
  ),
};

const DependencyTable = v.pipe(
  v.strictObject({
    version: v.optional(RequirementSchema),
    registry: v.optional(RegistrySchema),
    path: v.optional(FolderPath),
    git: v.optional(checked(isGitUrl, GIT_URL_HINT)),
    rev: v.optional(GitName),
    branch: v.optional(GitName),
    tag: v.optional(GitName),
    url: v.optional(checked((url) => /^(https?|file):\/\/\S+$/.test(url), "write an https, http or file URL")),
    sha256: v.optional(checked((hash) => /^[0-9a-f]{64}$/.test(hash), "write 64 lower-case hexadecimal digits")),
    optional: v.optional(v.boolean()),
    features: v.optional(v.array(FeatureName)),
    "default-features": v.optional(v.boolean()),
    /** In the workspace's own manifests: this entry replaces all others of its name. */
    override: v.optional(v.boolean()),
    ...LIBRARY_KEYS,
  }),
  v.check(
    ({ version, path, git, url }) => countOf(version, path, git, url) > 0,
    "give it a `version`, a `path` or a `git` URL",
  ),
  v.check(({ path, git }) => countOf(path, git) < 2, "give it a `path` or a `git` URL, not both"),
  v.check(({ path, git, url }) => countOf(path, git, url) < 2, "`url` cannot go with `path` or `git`"),
  v.check(
    ({ override, path, git, url }) => !override || countOf(path, git, url) > 0,
    "`override` needs a `path`, a `git` URL or a `url`",
  ),
  v.check(({ url, sha256 }) => countOf(url, sha256) !== 1, "`url` and `sha256` go together"),
  v.check(({ version, registry }) => registry === undefined || version !== undefined, "`registry` needs a `version`"),
  v.check(
    ({ git, rev, branch, tag }) => countOf(rev, branch, tag) <= countOf(git),
    "one of `rev`, `branch` and `tag` may go with `git`",
  ),
);

const BareRequirement = v.pipe(
  RequirementSchema,
  v.transform((version): Dependency => ({ version })),
);

const Dependencies = v.record(
  PackageNameSchema,
  v.lazy((input) => (typeof input === "object" ? DependencyTable : BareRequirement)),
);

const BuildTable = v.strictObject({
  lto: v.optional(v.boolean()),
  "export-symbols": v.optional(v.boolean()),
  flags: Flags,
  "link-flags": Flags,
  "include-dirs": v.optional(v.array(FolderPath), []),
  defines: v.optional(v.array(Define), []),
  exclude: v.optional(v.array(Glob), []),
  "c-flags": Flags,
  files: v.optional(
    v.array(v.strictObject({ match: Glob, flags: Flags, defines: v.optional(v.array(Define), []) })),
    [],
  ),
});

const SystemBound = checked(
  (text) => /^(\*|(>=|<=|=|>|<)? *\d[\w.]*)$/.test(text),
  'write "*", or a bound such as ">=1.2"',
);

const FindPackageTable = v.strictObject({
  "find-package": checked(
    (text) => /^(\*|\d+(\.\d+){0,3})$/.test(text),
    'write "*", or a minimum version such as "1.70"',
  ),
  components: v.optional(v.array(CMakeName)),
  targets: v.array(CMakeName),
});

const LibsTable = v.strictObject({
  libs: v.array(checked((name) => /^\w[\w.+-]*$/.test(name), 'write a library\'s name without `-l`, such as "dl"')),
});

const SystemEntrySchema = v.lazy((input) => {
  if (typeof input !== "object" || input === null) return SystemBound;
  return "libs" in input ? LibsTable : FindPackageTable;
});

const SystemTable = v.optional(
  v.record(
    checked((name) => /^\w[\w.+-]*$/.test(name), "write the name that pkg-config knows the library by"),
    SystemEntrySchema,
  ),
  {},
);

const ProfileTable = v.strictObject({ ...BuildTable.entries, inherits: v.optional(v.string()) });

/** The keys of a profile that name no file, and so mean the same for every member of a workspace. */
const SharedProfileTable = v.pick(ProfileTable, ["inherits", "flags", "link-flags", "defines", "lto"]);

const TargetTable = v.strictObject({
  ...BuildTable.entries,
  system: SystemTable,
  dependencies: v.optional(Dependencies, {}),
});

const GeneratorTable = v.strictObject({
  command: v.pipe(Flags.wrapped, v.nonEmpty("write the program and its arguments")),
  inputs: v.optional(v.array(Glob), []),
  each: v.optional(Glob),
  depfile: v.optional(FolderPath),
  stdout: v.optional(FolderPath),
  always: v.optional(v.boolean(), false),
});

const FeatureReference = checked((text) => {
  const [dependency, feature = text] = splitDependencyFeature(text) ?? [];
  return v.is(FeatureName, feature) && (dependency === undefined || isPackageName(dependency));
}, 'write a feature\'s name, or "some::Package/feature" for one of a dependency');

const FeatureTable = v.strictObject({
  defines: v.optional(v.array(Define), []),
  dependencies: v.optional(v.array(PackageNameSchema), []),
  features: v.optional(v.array(FeatureReference), []),
});

/** As in Cargo, a list is short for a feature that only turns on others. */
const FeatureList = v.pipe(
  v.array(FeatureReference),
  v.transform((features): v.InferOutput<typeof FeatureTable> => ({ defines: [], dependencies: [], features })),
);

const FeatureSchema = v.lazy((input) => (Array.isArray(input) ? FeatureList : FeatureTable));

const LibraryFile = checked(
  (name) => /^[\p{L}\p{N}_][^/\\\p{Cc}]*$/u.test(name),
  'write a file name with no folder, such as "fast.so"',
);

/** The packages whose CMake builds and generators may run, although this manifest does not name them itself. */
const TrustTable = v.optional(v.strictObject({ run: v.array(PackageNameSchema) }));

const WorkspaceTable = v.strictObject({ members: v.array(v.string()), exclude: v.optional(v.array(v.string()), []) });

/** The manifest of a workspace that is not itself a package. */
export const WorkspaceSchema = v.strictObject({
  format: v.optional(v.picklist([MANIFEST_FORMAT, NEWEST_MANIFEST_FORMAT])),
  workspace: WorkspaceTable,
  profile: v.optional(v.record(v.string(), SharedProfileTable), {}),
  trust: TrustTable,
});

export const ManifestSchema = v.strictObject({
  format: v.optional(v.picklist([MANIFEST_FORMAT, NEWEST_MANIFEST_FORMAT])),
  workspace: v.optional(WorkspaceTable),
  package: v.strictObject({
    name: checked(isProjectName, "write a name such as `my-app` for a program, or `some::Package` for a library"),
    version: v.optional(VersionSchema, "0.0.0"),
    description: v.optional(v.string()),
    license: v.optional(v.string()),
    repository: v.optional(v.string()),
    keywords: v.optional(v.array(v.string())),
    std: v.optional(v.picklist(STANDARDS), "c++17"),
  }),
  dependencies: v.optional(Dependencies, {}),
  "dev-dependencies": v.optional(Dependencies, {}),
  system: SystemTable,
  build: v.optional(BuildTable, {}),
  profile: v.optional(
    v.objectWithRest({ debug: v.optional(ProfileTable, {}), release: v.optional(ProfileTable, {}) }, ProfileTable),
    {},
  ),
  target: v.optional(v.record(v.string(), TargetTable), {}),
  generate: v.optional(v.array(GeneratorTable), []),
  features: v.optional(v.objectWithRest({ default: v.optional(v.array(FeatureName), []) }, FeatureSchema), {}),
  lib: v.optional(v.strictObject({ kind: v.picklist(["shared", "plugin"]), file: v.optional(LibraryFile) })),
  trust: TrustTable,
  publish: v.optional(v.strictObject({ source: v.optional(v.boolean(), false) }), {}),
});

export type Dependency = v.InferOutput<typeof DependencyTable>;
export type SystemEntry = v.InferOutput<typeof SystemEntrySchema>;
export type Generator = v.InferOutput<typeof GeneratorTable>;
export type SharedProfile = v.InferOutput<typeof SharedProfileTable>;
export type WorkspaceSettings = v.InferOutput<typeof WorkspaceTable>;
export type DependencyKind = "dependencies" | "dev-dependencies";

export interface Manifest extends v.InferOutput<typeof ManifestSchema> {
  document: TomlDocument;
}

export const DEPENDENCY_KINDS: readonly DependencyKind[] = ["dependencies", "dev-dependencies"];

/** Why this dependency would be invalid in a manifest, or undefined if it is valid. */
export function dependencyProblem(dependency: Dependency): string | undefined {
  return v.safeParse(DependencyTable, dependency).issues?.[0].message;
}

export function manifestOf(document: TomlDocument): Manifest {
  const manifest = { ...document.read(ManifestSchema, NEWEST_MANIFEST_FORMAT), document };
  checkManifest(manifest);
  return manifest;
}

/** Adds the custom profiles of a workspace's top manifest to a member's, unless it has its own of that name. */
export function withSharedProfiles(manifest: Manifest, shared: Readonly<Record<string, SharedProfile>>): Manifest {
  const added = Object.entries(shared)
    .filter(([name]) => !Object.hasOwn(manifest.profile, name))
    .map(([name, { inherits, flags, "link-flags": linkFlags, defines, lto }]) => [
      name,
      v.parse(ProfileTable, { inherits, flags, "link-flags": linkFlags, defines, lto }),
    ]);
  return added.length === 0
    ? manifest
    : { ...manifest, profile: { ...manifest.profile, ...Object.fromEntries(added) } };
}

export function parseManifest(file: string, content: Buffer): Manifest {
  return manifestOf(new TomlDocument(file, content));
}

/** Whether the entry describes a C or C++ library with no manifest, rather than a package of units. */
export function isOrdinaryLibrary(dependency: Dependency): boolean {
  return dependency.url !== undefined || Object.keys(LIBRARY_KEYS).some((key) => key in dependency);
}
