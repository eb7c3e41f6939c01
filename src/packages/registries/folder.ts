import { writeFileSync } from "node:fs";
import { fail } from "../../support/diagnostic.ts";
import { remove } from "../../support/files.ts";
import { type ContentHash, hashContent } from "../../support/hash.ts";
import { readArchive } from "../archives/archive.ts";
import { localUser } from "./audit.ts";
import { Catalog } from "./catalog.ts";
import type { Listing, Release } from "./format.ts";
import type { AddedBuild, Registry, SearchPage } from "./registry.ts";
import { RegistryStorage, type Staged } from "./storage.ts";

/** A registry that is a folder on this machine. The file system decides who may write to it. */
export class FolderRegistry implements Registry {
  readonly isRemote = false;
  private readonly storage: RegistryStorage;

  constructor(readonly location: string) {
    this.storage = new RegistryStorage(location);
  }

  async listings(name: string): Promise<Listing[]> {
    return this.storage.listings(name);
  }

  async archive(hash: ContentHash): Promise<Buffer> {
    const path = this.storage.archiveFile(hash);
    return (
      readArchive(path, false) ??
      fail(`the registry lists ${path}, which is missing`, { hint: "restore it from a backup" })
    );
  }

  async search(query: string, page: number, perPage: number): Promise<SearchPage> {
    return new Catalog(this.storage).read().search(query, page, perPage);
  }

  async checkWritable(): Promise<void> {
    await this.storage.exclusively(() => this.storage.sweep());
  }

  private async withStaged(archives: readonly Buffer[], use: (staged: Staged) => Promise<void>): Promise<void> {
    const staged = new Map<ContentHash, string>();
    try {
      for (const [hash, archive] of new Map(archives.map((each) => [hashContent(each), each]))) {
        const path = this.storage.stagingPath();
        staged.set(hash, path);
        writeFileSync(path, archive, { flush: true });
      }
      await use(staged);
    } finally {
      for (const path of staged.values()) remove(path);
    }
  }

  publish(release: Release, archives: readonly Buffer[]): Promise<void> {
    return this.withStaged(archives, (staged) => this.storage.publish(release, staged, { user: localUser() }));
  }

  addBuild(added: AddedBuild, archive: Buffer): Promise<void> {
    return this.withStaged([archive], (staged) => this.storage.addBuild(added, staged, { user: localUser() }));
  }

  setYanked(name: string, version: string, isYanked: boolean): Promise<void> {
    return this.storage.setYanked(name, version, isYanked, { user: localUser() });
  }
}
