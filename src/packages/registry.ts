import { join, resolve } from "node:path";
import type { ContentHash } from "../support/hash.ts";
import { dataFolder } from "../support/home.ts";
import { FolderRegistry } from "./folder-registry.ts";
import type { Release } from "./format.ts";

export interface Registry {
  /** A folder or a URL, fit to be shown. */
  readonly location: string;
  /** All versions of a package; none if it is unknown. With `mayBeOld`, an earlier answer will do. */
  releases(name: string, mayBeOld?: boolean): Promise<Release[]>;
  archive(hash: ContentHash): Promise<Buffer>;
  /** The packages' names, where those can be listed. */
  names(): string[];
  /** Fails if this version could not be published. */
  checkPublishable(name: string, version: string): Promise<void>;
  publish(release: Release, archives: readonly Buffer[]): Promise<void>;
}

/** The registry that LEV_REGISTRY names, or else the user's own folder. There is no default remote one. */
export async function openRegistry(isOffline: boolean): Promise<Registry> {
  const setting = process.env.LEV_REGISTRY;
  if (setting && /^https?:\/\//i.test(setting))
    return new (await import("./http-registry.ts")).HttpRegistry(setting, isOffline);
  if (setting?.startsWith("file://")) return new FolderRegistry(Bun.fileURLToPath(setting));
  return new FolderRegistry(setting ? resolve(setting) : join(dataFolder(), "registry"));
}
