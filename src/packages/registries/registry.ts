import * as v from "valibot";
import { describePackage } from "../../project/package.ts";
import { compareVersions, listVersions } from "../../project/versions.ts";
import { type Details, error, Failure } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import type { Listing, PublishedBuild, Release } from "./format.ts";

export type OnProgress = (received: number, total: number | undefined) => void;

export const SearchSchema = v.object({
  total: v.number(),
  packages: v.array(v.object({ name: v.string(), version: v.string(), description: v.optional(v.string()) })),
});

export type SearchPage = v.InferOutput<typeof SearchSchema>;
/** A package as search shows it. */
export type Summary = SearchPage["packages"][number];

/** A further build for a published version. `origin` is the hash of the sources that it was made from. */
export interface AddedBuild extends Pick<Release, "name" | "version" | "origin"> {
  build: PublishedBuild;
}

export interface Registry {
  /** A folder, or a URL without credentials. */
  readonly location: string;
  readonly isRemote: boolean;
  /** All versions of a package, ignoring letter case. Empty if it is unknown. `allowCached` accepts an old response. */
  listings(name: string, allowCached?: boolean): Promise<Listing[]>;
  archive(hash: ContentHash, onProgress: OnProgress): Promise<Buffer>;
  /** Pages start at 1. */
  search(query: string, page: number, perPage: number): Promise<SearchPage>;
  /** Fails if this user may not publish under that name. It is called before any time is spent on building. */
  checkWritable(name: string): Promise<void>;
  publish(release: Release, archives: readonly Buffer[]): Promise<void>;
  addBuild(added: AddedBuild, archive: Buffer): Promise<void>;
  setYanked(name: string, version: string, isYanked: boolean): Promise<void>;
}

/** The error for a request that a registry refuses. A server responds with the HTTP `status`. */
export class Refusal extends Failure {
  constructor(
    readonly status: number,
    message: string,
    details: Details = {},
  ) {
    super([error(message, details)]);
  }
}

export function checkNewVersion(
  listings: readonly Listing[],
  { name, version }: Pick<Release, "name" | "version">,
  where: string,
): void {
  for (const other of listings) {
    if (other.name !== name) {
      throw new Refusal(409, `${where} has \`${other.name}\`, and names that differ only in letter case are one name`, {
        hint: "use that spelling, or another name",
      });
    }
    if (compareVersions(other.version, version) === 0) {
      throw new Refusal(409, `${describePackage(other)} is already in ${where}, and a version is never replaced`, {
        hint: "raise `version` in levitation.toml, or pass `--add-build` for objects with another ABI",
      });
    }
  }
}

export function findVersion(listings: readonly Listing[], name: string, version: string, where: string): Listing {
  const own = listings.filter((each) => each.name === name);
  const found = own.find((each) => compareVersions(each.version, version) === 0);
  if (found) return found;
  const notes = own.length > 0 ? [{ message: `its versions are ${listVersions(own)}` }] : [];
  throw new Refusal(404, `${name} ${version} is not in ${where}`, { notes });
}

export function checkSameOrigin(release: Release, origin: ContentHash): void {
  if (release.origin === origin) return;
  throw new Refusal(409, `these are not the sources that ${describePackage(release)} was published from`, {
    hint: "check out exactly those, or raise `version` in levitation.toml and publish that",
  });
}

export function checkNewBuild(release: Release, build: PublishedBuild): void {
  const identity = ({ abi, macros, system, dependencies, conditions, features }: PublishedBuild): unknown => [
    features,
    conditions,
    abi,
    macros,
    system,
    Object.entries(dependencies).map(([name, each]) => [name, each.fingerprint, each.features]),
  ];
  const same = release.builds.find((each) => Bun.deepEquals(identity(each), identity(build)));
  if (same) {
    throw new Refusal(409, `${describePackage(release)} already has objects for this ABI, made with ${same.compiler}`, {
      hint: "builds are never replaced; choose another `--target`, `--features`, CXX or CXXFLAGS",
    });
  }
}
