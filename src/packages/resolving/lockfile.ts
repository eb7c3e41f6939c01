import { join } from "node:path";
import * as v from "valibot";
import { PackageNameSchema, RegistrySchema, VersionSchema } from "../../project/manifest.ts";
import { TomlDocument, tomlLines } from "../../project/toml.ts";
import { decodeToml, hasConflictMarker, readTomlFile, type TomlLimits } from "../../project/toml-text.ts";
import { Failure, fail } from "../../support/diagnostic.ts";
import { isFile, replaceFile, writeDurably } from "../../support/files.ts";
import { compareText } from "../../support/text.ts";
import type { LockOptions } from "../fetching/fetcher.ts";
import { HashSchema } from "../registries/format.ts";

export const LOCK_FILE = "levitation.lock";
/**
 * Format 2 is for a lock file with an archive from a URL, or with a release whose index line is in format 2. An older lev
 * does not see such a release, and would replace it with an earlier version. Any other lock file is in format 1.
 */
export const LOCK_FORMAT = 2;
export const LOCK_LIMITS: TomlLimits = { bytes: 16 * 1024 ** 2, items: 1_000_000 };

const LockedSchema = v.strictObject({
  name: PackageNameSchema,
  version: VersionSchema,
  from: v.picklist(["registry", "path", "git", "url"]),
  registry: v.optional(RegistrySchema),
  git: v.optional(v.string()),
  rev: v.optional(v.string()),
  commit: v.optional(v.pipe(v.string(), v.regex(/^[0-9a-f]{40,64}$/, "write a commit's full hash"))),
  tree: v.optional(HashSchema),
  url: v.optional(v.string()),
  sha256: v.optional(HashSchema),
  dependencies: v.optional(v.array(v.string()), []),
  interface: v.optional(HashSchema),
  source: v.optional(HashSchema),
  builds: v.optional(v.array(HashSchema), []),
});

const LockSchema = v.strictObject({
  format: v.picklist([1, LOCK_FORMAT]),
  package: v.optional(v.array(LockedSchema), []),
});

export interface Locked extends v.InferOutput<typeof LockedSchema> {
  /** The format of a release's index line. It is not written, and only decides the format of the lock file. */
  releaseFormat?: number;
}

/** A package whose entry differs between two lock files. */
export interface LockChange {
  name: string;
  before?: Locked;
  after?: Locked;
}

export function parseLock(path: string, content: Buffer): Locked[] {
  return new TomlDocument(path, content, LOCK_LIMITS).read(LockSchema, LOCK_FORMAT).package;
}

export function readLock(home: string): Locked[] | undefined {
  const path = join(home, LOCK_FILE);
  const content = readTomlFile(path, LOCK_LIMITS);
  try {
    return content && parseLock(path, content);
  } catch (thrown) {
    if (!(thrown instanceof Failure)) throw thrown;
    if (content && hasConflictMarker(decodeToml(content, path)))
      fail(`${LOCK_FILE} has merge conflict markers`, {
        at: thrown.diagnostics[0]?.spans,
        hint: "run `lev update`, which repairs it and keeps the versions that the two sides had locked",
      });
    const hint = `restore ${LOCK_FILE} from version control, or delete it to choose versions afresh`;
    throw new Failure(thrown.diagnostics.map((each) => (each.code === "newer-format" ? each : { ...each, hint })));
  }
}

function formatEntry(locked: Locked): string {
  const keys = Object.keys(LockedSchema.entries) as (keyof Locked)[];
  const values = keys.map((key) => {
    const value = locked[key];
    return [key, Array.isArray(value) ? (value.length > 0 ? value.toSorted() : undefined) : value];
  });
  return `\n[[package]]\n${tomlLines(Object.fromEntries(values)).join("\n")}\n`;
}

/** The text is sorted and depends only on the manifests and their dependencies, so it is the same on every machine. */
function formatLock(packages: readonly Locked[]): string {
  const tables = packages.toSorted((left, right) => compareText(left.name, right.name)).map(formatEntry);
  const format = packages.some(({ from, releaseFormat = 1 }) => from === "url" || releaseFormat > 1) ? LOCK_FORMAT : 1;
  return `# Written by lev. Commit it, and do not edit it.\nformat = ${format}\n${tables.join("")}`;
}

function lockChanges(earlier: readonly Locked[], lock: readonly Locked[]): LockChange[] {
  const [before, after] = [earlier, lock].map((entries) => new Map(entries.map((each) => [each.name, each])));
  return [...new Set([...earlier, ...lock].map((each) => each.name))]
    .sort(compareText)
    .map((name) => ({ name, before: before?.get(name), after: after?.get(name) }))
    .filter(({ before, after }) => !before || !after || formatEntry(before) !== formatEntry(after));
}

/** Such as ["Updating", "a::B 1.0.0 -> 1.1.0"]. */
export function describeLockChange({ name, before, after }: LockChange): [verb: string, text: string] {
  const show = ({ version, commit, sha256 }: Locked): string => {
    const hash = (commit ?? sha256)?.slice(0, 10);
    return hash ? `${version} (${hash})` : version;
  };
  if (!before || !after) return [after ? "Adding" : "Removing", `${name} ${show((after ?? before) as Locked)}`];
  if (show(before) !== show(after)) return ["Updating", `${name} ${show(before)} -> ${show(after)}`];
  return ["Updating", `${name} ${show(after)}, whose origin, builds or dependencies changed`];
}

/** Returns the differences between two lock files. Fails if there are any and `--locked` is given. */
export function checkLock(
  earlier: readonly Locked[] | undefined,
  lock: readonly Locked[],
  options: LockOptions,
): LockChange[] {
  const changes = lockChanges(earlier ?? [], lock);
  if (changes.length === 0 || !options.locked) return changes;
  const notes = changes.slice(0, 5).map((change) => {
    const [verb, text] = describeLockChange(change);
    return { message: `it would mean ${verb.toLowerCase()} ${text}` };
  });
  const problem = earlier ? "does not match the manifest" : "is missing";
  return fail(`${LOCK_FILE} ${problem}, and \`--locked\` forbids writing it`, {
    notes,
    hint: "run once without `--locked`, and commit the lock file",
  });
}

export function writeLock(home: string, lock: readonly Locked[]): void {
  const path = join(home, LOCK_FILE);
  (isFile(path) ? replaceFile : writeDurably)(path, formatLock(lock));
}
