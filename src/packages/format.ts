// The registry's files, as docs/packages.md describes them. Every read is a static file.
import * as v from "valibot";
import { nameParts } from "../language/unit-name.ts";
import { PackageNameSchema, RequirementSchema, VersionSchema } from "../project/manifest.ts";
import { fail } from "../support/diagnostic.ts";
import type { ContentHash } from "../support/hash.ts";

export const REGISTRY_FORMAT = 1;
export const RELEASE_FORMAT = 1;
export const BUILD_FORMAT = 1;
export const CONFIG_FILE = "config.json";
export const BUILD_FILE = "build.json";

export const HashSchema = v.pipe(
  v.string(),
  v.regex(/^[0-9a-f]{64}$/, "write a SHA-256 in hexadecimal"),
  v.transform((text) => text as ContentHash),
);

const Texts = v.record(v.string(), v.string());

const BuildSchema = v.object({
  archive: HashSchema,
  /** For people only. */
  compiler: v.string(),
  abi: v.object({ exact: Texts, minimum: Texts, cpu: v.array(v.string()) }),
  /** The outside macros that the interface spells, with their values. */
  macros: Texts,
  /** The fingerprint of each interface that the objects were compiled against. */
  dependencies: Texts,
});

const ReleaseSchema = v.object({
  format: v.literal(RELEASE_FORMAT),
  name: PackageNameSchema,
  version: VersionSchema,
  description: v.optional(v.string()),
  dependencies: v.record(PackageNameSchema, RequirementSchema),
  interface: HashSchema,
  source: v.optional(HashSchema),
  builds: v.array(BuildSchema),
});

const BuildContentsSchema = v.object({
  format: v.literal(BUILD_FORMAT),
  units: v.array(
    v.object({
      name: v.string(),
      isPlain: v.boolean(),
      imports: v.array(v.string()),
      bodyImports: v.array(v.string()),
      object: v.pipe(v.string(), v.regex(/^objects\/[^/]+\.o$/)),
    }),
  ),
});

/** One published version: a line of the package's index file. */
export type Release = v.InferOutput<typeof ReleaseSchema>;
export type PublishedBuild = v.InferOutput<typeof BuildSchema>;
export type BuildContents = v.InferOutput<typeof BuildContentsSchema>;

/** In lower case, so that names which differ only in letter case are one name on every file system. */
export function indexPath(name: string): string {
  return `index/${nameParts(name.toLowerCase()).join("/")}.jsonl`;
}

export function archivePath(hash: ContentHash): string {
  return `archives/${hash}.tar.gz`;
}

function readVersioned<Schema extends v.GenericSchema>(
  schema: Schema,
  format: number,
  text: string,
  where: string,
): v.InferOutput<Schema> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    fail(`${where} is damaged: it is not JSON`, { hint: "restore it from a backup" });
  }
  if (v.is(v.object({ format: v.number() }), value) && value.format > format) {
    fail(`${where} is in format ${value.format}, and this lev reads up to format ${format}`, { hint: "upgrade lev" });
  }
  const result = v.safeParse(schema, value);
  if (result.success) return result.output;
  return fail(`${where} is damaged: \`${v.getDotPath(result.issues[0]) ?? "its content"}\` is not valid`, {
    hint: "restore it from a backup",
  });
}

export function checkConfig(text: string, where: string): void {
  readVersioned(v.object({ format: v.literal(REGISTRY_FORMAT) }), REGISTRY_FORMAT, text, where);
}

export function parseIndex(text: string, where: string): Release[] {
  return text
    .split("\n")
    .flatMap((line, index) =>
      line.trim() ? readVersioned(ReleaseSchema, RELEASE_FORMAT, line, `${where}:${index + 1}`) : [],
    );
}

export function parseBuildContents(text: string, where: string): BuildContents {
  return readVersioned(BuildContentsSchema, BUILD_FORMAT, text, where);
}
