// `vendor/lev` holds a project's locked dependencies, laid out like the public part of a registry.
import { join } from "node:path";
import { isFile, readIfExists } from "../../support/files.ts";
import { type ContentHash, hashContent } from "../../support/hash.ts";
import { readArchive } from "../archives/archive.ts";
import { archivePath, CONFIG_FILE, checkConfig, indexPath, type Listing, parseIndex } from "../registries/format.ts";

export function vendorFolder(home: string): string {
  return join(home, "vendor", "lev");
}

/** The path of a git commit's archive. It is not compressed, so that its hash depends only on the files. */
export function treePath(hash: ContentHash): string {
  return `trees/${hash}.tar`;
}

export class Vendored {
  private constructor(private readonly folder: string) {}

  static open(home: string): Vendored | undefined {
    const path = join(vendorFolder(home), CONFIG_FILE);
    const config = readIfExists(path);
    if (config) checkConfig(config.toString(), path);
    return config && new Vendored(vendorFolder(home));
  }

  listings(name: string): Listing[] {
    const path = join(this.folder, indexPath(name));
    return parseIndex(readIfExists(path), path);
  }

  private pathOf(hash: ContentHash): string | undefined {
    return [archivePath(hash), treePath(hash)].map((path) => join(this.folder, path)).find((path) => isFile(path));
  }

  has(hash: ContentHash): boolean {
    return this.pathOf(hash) !== undefined;
  }

  /** The archive, or else the path of a damaged copy. */
  archive(hash: ContentHash): Buffer | string | undefined {
    const path = this.pathOf(hash);
    const content = path === undefined ? undefined : readArchive(path, true);
    return content && hashContent(content) === hash ? content : path;
  }
}
