import { existsSync } from "node:fs";
import { join } from "node:path";
import eq from "semver/functions/eq.js";
import { listFiles } from "../project/discover.ts";
import { fail } from "../support/diagnostic.ts";
import { readIfExists, writeDurably } from "../support/files.ts";
import { type ContentHash, hashContent } from "../support/hash.ts";
import { withLock } from "../support/lock.ts";
import {
  archivePath,
  CONFIG_FILE,
  checkConfig,
  indexPath,
  parseIndex,
  REGISTRY_FORMAT,
  type Release,
} from "./format.ts";
import type { Registry } from "./registry.ts";

/** The part of a registry's folder that a web server may serve as it is. */
export function publicFolder(folder: string): string {
  return join(folder, "public");
}

export class FolderRegistry implements Registry {
  private readonly root: string;

  constructor(readonly location: string) {
    this.root = publicFolder(location);
    const config = readIfExists(join(this.root, CONFIG_FILE));
    if (config) checkConfig(config.toString(), join(this.root, CONFIG_FILE));
  }

  private readIndex(path: string): Release[] {
    return parseIndex(readIfExists(join(this.root, path))?.toString() ?? "", join(this.root, path));
  }

  async releases(name: string): Promise<Release[]> {
    return this.readIndex(indexPath(name));
  }

  async archive(hash: ContentHash): Promise<Buffer> {
    const path = join(this.root, archivePath(hash));
    return (
      readIfExists(path) ?? fail(`the registry lists ${path}, which is missing`, { hint: "restore it from a backup" })
    );
  }

  names(): string[] {
    return listFiles(join(this.root, "index")).flatMap((path) =>
      path.endsWith(".jsonl") ? (this.readIndex(`index/${path}`)[0]?.name ?? []) : [],
    );
  }

  async checkPublishable(name: string, version: string): Promise<void> {
    for (const other of await this.releases(name)) {
      if (other.name !== name) {
        fail(`${this.location} has \`${other.name}\`, and names that differ only in letter case are one name`, {
          hint: "use that spelling, or another name",
        });
      }
      // `eq` ignores build metadata, so `1.0.0+b` does not pass for a new version.
      if (eq(other.version, version)) {
        fail(`${name} ${other.version} is already in ${this.location}, and a version is never replaced`, {
          hint: "raise `version` in levitation.toml",
        });
      }
    }
  }

  /** The archives land before the index line that names them, so a reader never sees half a release. */
  async publish(release: Release, archives: readonly Buffer[]): Promise<void> {
    await withLock(join(this.location, ".lock"), async () => {
      await this.checkPublishable(release.name, release.version);
      this.initialize();
      for (const archive of archives) writeDurably(join(this.root, archivePath(hashContent(archive))), archive);
      const index = join(this.root, indexPath(release.name));
      const lines = readIfExists(index)?.toString().trimEnd();
      writeDurably(index, `${lines ? `${lines}\n` : ""}${JSON.stringify(release)}\n`);
    });
  }

  initialize(): void {
    const config = join(this.root, CONFIG_FILE);
    if (!existsSync(config)) writeDurably(config, `${JSON.stringify({ format: REGISTRY_FORMAT })}\n`);
  }
}
