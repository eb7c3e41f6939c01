import { basename, resolve } from "node:path";
import type { UnitName } from "../language/unit-name.ts";
import { fail } from "../support/diagnostic.ts";
import { isFolder } from "../support/files.ts";
import { discover, discoverBare, type Sources } from "./discover.ts";
import type { Profile, Standard } from "./manifest.ts";
import { type ManifestProject, type Project, targetFolder } from "./project.ts";

/** A unit or `.cpp` file of a package that comes as an object file. */
export interface PrebuiltUnit {
  name: UnitName;
  imports: UnitName[];
  bodyImports: UnitName[];
  object: string;
  isPlain: boolean;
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
  system: Record<string, string>;
  /** `lto`, `flags` and `linkFlags` apply only to the project that is being built, and never to a dependency. */
  lto: boolean;
  flags: string[];
  linkFlags: string[];
  prebuilt?: PrebuiltUnit[];
  /** For the project being built, the other members of its workspace, whose programs go into the same folder. */
  otherMembers?: { name: string; root: string }[];
}

export function packageOf({ root, manifest }: ManifestProject, profile: Profile): Package {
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

export function rootPackage({ root, manifest, workspace }: Project, profile: Profile): Package {
  if (!manifest) return barePackage(root, [targetFolder(root)]);
  const otherMembers = workspace?.members
    .filter((member) => member.root !== root)
    .map((member) => ({ name: member.manifest.package.name, root: member.root }));
  return { ...packageOf({ root, manifest }, profile), otherMembers };
}

export function describePackage({ name, version }: Pick<Package, "name" | "version">): string {
  return version === undefined ? name : `${name} ${version}`;
}
