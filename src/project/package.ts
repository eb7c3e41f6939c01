import { basename, resolve } from "node:path";
import type { UnitName } from "../language/unit-name.ts";
import { fail } from "../support/diagnostic.ts";
import { isFolder } from "../support/files.ts";
import type { Configuration } from "./configuration.ts";
import { discover, discoverBare, type Sources } from "./discover.ts";
import type { Generator, Profile, Standard, SystemEntry } from "./manifest.ts";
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
  includeDirs: string[];
  defines: string[];
  system: Record<string, SystemEntry>;
  /** `lto`, `flags` and `linkFlags` apply only to the project that is being built, and never to a dependency. */
  lto: boolean;
  flags: string[];
  linkFlags: string[];
  /** For its own C files only. */
  cFlags?: string[];
  /** Its active features, sorted. */
  features?: string[];
  /** The generators that have yet to run. */
  generators?: Generator[];
  /** Whether its generators or its CMake build may run. */
  mayRunCode?: boolean;
  /** Set for an ordinary C or C++ library. All its `files` are compiled and linked, although nothing imports them. */
  library?: LibraryUsage;
  prebuilt?: PrebuiltUnit[];
  /** For the project being built, the other members of its workspace, whose programs go into the same folder. */
  otherMembers?: { name: string; root: string }[];
}

export function packageOf({ root, manifest }: ManifestProject, selected: Profile | Configuration): Package {
  const profile = typeof selected === "string" ? selected : selected.profile;
  const tables = [
    { path: ["build"], table: manifest.build },
    { path: ["profile", profile], table: manifest.profile[profile] },
  ];
  const includeDirs = tables.flatMap(({ path, table }) =>
    table["include-dirs"].map((folder, index) => {
      if (isFolder(resolve(root, folder))) return resolve(root, folder);
      return fail(`the include folder \`${folder}\` does not exist`, {
        at: manifest.document.span([...path, "include-dirs", index]),
        hint: "paths here start from the folder of the manifest",
      });
    }),
  );
  const { files, headers } = discover(root);
  return {
    name: manifest.package.name,
    version: manifest.package.version,
    root,
    isLocal: true,
    std: manifest.package.std,
    files,
    headers,
    dependencies: Object.keys(manifest.dependencies),
    devDependencies: Object.keys(manifest["dev-dependencies"]),
    includeDirs,
    defines: tables.flatMap(({ table }) => table.defines),
    system: manifest.system,
    generators: manifest.generate,
    lto: manifest.profile[profile].lto ?? manifest.build.lto ?? false,
    flags: tables.flatMap(({ table }) => table.flags),
    linkFlags: tables.flatMap(({ table }) => table["link-flags"]),
  };
}

/** A folder with no manifest. `skipped` are its folders that hold no sources. */
export function barePackage(root: string, skipped: readonly string[]): Package {
  const needs = { dependencies: [], devDependencies: [], system: {} };
  const settings = { includeDirs: [], defines: [], lto: false, flags: [], linkFlags: [] };
  const sources = discoverBare(root, skipped);
  return { name: basename(root), root, isLocal: true, std: "c++17", ...sources, ...needs, ...settings };
}

export function rootPackage({ root, manifest, workspace }: Project, profile: Profile | Configuration): Package {
  if (!manifest) return barePackage(root, [targetFolder(root)]);
  const otherMembers = workspace?.members
    .filter((member) => member.root !== root)
    .map((member) => ({ name: member.manifest.package.name, root: member.root }));
  return { ...packageOf({ root, manifest }, profile), otherMembers };
}

export function describePackage({ name, version }: Pick<Package, "name" | "version">): string {
  return version === undefined ? name : `${name} ${version}`;
}
