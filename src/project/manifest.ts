import * as v from "valibot";
import { nameProblem } from "../language/unit-name.ts";
import { TomlDocument } from "./toml.ts";
import { isRequirement, isVersion, REQUIREMENT_HINT } from "./versions.ts";

export const MANIFEST_FILE = "levitation.toml";
export const MANIFEST_FORMAT = 1;
export const STANDARDS = ["c++17", "c++20", "c++23"] as const;

export type Standard = (typeof STANDARDS)[number];
export type Profile = "debug" | "release";

/** A program's name is only a file name, so it need not be a C++ name as a library's must. */
export function isProjectName(name: string): boolean {
  return /^[\p{L}\p{N}_][\p{L}\p{N}_.+-]*$/u.test(name) || nameProblem(name) === undefined;
}

function checked(test: (text: string) => boolean, hint: string): v.GenericSchema<string> {
  return v.pipe(v.string(), v.check(test, hint));
}

export const PackageNameSchema = checked(
  (name) => nameProblem(name) === undefined,
  "a package is named like a unit: `some::Package`",
);
export const VersionSchema = checked(isVersion, 'write three numbers, such as "0.1.0"');
export const RequirementSchema = checked(isRequirement, REQUIREMENT_HINT);

const DependencyTable = v.pipe(
  v.strictObject({ version: v.optional(RequirementSchema), path: v.optional(v.string()) }),
  v.check(({ version, path }) => version !== undefined || path !== undefined, "give it a `version` or a `path`"),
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
  "include-dirs": v.optional(v.array(checked((path) => /^[^\0\n]+$/.test(path), "write a folder's path")), []),
  defines: v.optional(
    v.array(
      checked(
        (text) => /^[A-Za-z_]\w*(\([\w, .]*\))?(=[^\n\r\0]*)?(?<!\\)$/.test(text),
        'write "NAME" or "NAME=VALUE"',
      ),
    ),
    [],
  ),
});

export const ManifestSchema = v.strictObject({
  format: v.optional(v.literal(MANIFEST_FORMAT)),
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
  system: v.optional(
    v.record(
      checked((name) => /^\w[\w.+-]*$/.test(name), "write the name that pkg-config knows the library by"),
      checked((text) => /^(\*|(>=|<=|=|>|<)? *\d[\w.]*)$/.test(text), 'write "*", or a bound such as ">=1.2"'),
    ),
    {},
  ),
  build: v.optional(BuildTable, {}),
  profile: v.optional(v.strictObject({ debug: v.optional(BuildTable, {}), release: v.optional(BuildTable, {}) }), {}),
  publish: v.optional(v.strictObject({ source: v.optional(v.boolean(), false) }), {}),
});

export interface Dependency {
  version?: string;
  path?: string;
}

export type DependencyKind = "dependencies" | "dev-dependencies";
export type ManifestData = v.InferOutput<typeof ManifestSchema>;

export interface Manifest extends ManifestData {
  document: TomlDocument;
}

export function parseManifest(file: string, content: Buffer): Manifest {
  const document = new TomlDocument(file, content);
  return { ...document.read(ManifestSchema, MANIFEST_FORMAT), document };
}
