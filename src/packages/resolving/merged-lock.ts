// Reads a lock file that a merge has left with conflict markers.
import { join } from "node:path";
import { decodeToml, hasConflictMarker, readTomlFile } from "../../project/toml-text.ts";
import { compareVersions } from "../../project/versions.ts";
import { attempt, warning } from "../../support/diagnostic.ts";
import type { Reporter } from "../../support/reporter.ts";
import { bytesToBuffer } from "../../support/text.ts";
import { LOCK_FILE, LOCK_FORMAT, LOCK_LIMITS, type Locked, parseLock } from "./lockfile.ts";

type Side = "ours" | "base" | "theirs";

const SIDE_AFTER: Record<string, Side> = { "<": "ours", "|": "base", "=": "theirs" };

/** The text with every conflict resolved in favour of one side. A merge with several bases nests its conflicts. */
function textOfSide(text: string, wanted: Side): string {
  const open: Side[] = [];
  const lines = text.split("\n").filter((line) => {
    if (!hasConflictMarker(line)) return open.every((side) => side === wanted);
    const next = SIDE_AFTER[line.charAt(0)];
    const isInConflict = next === "ours" || open.pop() !== undefined;
    if (next && isInConflict) open.push(next);
    return false;
  });
  return lines.join("\n");
}

/** Git merges by line, which can leave a table with a duplicate key. So each table is parsed separately. */
function entriesIn(path: string, text: string, reporter: Reporter): Locked[] {
  const [head = "", ...tables] = text.split(/^\[\[package\]\]/m);
  // This refuses a newer format. If one side had no lock file, its text has no `format` line.
  if (/^format\b/m.test(head)) parseLock(path, bytesToBuffer(head));
  return tables.flatMap((table) => {
    const entries = attempt(() => parseLock(path, bytesToBuffer(`format = ${LOCK_FORMAT}\n[[package]]${table}`)));
    if (entries) return entries;
    const name = /^name = "([^"]*)"/m.exec(table)?.[1] ?? "a package";
    reporter.reportIncident(
      warning(`the merge has damaged an entry of ${name} in ${LOCK_FILE}, so that entry is not used`),
    );
    return [];
  });
}

/**
 * The entries of both sides, if the lock file has conflict markers. A package may have several: the highest version
 * comes first, and ours before theirs.
 */
export function readConflictedLock(home: string, reporter: Reporter): Locked[] | undefined {
  const path = join(home, LOCK_FILE);
  const text = decodeToml(readTomlFile(path, LOCK_LIMITS) ?? Buffer.alloc(0), path);
  if (!hasConflictMarker(text)) return undefined;
  return (["ours", "theirs"] as const)
    .flatMap((side) => entriesIn(path, textOfSide(text, side), reporter))
    .sort((left, right) => compareVersions(right.version, left.version));
}
