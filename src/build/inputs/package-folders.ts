// Gives each package its own include folders, so that two packages can both have a `config.h`.
//
// A package's own sources are compiled with its folders first, then those of its dependencies. But its declarations are
// also read in its importers' translation units, under the importers' flags:
//
//   Left:  #include "config.h"    // means Left/include/config.h
//   app:   #import Left           // is compiled with -Iapp/include, which has a config.h too
//
// Where an importer would find another file, lev writes the path into the generated header. Where that include stands in
// one of the package's legacy headers, compiles get a copy of that header with the path written in; see header-copies.ts.
import { join } from "node:path";
import type { Package } from "../../project/package.ts";
import { postOrder } from "../../project/traversal.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { valuesOf } from "../../toolchain/flags.ts";
import type { FileHashes } from "../actions/file-hashes.ts";
import type { BuildPaths } from "../paths.ts";
import { type HeaderNames, includeFoldersIn } from "./include-path.ts";

/** Paths here are absolute, but for the results of `nameOf`. */
export class PackageFolders {
  /** Changes with the folders of each package, and with the ambiguous names. */
  readonly key: ActionKey;
  /** For each dependency, the names that mean another file in some compile. */
  readonly ambiguous = new Map<Package, Set<string>>();
  private readonly folders = new Map<Package, string[]>();

  /** `common` are the flags that all packages get. */
  constructor(
    private readonly paths: BuildPaths,
    private readonly hashes: FileHashes,
    readonly headerNames: HeaderNames,
    private readonly common: readonly string[],
  ) {
    const { packages } = paths.request;
    for (const owner of packages.slice(1)) this.ambiguous.set(owner, this.ambiguousNames(owner));
    this.key = actionKey(
      packages.flatMap((each) =>
        this.foldersOf(each).map((folder) => [each !== paths.project && each.name, this.nameOf(folder)]),
      ),
      [...this.ambiguous].flatMap(([{ name }, names]) => [...names].map((each) => [name, each])),
    );
  }

  /** A package's own folders, and then those of its dependencies, the direct ones first. */
  foldersOf(owner: Package): string[] {
    return getOrCreate(this.folders, owner, () => {
      const { request, project } = this.paths;
      const named = (names: readonly string[]): Package[] =>
        request.packages.filter(({ name }) => names.includes(name));
      const direct = named([...owner.dependencies, ...(owner === project ? owner.devDependencies : [])]);
      const all = owner === project ? request.packages : postOrder(direct, (each) => named(each.dependencies));
      const theirs = [...direct, ...all].flatMap((each) => (each === owner ? [] : each.includeDirs));
      // The folders in the project's flags are its own too.
      const flagged = owner === project && theirs.length > 0 ? valuesOf(request.toolchain.flags, /^-I/) : [];
      return [...new Set([...owner.includeDirs, ...flagged.map((each) => this.hashes.absolute(each)), ...theirs])];
    });
  }

  /** The file that a package means by a name, if another package's compile could find a different one. */
  ambiguousHeader(owner: Package, name: string): string | undefined {
    return this.ambiguous.get(owner)?.has(name) ? this.find(this.foldersOf(owner), name) : undefined;
  }

  private find(folders: readonly string[], name: string): string | undefined {
    const folder = folders.find((each) => this.headerNames.in(each).has(name));
    return folder && join(folder, name);
  }

  differ(one: string, other: string): boolean {
    return one !== other && this.hashes.input(one) !== this.hashes.input(other);
  }

  private ambiguousNames(owner: Package): Set<string> {
    const own = this.foldersOf(owner);
    if (own.length === 0) return new Set();
    const absolute = (folders: string[]): string[] => folders.map((each) => this.hashes.absolute(each));
    const [first, last] = [absolute(valuesOf(this.common, /^-iquote/)), absolute(includeFoldersIn(this.common))];
    const searches = this.paths.request.packages
      .map((each) => this.foldersOf(each))
      .filter((folders) => own.every((folder) => folders.includes(folder)))
      .map((folders) => [...first, ...folders, ...last]);
    const isAmbiguous = (name: string): boolean => {
      const meant = this.find(own, name) ?? "";
      return searches.some((folders) => this.differ(meant, this.find(folders, name) ?? meant));
    };
    return new Set(own.flatMap((folder) => [...this.headerNames.in(folder)]).filter(isAmbiguous));
  }

  /** The name that the compiler gets for a file or folder of any package. */
  nameOf(path: string): string {
    const { request, project } = this.paths;
    const holder = request.packages.findLast(({ root }) => path === root || path.startsWith(`${root}/`));
    return this.paths.pathIn(holder ?? project, path);
  }
}
