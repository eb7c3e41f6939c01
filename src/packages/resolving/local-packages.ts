// Finds the dependencies that are folders of sources: workspace members, and packages and ordinary libraries from a
// path, git or a URL. Each overrides any registry package of the same name, throughout the program.
import { realpathSync } from "node:fs";
import { isAbsolute, join, relative, resolve } from "node:path";
import { isOrdinaryLibrary, MANIFEST_FILE } from "../../project/manifest.ts";
import { describePackage } from "../../project/package.ts";
import { type ManifestProject, projectIn, type Workspace } from "../../project/project.ts";
import { shortestCycle } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { fail, type Span } from "../../support/diagnostic.ts";
import { displayPath, isFile, isFolder, isInside } from "../../support/files.ts";
import type { ContentHash } from "../../support/hash.ts";
import { type Download, downloadAfresh, installFrom } from "../fetching/download.ts";
import type { Fetcher } from "../fetching/fetcher.ts";
import { latestPin, redactUrl } from "../fetching/git.ts";
import { checkLibraryOmissions, checkOmissions } from "../fetching/git-files.ts";
import { isPortableRegistry } from "../registries/format.ts";
import { unsafePathProblem } from "../registries/release-checks.ts";
import { unsafeFlagAmong, unsafeFlagProblem } from "../registries/safe-flags.ts";
import { DEFAULT_REGISTRY, isRegistryName, isUrl } from "../registries/settings.ts";
import type { RootRequirement } from "../solving/problem.ts";
import {
  type Active,
  activateAll,
  type Declared,
  declaredInManifest,
  needsWith,
  type WrittenNeed,
} from "./activation.ts";
import { type Checkout, checkOut, findInCheckout, gitSourceOf, isSameCommit, LIBRARY_HINT } from "./checkouts.ts";
import { checkConfined, type LibraryWish, OVERRIDE_HINT } from "./libraries.ts";
import type { Locked } from "./lockfile.ts";
import { Trust } from "./trust.ts";

export interface LocalPackage {
  project: ManifestProject;
  checkout?: Checkout;
}

/** A version range from a manifest. */
export interface VersionRequirement extends Omit<RootRequirement, "key"> {
  registry: string | undefined;
  features?: string[];
  defaultFeatures?: boolean;
}

export function readPathDependency(folder: string, name: string | undefined, at?: Span): ManifestProject {
  const project = isFolder(folder) ? projectIn(realpathSync(folder)) : undefined;
  if (!project) {
    const purpose = name ? `, where \`${name}\` should be` : "";
    fail(`there is no ${MANIFEST_FILE} with a [package] in ${displayPath(folder)}${purpose}`, {
      at,
      hint: `the path must lead to the library's own folder${isFolder(folder) ? `; ${LIBRARY_HINT}` : ""}`,
    });
  }
  const actual = project.manifest.package.name;
  if (name !== undefined && actual !== name)
    fail(`${displayPath(folder)} holds the package \`${actual}\`, not \`${name}\``, {
      at,
      hint: "use the name from its manifest",
    });
  return project;
}

/** A registry as the lock file writes it: a folder is relative to `home`, and the default registry is undefined. */
export function registrySetting(text: string | undefined, base: string, home: string): string | undefined {
  if (text === undefined || text === DEFAULT_REGISTRY) return undefined;
  if (isRegistryName(text) || isUrl(text) || text.startsWith("file://") || isAbsolute(text)) return text;
  return relative(home, resolve(base, text)).replace(/^(?!\.\.(\/|$))/, "./");
}

export function describeOrigin(found: LocalPackage | Pick<LibraryWish, "folder" | "checkout">): string {
  const [folder, { checkout }] = ["project" in found ? found.project.root : found.folder, found];
  if (!checkout) return displayPath(folder);
  return "project" in found || folder === checkout.folder
    ? checkout.what
    : `${relative(checkout.folder, folder)} in ${checkout.what}`;
}

/** Follows dev-dependencies of workspace members only, and an optional dependency only once a feature turns it on. */
export class LocalPackages {
  readonly packages = new Map<string, LocalPackage>();
  /** For each ordinary library, the entries that name it. They agree on its folder. */
  readonly wishes = new Map<string, LibraryWish[]>();
  readonly trust: Trust;
  private readonly declared = new Map<string, Declared<WrittenNeed>>();
  /** The names for which a member has an entry with `override`. */
  private readonly overridden: ReadonlySet<string>;
  private readonly followed = new Set<WrittenNeed["entry"]>();
  private readonly ranges = new Map<string, VersionRequirement>();
  private readonly checkouts = new Map<string, Promise<Checkout>>();
  private readonly downloads = new Map<string, Promise<Download>>();

  /** `pins` are those of the lock file's entries whose git commits must be kept. */
  constructor(
    readonly workspace: Workspace,
    private readonly lock: { entries: readonly Locked[]; pins: readonly Locked[] },
    private readonly fetcher: Fetcher,
  ) {
    this.trust = new Trust(workspace);
    for (const project of workspace.members) this.addPackage(project.manifest.package.name, { project });
    const needs = [...this.declared.values()].flatMap((each) => each.needs);
    this.overridden = new Set(needs.filter(({ entry }) => entry.override).map(({ name }) => name));
  }

  has(name: string): boolean {
    return this.declared.has(name);
  }

  declaredOf(name: string): Declared | undefined {
    return this.declared.get(name);
  }

  /** An ordinary library has no version of its own, so it stands in for a registry's package whatever the range. */
  get requirements(): VersionRequirement[] {
    return [...this.ranges.values()].filter(({ name }) => !this.wishes.has(name));
  }

  private addPackage(name: string, local: LocalPackage): void {
    const { project, checkout } = local;
    if (checkout) {
      const own = relative(checkout.folder, project.root);
      const sources = checkout.paths.filter((path) => isInside(join(own, "src"), path));
      const problem = unsafePathProblem(project.manifest, sources, own || ".");
      if (problem) fail(`${checkout.what} is refused: ${problem}`);
      checkOmissions(checkout, project);
      this.trust.checkFlags(name, unsafeFlagProblem(project.manifest), checkout.what);
    }
    this.packages.set(name, local);
    this.declared.set(name, declaredInManifest(project.manifest));
  }

  private checkoutFor(from: LocalPackage, { entry }: WrittenNeed): Promise<Checkout> | undefined {
    const source = gitSourceOf(entry, from.project.root);
    if (!source) return undefined;
    const pins = this.lock.pins.flatMap(({ git, rev, commit, tree }) =>
      git === redactUrl(source.url) && rev === source.rev && commit && tree ? { commit, tree } : [],
    );
    return getOrCreate(this.checkouts, JSON.stringify([source.url, source.rev]), async () =>
      checkOut(source, await latestPin(source, pins, this.fetcher), this.fetcher),
    );
  }

  private downloadFor({ entry: { url, sha256 } }: WrittenNeed): Promise<Download> | undefined {
    if (url === undefined || sha256 === undefined) return undefined;
    // Someone who changes the URL and forgets the checksum would otherwise keep getting the old archive from the store.
    const locked = this.lock.entries.filter((each) => each.sha256 === sha256);
    const isMoved = locked.length > 0 && locked.every((each) => each.url !== redactUrl(url));
    return getOrCreate(this.downloads, sha256, () =>
      isMoved ? downloadAfresh(url, sha256, this.fetcher) : installFrom(url, sha256 as ContentHash, this.fetcher),
    );
  }

  private folderFor({ project, checkout }: LocalPackage, { name, entry, at }: WrittenNeed): string | undefined {
    const folder = entry.path === undefined ? undefined : resolve(project.root, entry.path);
    if (folder && checkout && !isInside(checkout.folder, folder))
      fail(`${checkout.what} is refused: its path to \`${name}\` leads outside it`, { at: at("path") });
    return folder;
  }

  private async findPackage(from: LocalPackage, need: WrittenNeed): Promise<LocalPackage | undefined> {
    const [checkout, folder] = [await this.checkoutFor(from, need), this.folderFor(from, need)];
    if (checkout) return { project: findInCheckout(checkout, need.name, need.at("git")), checkout };
    if (folder === undefined) return undefined;
    return { project: readPathDependency(folder, need.name, need.at("path")), checkout: from.checkout };
  }

  private async findLibrary(from: LocalPackage, need: WrittenNeed): Promise<LibraryWish> {
    const { name, entry, at } = need;
    const known = this.wishes.get(name)?.[0]?.checkout;
    const source = gitSourceOf(entry, from.project.root);
    // The lock file pins one spelling of a library's source, so another spelling must not be looked up afresh.
    const isKnown = source && known && "commit" in known && isSameCommit(source, known);
    const fetched = isKnown ? known : await (this.checkoutFor(from, need) ?? this.downloadFor(need));
    const checkout = fetched ?? from.checkout;
    const folder =
      fetched?.folder ??
      this.folderFor(from, need) ??
      fail(`\`${name}\` is described as an ordinary library, but its entry does not say where it is`, {
        at: at(),
        hint: "give it a `path`, a `git` URL or a `url`; a package from a registry needs no description",
      });
    if (checkout) checkLibraryOmissions(checkout, folder, entry);
    if (!isFolder(folder))
      fail(`there is no folder ${displayPath(folder)}, where \`${name}\` should be`, {
        at: at("path"),
        hint: "the path starts from the folder of the manifest",
      });
    const describesFiles = entry["include-dirs"] ?? entry.sources ?? entry.cmake ?? entry.url;
    if (!describesFiles && isFile(join(folder, MANIFEST_FILE)))
      fail(`\`${name}\` is a package, so its entry cannot have \`defines\`, \`flags\` or \`exclude\``, {
        at: at(),
        hint: "those keys describe an ordinary library; a package is configured through its `features`",
      });
    const { project } = from;
    const wish: LibraryWish = {
      ...{
        name,
        entry,
        at,
        checkout,
        folder: realpathSync(folder),
        wantedBy: describePackage(project.manifest.package),
      },
      writer: project.manifest.package.name,
      isAskedFor: !checkout || this.workspace.members.includes(project),
    };
    checkConfined(wish);
    const flag = unsafeFlagAmong(entry.flags ?? []);
    const problem = flag && `its flag \`${flag}\` for \`${name}\` is not among those that are known to run no code`;
    if (from.checkout) this.trust.checkFlags(name, problem, from.checkout.what, at("flags"));
    return wish;
  }

  private async follow(from: LocalPackage, need: WrittenNeed): Promise<void> {
    const { name, entry } = need;
    const { project, checkout } = from;
    if (name === project.manifest.package.name)
      fail(`\`${name}\` is the project itself, so it cannot be a dependency`, {
        at: need.at(),
        hint: "remove this line",
      });
    if (checkout && !isPortableRegistry(entry.registry ?? DEFAULT_REGISTRY))
      fail(`${checkout.what} is refused: it names a folder as the registry of \`${name}\``, { at: need.at() });
    const isMember = this.workspace.members.includes(project);
    if (this.overridden.has(name) && !(isMember && entry.override)) return;
    const found = await (isOrdinaryLibrary(entry) ? this.findLibrary(from, need) : this.findPackage(from, need));
    if (!found) return;
    const other = this.packages.get(name) ?? this.wishes.get(name)?.[0];
    const folderOf = (each: typeof found): string => ("project" in each ? each.project.root : each.folder);
    if (other && folderOf(other) !== folderOf(found))
      fail(`\`${name}\` is wanted from both ${describeOrigin(other)} and ${describeOrigin(found)}`, {
        at: need.at(),
        notes: [other, found].flatMap((each) =>
          "project" in each ? [] : { message: `${each.wantedBy} wants ${describeOrigin(each)}` },
        ),
        hint: `a program holds one version of each package, so point both at one place, ${OVERRIDE_HINT}`,
      });
    if (other && "project" in other !== "project" in found)
      fail(`\`${name}\` is wanted both as a package and as an ordinary library`, {
        at: need.at(),
        hint: `${describeOrigin(found)} has a ${MANIFEST_FILE}, so its entries need no description`,
      });
    if ("project" in found) {
      if (!other) this.addPackage(name, found);
      if (isMember) this.trust.askedFor.add(name);
    } else {
      getOrCreate(this.wishes, name, () => []).push(found);
      this.declared.set(name, { label: `the ordinary library \`${name}\``, features: {}, needs: [] });
    }
  }

  private require({ project }: LocalPackage, { name, range, entry, target, isDev, at, ...use }: WrittenNeed): void {
    if (range === undefined) return;
    this.ranges.set(JSON.stringify([project.root, target, isDev, name]), {
      ...{ name, range, features: use.features, defaultFeatures: use.defaultFeatures, span: at() },
      registry: registrySetting(entry.registry, project.root, this.workspace.root),
      wantedBy: describePackage(project.manifest.package),
    });
  }

  /** Follows the entries that are on with these features, also of the packages that this finds. */
  private async followAll(active: ReadonlyMap<string, Active>): Promise<void> {
    for (const [name, from] of this.packages) {
      const isMember = this.workspace.members.includes(from.project);
      const declared = this.declared.get(name) ?? { features: {}, needs: [] };
      for (const need of needsWith(declared, active.get(name)?.features ?? [], isMember)) {
        if (need.isDev && !isMember) continue;
        this.require(from, need);
        if (this.followed.has(need.entry)) continue;
        this.followed.add(need.entry);
        await this.follow(from, need);
      }
    }
  }

  private checkCycles(): void {
    const needsOf = (name: string): WrittenNeed[] =>
      this.declared.get(name)?.needs.filter(({ isDev, entry }) => !isDev && this.followed.has(entry)) ?? [];
    const edges = new Map([...this.packages.keys()].map((name) => [name, needsOf(name).map((need) => need.name)]));
    for (const name of this.packages.keys()) {
      const cycle = shortestCycle(name, (each) => edges.get(each) ?? []);
      if (!cycle) continue;
      fail(`packages depend on each other: ${[...cycle, name].join(" -> ")}`, {
        at: needsOf(name)
          .find((need) => need.name === (cycle[1] ?? name))
          ?.at(),
        hint: "move what they share into a package of its own",
      });
    }
  }

  /**
   * Finds all that the workspace's features lead to, and returns whether that changed the packages or the requirements.
   * A registry's package may ask for a feature of a local one, so this runs again with the `released` packages.
   */
  async find(released: (name: string) => Declared | undefined = () => undefined): Promise<boolean> {
    const state = (): string => JSON.stringify([this.followed.size, [...this.ranges.values()]]);
    const start = state();
    for (let before: string | undefined; before !== state(); ) {
      before = state();
      await this.followAll(activateAll(this.workspace.members, (name) => this.declared.get(name) ?? released(name)));
    }
    if (state() !== start) this.checkCycles();
    return state() !== start;
  }
}
