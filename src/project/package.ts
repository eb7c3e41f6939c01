import { basename, relative, resolve } from "node:path";
import { parseDefine } from "../language/lex/directives.ts";
import { configuresLibrary } from "../language/lex/standard-headers.ts";
import type { UnitName } from "../language/unit-name.ts";
import { fail } from "../support/diagnostic.ts";
import { isFolder } from "../support/files.ts";
import { activeDependencies, allDependencies, type Configuration, featuresOf, tablesFor } from "./configuration.ts";
import { discover, discoverBare, type Extras, type Sources } from "./discover.ts";
import { effectsOf } from "./features.ts";
import { exclusionTest, type FileRule, fileFlagsBy, withPathsFrom } from "./file-patterns.ts";
import type { Generator, Manifest, Profile, Standard, SystemEntry } from "./manifest.ts";
import { type ManifestProject, type Project, targetFolder } from "./project.ts";

/** A unit or `.cpp` file of a package that comes as an object file. */
export interface PrebuiltUnit {
  name: UnitName;
  imports: UnitName[];
  bodyImports: UnitName[];
  object: string;
  isPlain: boolean;
}

/** What code that uses an ordinary library needs. Like pkg-config's flags, these reach all compiles and links. */
export interface LibraryUsage {
  /** Absolute. They are searched as system folders, so that the library's warnings are not the user's. */
  includeDirs: string[];
  compileFlags: string[];
  /** Archives by absolute path, and linker flags, in link order. */
  linkFlags: string[];
  /** The shared libraries among them that lie in the cache, which `lev install` copies. */
  sharedLibraries?: string[];
}

/** The project or one of its dependencies, as plain data for the build. */
export interface Package extends Sources {
  name: string;
  version?: string;
  root: string;
  /** Whether the user can edit it. Only then are its warnings shown. */
  isLocal: boolean;
  std: Standard;
  dependencies: string[];
  devDependencies: string[];
  /** Those that are for another platform, or optional and not turned on. */
  inactiveDependencies?: string[];
  includeDirs: string[];
  defines: string[];
  system: Record<string, SystemEntry>;
  /** `lto`, `flags` and `linkFlags` apply only to the project that is being built, and never to a dependency. */
  lto: boolean;
  flags: string[];
  linkFlags: string[];
  /** The `link-flags` of its `[target]` tables. They are among `linkFlags`, and also reach the programs that use it. */
  linkFlagsForUsers?: string[];
  /** Whether its programs let plugins use their symbols. Like `lib`, this does not apply to a dependency. */
  exportsSymbols?: boolean;
  /** The shared library or plugin that is linked from it. */
  lib?: Manifest["lib"];
  /** Its `[[build.files]]` tables, and for the project the defines of its features. They have been applied to `files`. */
  fileRules?: FileRule[];
  /** The patterns of `exclude`, for the outputs of its generators. */
  excluded?: string[];
  /** For its own C files only. */
  cFlags?: string[];
  /** Its active features, sorted. */
  features?: string[];
  /** The generators that have yet to run. */
  generators?: Generator[];
  /** The folder of the outputs of its generators, once they have run. */
  generated?: string;
  /** Whether its generators or its CMake build may run. */
  mayRunCode?: boolean;
  /** Set for an ordinary C or C++ library. All its `files` are compiled and linked, although nothing imports them. */
  library?: LibraryUsage;
  prebuilt?: PrebuiltUnit[];
  /** For the project being built, the other members of its workspace, whose programs go into the same folder. */
  otherMembers?: { name: string; root: string; sources(): Sources }[];
}

/** A library may lie among the package's own sources, as in `src/third_party/`, and is not part of them. */
function dependencyFolders(root: string, manifest: Manifest): string[] {
  const tables = [
    manifest["dev-dependencies"],
    ...[manifest, ...Object.values(manifest.target)].map((each) => each.dependencies),
  ];
  return tables.flatMap((table) => Object.values(table).flatMap(({ path }) => (path ? resolve(root, path) : [])));
}

/** `asProject` is set for the project that is being built, in whose folder the compiler runs. */
export function packageOf(
  { root, manifest }: ManifestProject,
  selected: Profile | Configuration,
  asProject?: { extras?: Extras },
): Package {
  const configuration = typeof selected === "string" ? { profile: selected } : selected;
  const applying = tablesFor(manifest, configuration);
  const tables = applying.map(({ table }) => table);
  const targets = applying.flatMap(({ target }) => target ?? []);
  const includeDirs = applying.flatMap(({ path, table }) =>
    table["include-dirs"].map((folder, index) => {
      if (isFolder(resolve(root, folder))) return resolve(root, folder);
      return fail(`the include folder \`${folder}\` does not exist`, {
        at: manifest.document.span([...path, "include-dirs", index]),
        hint: "paths here start from the folder of the manifest",
      });
    }),
  );
  const located = (flags: string[]): string[] => (asProject ? flags : withPathsFrom(root, flags));
  const fileRules: FileRule[] = tables
    .flatMap((table) => table.files)
    .map(({ match, flags, defines }) => ({ match, flags: [...defines.map((each) => `-D${each}`), ...located(flags)] }));
  const features = featuresOf(manifest, configuration);
  const featureDefines = effectsOf(manifest.features, features).defines;
  // The project's `defines` reach its dependencies too. Those of a feature must not, since a dependency may have a
  // feature with the same macro. The exception is one like `_GLIBCXX_DEBUG`, on which the whole program must agree.
  const forOwnFiles = asProject ? featureDefines.filter((each) => !configuresLibrary(parseDefine(each).name)) : [];
  if (forOwnFiles.length > 0)
    fileRules.unshift({ match: ".", flags: forOwnFiles.map((each) => `-D${each}`), isOfFeatures: true });
  const excluded = tables.flatMap((table) => table.exclude);
  const { files, headers } = discover(
    root,
    excluded.length > 0 ? exclusionTest(excluded) : undefined,
    asProject?.extras,
    dependencyFolders(root, manifest),
  );
  if (fileRules.length > 0) {
    const flagsOf = fileFlagsBy(fileRules);
    for (const file of files) file.flags = flagsOf(relative(root, file.path));
  }
  const dependencies = Object.keys(activeDependencies(manifest, configuration));
  return {
    name: manifest.package.name,
    version: manifest.package.version,
    root,
    isLocal: true,
    std: manifest.package.std,
    files,
    headers,
    dependencies,
    devDependencies: Object.keys(manifest["dev-dependencies"]),
    inactiveDependencies: Object.keys(allDependencies(manifest)).filter((name) => !dependencies.includes(name)),
    includeDirs,
    defines: [
      ...tables.flatMap((table) => table.defines),
      ...featureDefines.filter((each) => !forOwnFiles.includes(each)),
    ],
    features,
    system: Object.assign({}, manifest.system, ...targets.map((table) => table.system)),
    generators: manifest.generate,
    lto: tables.findLast((table) => table.lto !== undefined)?.lto ?? false,
    flags: tables.flatMap((table) => table.flags),
    linkFlags: tables.flatMap((table) => table["link-flags"]),
    linkFlagsForUsers: located(targets.flatMap((table) => table["link-flags"])),
    exportsSymbols: tables.findLast((table) => table["export-symbols"] !== undefined)?.["export-symbols"],
    lib: manifest.lib,
    fileRules,
    excluded,
    cFlags: located(tables.flatMap((table) => table["c-flags"])),
  };
}

/** A folder with no manifest. `skipped` are its folders that hold no sources. */
export function barePackage(root: string, skipped: readonly string[]): Package {
  const needs = { dependencies: [], devDependencies: [], system: {} };
  const settings = { includeDirs: [], defines: [], lto: false, flags: [], linkFlags: [] };
  const sources = discoverBare(root, skipped);
  return { name: basename(root), root, isLocal: true, std: "c++17", ...sources, ...needs, ...settings };
}

export function rootPackage(
  { root, manifest, workspace }: Project,
  profile: Profile | Configuration,
  extras?: Extras,
): Package {
  if (!manifest) return barePackage(root, [targetFolder(root)]);
  const otherMembers = workspace?.members
    .filter((member) => member.root !== root)
    .map((member) => ({
      name: member.manifest.package.name,
      root: member.root,
      sources: () => packageOf(member, typeof profile === "string" ? profile : { ...profile, features: [] }),
    }));
  return { ...packageOf({ root, manifest }, profile, { extras }), mayRunCode: true, otherMembers };
}

export function describePackage({ name, version }: Pick<Package, "name" | "version">): string {
  return version === undefined ? name : `${name} ${version}`;
}
