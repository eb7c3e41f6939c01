import { join } from "node:path";
import * as v from "valibot";
import { PackageNameSchema, VersionSchema } from "../project/manifest.ts";
import { TomlDocument, tomlLines } from "../project/toml.ts";
import { Failure } from "../support/diagnostic.ts";
import { readIfExists } from "../support/files.ts";
import { compareText } from "../support/text.ts";
import { HashSchema } from "./format.ts";

export const LOCK_FILE = "levitation.lock";
const LOCK_FORMAT = 1;

const LockedSchema = v.strictObject({
  name: PackageNameSchema,
  version: VersionSchema,
  from: v.picklist(["registry", "path"]),
  dependencies: v.optional(v.array(v.string()), []),
  interface: v.optional(HashSchema),
  source: v.optional(HashSchema),
  builds: v.optional(v.array(HashSchema), []),
});

const LockSchema = v.strictObject({ format: v.literal(LOCK_FORMAT), package: v.optional(v.array(LockedSchema), []) });

export type Locked = v.InferOutput<typeof LockedSchema>;

export function readLock(root: string): Locked[] | undefined {
  const path = join(root, LOCK_FILE);
  const content = readIfExists(path);
  try {
    return content && new TomlDocument(path, content).read(LockSchema, LOCK_FORMAT).package;
  } catch (thrown) {
    if (!(thrown instanceof Failure)) throw thrown;
    const hint = `restore ${LOCK_FILE} from version control, or delete it to choose versions afresh`;
    throw new Failure(thrown.diagnostics.map((each) => (each.hint === "upgrade lev" ? each : { ...each, hint })));
  }
}

/** Sorted, and with no path or address in it, so that it is the same on every machine. */
export function formatLock(packages: readonly Locked[]): string {
  const tables = packages
    .toSorted((left, right) => compareText(left.name, right.name))
    .map(({ name, version, from, dependencies, interface: declarations, source, builds }) => {
      const list = (items: string[]): string[] | undefined => (items.length > 0 ? items.toSorted() : undefined);
      const lines = tomlLines({
        name,
        version,
        from,
        dependencies: list(dependencies),
        interface: declarations,
        source,
        builds: list(builds),
      });
      return `\n[[package]]\n${lines.join("\n")}\n`;
    });
  return `# Written by lev. Commit it, and do not edit it.\nformat = ${LOCK_FORMAT}\n${tables.join("")}`;
}
