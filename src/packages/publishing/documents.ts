// Finds a package's documents: its README, its licence and its notices.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { findWorkspaceRoot } from "../../project/workspace.ts";
import { isFile } from "../../support/files.ts";
import type { Reporter } from "../../support/reporter.ts";
import type { Files } from "../archives/archive.ts";
import { checkReadme, isDocument, readmeAmong } from "../archives/contents.ts";
import { ignoredAmong } from "./ignored.ts";

export function documentsIn(folder: string): string[] {
  return readdirSync(folder).filter((name) => isDocument(name) && isFile(join(folder, name)));
}

/** A folder's README, if it has one. */
export function readReadme(folder: string): Files {
  const name = readmeAmong(documentsIn(folder));
  if (name === undefined) return new Map();
  checkReadme(new Map([[name, statSync(join(folder, name)).size]]));
  return new Map([[name, readFileSync(join(folder, name))]]);
}

export function isLicence(name: string): boolean {
  return /^(LICEN[CS]E|COPYING)/i.test(name);
}

/**
 * A workspace member with no licence among its `own` documents inherits the workspace's licence and notices. Returns
 * their absolute paths by their names in an archive.
 */
export async function inheritedDocuments(
  root: string,
  own: readonly string[],
  reporter: Reporter,
): Promise<Map<string, string>> {
  const home = findWorkspaceRoot(root);
  if (home === root || own.some(isLicence)) return new Map();
  const names = documentsIn(home).filter((name) => !/^README/i.test(name) && !own.includes(name));
  const ignored = await ignoredAmong(home, names, reporter);
  return new Map(names.filter((name) => !ignored.has(name)).map((name) => [name, join(home, name)]));
}
