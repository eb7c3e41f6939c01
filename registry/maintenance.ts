// `lev registry verify` and `backup`. Both are safe while a server runs.
import { copyFileSync, createReadStream, existsSync, mkdirSync, readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { auditFile } from "../src/packages/registries/audit.ts";
import { archivePath, archivesOf, CONFIG_FILE, indexPath, type Listing } from "../src/packages/registries/format.ts";
import { checkNewVersion } from "../src/packages/registries/registry.ts";
import { checkRelease } from "../src/packages/registries/release-checks.ts";
import { RegistryStorage } from "../src/packages/registries/storage.ts";
import { listFiles } from "../src/project/discover.ts";
import { describePackage } from "../src/project/package.ts";
import { type Diagnostic, error, Failure, fail, warning } from "../src/support/diagnostic.ts";
import { isInside } from "../src/support/files.ts";
import type { Reporter } from "../src/support/reporter.ts";
import { count } from "../src/support/text.ts";
import { Accounts, accountsFile } from "./accounts.ts";

const RESTORE = "restore it from a backup";

function openExisting(dir: string): RegistryStorage {
  const storage = new RegistryStorage(dir);
  if (!existsSync(join(storage.publicFolder, CONFIG_FILE)))
    fail(`${dir} is not a registry: it has no public/${CONFIG_FILE}`, { hint: "check `--dir`" });
  return storage;
}

async function hashOfFile(path: string): Promise<string> {
  const hasher = new Bun.CryptoHasher("sha256");
  for await (const chunk of createReadStream(path)) hasher.update(chunk);
  return hasher.digest("hex");
}

async function checkListing(
  storage: RegistryStorage,
  path: string,
  listing: Listing,
  earlier: readonly Listing[],
  named: Set<string>,
): Promise<void> {
  const release = listing.release();
  for (const hash of archivesOf(release)) named.add(archivePath(hash));
  if (indexPath(listing.name) !== path)
    fail(`${describePackage(listing)} is listed in ${path}, where nobody will look for it`);
  checkNewVersion(earlier, listing, path);
  for (const hash of archivesOf(release)) {
    const file = storage.archiveFile(hash);
    const what = `${archivePath(hash)} of ${describePackage(release)}`;
    if (!existsSync(file)) fail(`${what} is missing`);
    if ((await hashOfFile(file)) !== hash) fail(`${what} is damaged: its SHA-256 is another`);
  }
  await checkRelease(release, (hash) => storage.archiveFile(hash), { isStored: true });
}

/** Returns what was checked, or fails with everything that is wrong. */
export async function verifyRegistry(dir: string, reporter: Reporter): Promise<string> {
  const storage = openExisting(dir);
  const problems: Diagnostic[] = [];
  const attempt = async (check: () => unknown): Promise<void> => {
    try {
      await check();
    } catch (thrown) {
      if (!(thrown instanceof Failure)) throw thrown;
      problems.push(
        ...thrown.diagnostics.map((each) => ({ ...each, hint: each.code === "newer-format" ? each.hint : RESTORE })),
      );
    }
  };
  const [files, paths] = [listFiles(storage.publicFolder), storage.indexPaths()];
  const named = new Set([CONFIG_FILE, ...storage.indexFiles()]);
  let versions = 0;
  for (const path of paths) {
    await attempt(async () => {
      const listings = storage.readIndex(path);
      if (listings.length === 0) fail(`${path} is empty`);
      versions += listings.length;
      for (const [index, listing] of listings.entries())
        await attempt(() => checkListing(storage, path, listing, listings.slice(0, index), named));
    });
  }
  await attempt(() => {
    if (!existsSync(accountsFile(dir))) return;
    using accounts = new Accounts(dir);
    problems.push(
      ...accounts.problems().map((text) => error(`${accountsFile(dir)} is damaged: ${text}`, { hint: RESTORE })),
    );
  });
  const spare = files.filter((path) => !named.has(path));
  if (spare.length > 0) {
    reporter.report(
      warning(`no index line names ${count(spare.length, "file")} in the public folder`, {
        notes: spare.slice(0, 10).map((message) => ({ message })),
        hint: "an interrupted publish leaves such archives, which do no harm; a lost index file does too",
      }),
    );
  }
  if (problems.length > 0) throw new Failure(problems);
  return `${count(paths.length, "package")} with ${count(versions, "version")}`;
}

/**
 * Copies a registry into a folder, which is then a working registry. Archives are never changed or removed, so only the
 * other files are copied under the write lock.
 */
export async function backUp(dir: string, to: string): Promise<void> {
  const storage = openExisting(dir);
  if (isInside(dir, to) || (existsSync(to) && readdirSync(to).length > 0))
    fail(`${to} is not an empty folder outside the registry`, { hint: "name a new one" });
  const copy = (path: string): void => {
    const target = join(to, relative(dir, path));
    mkdirSync(dirname(target), { recursive: true });
    copyFileSync(path, target);
  };
  await storage.exclusively(() => {
    for (const path of storage.indexFiles()) copy(join(storage.publicFolder, path));
    if (existsSync(auditFile(dir))) copy(auditFile(dir));
    if (!existsSync(accountsFile(dir))) return;
    mkdirSync(to, { recursive: true });
    using accounts = new Accounts(dir);
    accounts.copyTo(to);
  });
  for (const name of listFiles(join(storage.publicFolder, "archives")))
    copy(join(storage.publicFolder, "archives", name));
  // This comes last, so that an interrupted copy is not taken for a registry.
  copy(join(storage.publicFolder, CONFIG_FILE));
}
