// An in-memory index of a registry's packages, for search, recent releases and dependents. It is built from the index
// files alone.
import { isPrerelease, newestFirst } from "../../project/versions.ts";
import { attempt } from "../../support/diagnostic.ts";
import { closestTo } from "../../support/suggest.ts";
import { compareText } from "../../support/text.ts";
import { indexPath, type Listing, type Release } from "./format.ts";
import type { SearchPage, Summary } from "./registry.ts";
import type { RegistryStorage } from "./storage.ts";

export interface CatalogEntry extends Summary {
  /** Its dependencies in the same registry, with their ranges. */
  dependencies: Record<string, string>;
  /** The version that was published last, which need not be the highest. */
  last: Pick<Release, "version" | "published">;
  /** The texts that a search matches, in lower case. */
  searched: { name: string; parts: string[]; keywords: string[]; text: string };
}

const MAX_WORDS = 8;

/** The newest version that is neither yanked nor a pre-release. Failing that the newest not yanked, or the newest. */
export function currentRelease<L extends Pick<Listing, "version" | "yanked">>(listings: readonly L[]): L | undefined {
  const sorted = newestFirst(listings);
  return (
    sorted.find((each) => !each.yanked && !isPrerelease(each.version)) ??
    sorted.find((each) => !each.yanked) ??
    sorted[0]
  );
}

function entryOf(listings: readonly Listing[]): CatalogEntry | undefined {
  const current = currentRelease(listings)?.release();
  const last = listings.findLast((each) => !each.yanked);
  if (!current || !last) return undefined;
  const { name, version, description, keywords = [], registries = {} } = current;
  const lower = name.toLowerCase();
  return {
    ...{ name, version, description },
    dependencies: Object.fromEntries(
      Object.entries(current.dependencies).filter(([other]) => !Object.hasOwn(registries, other)),
    ),
    last: { version: last.version, published: (last.version === version ? current : last.release()).published },
    searched: {
      name: lower,
      parts: lower.split("::"),
      keywords: keywords.map((each) => each.toLowerCase()),
      text: [name, ...keywords, description ?? ""].join("\n").toLowerCase(),
    },
  };
}

function scoreOf({ searched: { name, parts, keywords } }: CatalogEntry, word: string): number {
  if (name === word) return 100;
  if (parts.includes(word)) return parts.at(-1) === word ? 50 : 20;
  return keywords.includes(word) ? 15 : name.includes(word) ? 10 : 1;
}

export class Catalog {
  private readonly entries = new Map<string, CatalogEntry>();
  /** The entries sorted by name, computed on first use. */
  private sorted: CatalogEntry[] | undefined;

  constructor(private readonly storage: RegistryStorage) {}

  /** Reads these packages again, or all. One that is damaged or wholly yanked is left out. */
  read(names?: Iterable<string>): this {
    if (!names) this.entries.clear();
    this.sorted = undefined;
    for (const path of names ? [...names].map(indexPath) : this.storage.indexPaths()) {
      this.entries.delete(path);
      const entry = attempt(() => entryOf(this.storage.readIndex(path)));
      if (entry) this.entries.set(path, entry);
    }
    return this;
  }

  get all(): readonly CatalogEntry[] {
    this.sorted ??= [...this.entries.values()].sort((left, right) =>
      compareText(left.searched.name, right.searched.name),
    );
    return this.sorted;
  }

  /**
   * For a query with no match: the package that it may be a typo for, and those that would hold a unit of that name.
   */
  private nearTo(query: string): CatalogEntry[] {
    const names = this.all.map((each) => each.name);
    const meant = closestTo(query, names);
    return this.all.filter(({ name }) => name === meant || query.startsWith(`${name}::`));
  }

  /** Every word must be in a package's name, keywords or description. Matches in the name come first. */
  search(query: string, page: number, perPage: number): SearchPage {
    const words = query.toLowerCase().split(/\s+/).filter(Boolean).slice(0, MAX_WORDS);
    const ranked = this.all
      .filter(({ searched }) => words.every((word) => searched.text.includes(word)))
      .map((entry) => ({ entry, score: words.reduce((sum, word) => sum + scoreOf(entry, word), 0) }))
      .sort((left, right) => right.score - left.score);
    const found = ranked.length > 0 || words.length > 1 ? ranked.map(({ entry }) => entry) : this.nearTo(query.trim());
    const shown = found.slice((page - 1) * perPage, page * perPage);
    return {
      total: found.length,
      packages: shown.map(({ name, version, description }) => ({ name, version, description })),
    };
  }

  recent(count: number): CatalogEntry[] {
    return this.all
      .toSorted((left, right) => compareText(right.last.published ?? "", left.last.published ?? ""))
      .slice(0, count);
  }

  dependentsOf(name: string): CatalogEntry[] {
    return this.all.filter(({ dependencies }) => Object.hasOwn(dependencies, name));
  }
}
