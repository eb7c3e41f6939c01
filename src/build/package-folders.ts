// Gives each package its own include folders, so that two packages can both have a `config.h`.
//
// A package's own sources are compiled with its folders first, then those of its dependencies. But its declarations are
// also read in its importers' translation units, under the importers' flags:
//
//   Left:  #include "config.h"    // means Left/include/config.h
//   app:   #import Left           // is compiled with -Iapp/include, which has a config.h too
//
// Where an importer would find another file, lev writes the path into the generated header. Where that include stands in
// one of the package's legacy headers, compiles get a copy of that header with the path written in.
import { basename, dirname, join, relative } from "node:path";
import { clashesWith, copyOfHeader, type HeaderCopyOptions, readHeader } from "../language/emit/header-copy.ts";
import { type HeaderName, headerName } from "../language/lex/directives.ts";
import type { Scan } from "../language/scan.ts";
import { isHeaderFile } from "../project/discover.ts";
import type { Package } from "../project/package.ts";
import { postOrder } from "../project/traversal.ts";
import { remembered } from "../support/concurrency.ts";
import { isFile, readIfExists, writeFile } from "../support/files.ts";
import { type ActionKey, actionKey, hashContent } from "../support/hash.ts";
import { bytesToBuffer } from "../support/text.ts";
import { valuesOf } from "../toolchain/flags.ts";
import { includeFoldersIn } from "./include-path.ts";
import type { Session } from "./session.ts";

type Context = Pick<
  Session,
  "request" | "project" | "hashes" | "generated" | "workPath" | "pathIn" | "fromGenerated" | "headerNames"
>;

interface Copy extends Pick<HeaderCopyOptions, "clashes"> {
  owner: Package;
  /** In the folder of the generated files. */
  name: string;
}

/** Paths here are absolute, but for those in flags and include lines. */
export class PackageFolders {
  /** Changes with the folders of each package, and with the copies. */
  readonly key: ActionKey;
  /** For each dependency, the names that mean another file in some compile. */
  private readonly ambiguous = new Map<Package, Set<string>>();
  private readonly copies = new Map<string, Copy>();
  private readonly originals = new Map<string, string>();
  private readonly folders = new Map<Package, string[]>();
  private readonly flags = new Map<Package, string[]>();
  private readonly scans = new Map<string, Scan | undefined>();

  /** `common` are the flags that all packages get. */
  constructor(
    private readonly context: Context,
    private readonly common: readonly string[],
  ) {
    const { packages } = context.request;
    const dependencies = packages.filter((each) => each !== context.project);
    for (const owner of dependencies) this.ambiguous.set(owner, this.ambiguousNames(owner));
    const byName = Map.groupBy(
      dependencies.length > 0
        ? packages.flatMap((owner) => this.headersOf(owner).map((path) => ({ owner, path })))
        : [],
      ({ path }) => basename(path),
    );
    for (const namesakes of byName.values()) {
      for (const { owner, path } of namesakes.filter((each) => each.owner !== context.project)) {
        const others = namesakes.filter((each) => each.owner !== owner && this.differ(path, each.path));
        if (isHeaderFile(path) && others.some((other) => clashesWith(this.scanOf(path), this.scanOf(other.path))))
          this.addCopy(owner, path, true);
      }
    }
    for (const owner of dependencies) this.copyIncluders(owner);
    this.key = actionKey(
      packages.flatMap((each) =>
        this.foldersOf(each).map((folder) => [each !== context.project && each.name, this.nameOf(folder)]),
      ),
      [...this.ambiguous].flatMap(([{ name }, names]) => [...names].map((each) => [name, each])),
      [...this.copies.values()].map(({ name, clashes }) => [name, clashes]),
    );
    for (const [path, copy] of this.copies) this.writeCopy(path, copy);
  }

  /** A package's own folders, and then those of its dependencies, the direct ones first. */
  foldersOf(owner: Package): string[] {
    return remembered(this.folders, owner, () => {
      const { request, project, hashes } = this.context;
      const named = (names: readonly string[]): Package[] =>
        request.packages.filter(({ name }) => names.includes(name));
      const direct = named([...owner.dependencies, ...(owner === project ? owner.devDependencies : [])]);
      const all = owner === project ? request.packages : postOrder(direct, (each) => named(each.dependencies));
      const theirs = [...direct, ...all].flatMap((each) => (each === owner ? [] : each.includeDirs));
      // The folders in the project's flags are its own too.
      const flagged = owner === project && theirs.length > 0 ? valuesOf(request.toolchain.flags, /^-I/) : [];
      return [...new Set([...owner.includeDirs, ...flagged.map((each) => hashes.absolute(each)), ...theirs])];
    });
  }

  flagsOf(owner: Package): string[] {
    return remembered(this.flags, owner, () => {
      const folders = this.foldersOf(owner).flatMap((folder) => [...this.forwarding(folder), this.nameOf(folder)]);
      return [...folders, ...(this.copies.size > 0 ? [this.context.generated] : [])].map((folder) => `-I${folder}`);
    });
  }

  /** The path by which a generated file includes this file, or its copy. */
  pathOf(path: string): string {
    return this.copies.get(path)?.name ?? this.context.fromGenerated(this.nameOf(path));
  }

  /** The same for what a package's include folders have under a name, if other packages' compiles could miss that. */
  locate(owner: Package, { name }: HeaderName): string | undefined {
    const path = this.ambiguous.get(owner)?.has(name) ? this.find(this.foldersOf(owner), name) : undefined;
    return path && this.pathOf(path);
  }

  /** The header that a file which the compiler has read is a copy of, or else that file. */
  originalOf(path: string): string {
    return this.originals.get(path) ?? path;
  }

  private find(folders: readonly string[], name: string): string | undefined {
    const folder = folders.find((each) => this.context.headerNames.in(each).has(name));
    return folder && join(folder, name);
  }

  private differ(one: string, other: string): boolean {
    return one !== other && this.context.hashes.input(one) !== this.context.hashes.input(other);
  }

  private ambiguousNames(owner: Package): Set<string> {
    const { request, hashes, headerNames } = this.context;
    const own = this.foldersOf(owner);
    if (own.length === 0) return new Set();
    const absolute = (folders: string[]): string[] => folders.map((each) => hashes.absolute(each));
    const [first, last] = [absolute(valuesOf(this.common, /^-iquote/)), absolute(includeFoldersIn(this.common))];
    const searches = request.packages
      .map((each) => this.foldersOf(each))
      .filter((folders) => own.every((folder) => folders.includes(folder)))
      .map((folders) => [...first, ...folders, ...last]);
    const isAmbiguous = (name: string): boolean => {
      const meant = this.find(own, name) ?? "";
      return searches.some((folders) => this.differ(meant, this.find(folders, name) ?? meant));
    };
    return new Set(own.flatMap((folder) => [...headerNames.in(folder)]).filter(isAmbiguous));
  }

  private headersOf({ headers, includeDirs }: Package): string[] {
    const listed = includeDirs.flatMap((folder) =>
      [...this.context.headerNames.in(folder)].map((name) => join(folder, name)),
    );
    return [...new Set([...headers, ...listed])];
  }

  private scanOf(path: string): Scan | undefined {
    return remembered(this.scans, path, () => {
      // Hashing it first lets a compile notice that it was saved after it was copied.
      this.context.hashes.input(this.nameOf(path));
      const content = isFile(path) ? readIfExists(path) : undefined;
      return content && readHeader(path, content);
    });
  }

  /** The name that the compiler gets for a file or folder of any package. */
  private nameOf(path: string): string {
    const { request, project } = this.context;
    const holder = request.packages.findLast(({ root }) => path === root || path.startsWith(`${root}/`));
    return this.context.pathIn(holder ?? project, path);
  }

  private addCopy(owner: Package, path: string, clashes: boolean): void {
    const name = `${actionKey(owner.name, relative(owner.root, path))}.lev.copy`;
    this.copies.set(path, { owner, name, clashes });
    this.originals.set(`${this.context.generated}/${name}`, this.nameOf(path));
  }

  private besideOf(includer: string, { name, quoted }: HeaderName): string | undefined {
    const path = join(dirname(includer), name);
    return quoted && !name.startsWith("/") && isFile(path) ? path : undefined;
  }

  /** Copies the headers that include an ambiguous name, and those that would find a copied header beside them. */
  private copyIncluders(owner: Package): void {
    const ambiguous = this.ambiguous.get(owner) ?? new Set();
    if (ambiguous.size === 0 && !this.copies.values().some((copy) => copy.owner === owner)) return;
    const needsCopy = (path: string): boolean =>
      (this.scanOf(path)?.directives ?? []).some(({ word, operands }) => {
        const header = word === "include" ? headerName(operands) : undefined;
        const beside = header && this.besideOf(path, header);
        return beside ? this.copies.has(beside) : header !== undefined && ambiguous.has(header.name);
      });
    const headers = this.headersOf(owner).filter((path) => isHeaderFile(path) || !basename(path).includes("."));
    for (let before = -1; before !== this.copies.size; ) {
      before = this.copies.size;
      for (const path of headers) if (!this.copies.has(path) && needsCopy(path)) this.addCopy(owner, path, false);
    }
  }

  private write(path: string, text: string): void {
    const { hashes } = this.context;
    const content = bytesToBuffer(text);
    if (hashes.output(path) !== hashContent(content)) writeFile(hashes.absolute(path), content);
  }

  private writeCopy(path: string, { owner, name, clashes }: Copy): void {
    const locate = (header: HeaderName): string | undefined => {
      const beside = this.besideOf(path, header);
      return beside ? this.pathOf(beside) : this.locate(owner, header);
    };
    const scanned = this.scanOf(path);
    if (scanned)
      this.write(
        `${this.context.generated}/${name}`,
        copyOfHeader(scanned, { path: this.nameOf(path), clashes, locate }),
      );
  }

  /** A folder to search before this one, in which each copied header's name leads to the copy. */
  private forwarding(folder: string): string[] {
    const copied = [...this.copies].filter(([path]) => path.startsWith(`${folder}/`));
    if (copied.length === 0) return [];
    const forwarding = this.context.workPath("include", actionKey(this.nameOf(folder), this.key));
    for (const [path, { name }] of copied)
      this.write(`${forwarding}/${relative(folder, path)}`, `#include <${name}>\n`);
    return [forwarding];
  }
}
