// Copies of those legacy headers of dependencies that would mean something else in an importer's translation unit:
//
//   Left/include/api.h:     #include <config.h>   // the importer's flags would find another config.h
//   Left/include/config.h:  #ifndef CONFIG_H      // another package's config.h has the same guard
//
// A copy lies among the generated files. Each include folder that has a copied header gets a folder before it, in which
// that header's name leads to the copy. With no names in common between packages there are no copies.
import { basename, dirname, join, relative } from "node:path";
import { clashesWith, copyOfHeader, type HeaderCopyOptions, readHeader } from "../language/emit/header-copy.ts";
import { type HeaderName, headerName } from "../language/lex/directives.ts";
import type { Scan } from "../language/scan.ts";
import { isHeaderFile } from "../project/discover.ts";
import type { Package } from "../project/package.ts";
import { getOrCreate } from "../support/concurrency.ts";
import { isFile, readIfExists, writeFile } from "../support/files.ts";
import { type ActionKey, actionKey, hashContent } from "../support/hash.ts";
import { bytesToBuffer, toBytes } from "../support/text.ts";

import type { Context, PackageFolders } from "./package-folders.ts";

interface Copy extends Pick<HeaderCopyOptions, "clashes"> {
  owner: Package;
  /** In the folder of the generated files. */
  name: string;
}

/** A macro that is defined only where a package's own sources are compiled. */
function ownerMacro({ name }: Package): string {
  return `LEV_PACKAGE_${actionKey(name)}`;
}

/** Defined for a source that the compiler takes as it is. That finds the originals beside it, and must not get both. */
const DIRECT_MACRO = "LEV_DIRECT";

export class HeaderCopies {
  readonly key: ActionKey;
  /** By the absolute path of the original. */
  private readonly copies = new Map<string, Copy>();
  private readonly originals = new Map<string, string>();
  private readonly scans = new Map<string, Scan | undefined>();

  constructor(
    private readonly context: Context,
    private readonly folders: PackageFolders,
  ) {
    const { packages } = context.request;
    const dependencies = packages.filter((each) => each !== context.project);
    const byName = Map.groupBy(
      dependencies.length > 0
        ? packages.flatMap((owner) => this.headersOf(owner).map((path) => ({ owner, path })))
        : [],
      ({ path }) => basename(path),
    );
    for (const namesakes of byName.values()) {
      for (const { owner, path } of namesakes.filter((each) => each.owner !== context.project)) {
        const others = namesakes.filter((each) => each.owner !== owner && folders.differ(path, each.path));
        if (isHeaderFile(path) && others.some((other) => clashesWith(this.scanOf(path), this.scanOf(other.path))))
          this.addCopy(owner, path, true);
      }
    }
    for (const owner of dependencies) this.copyIncluders(owner);
    this.key = actionKey([...this.copies.values()].map(({ name, clashes }) => [name, clashes]));
  }

  write(): void {
    for (const [path, copy] of this.copies) this.writeCopy(path, copy);
  }

  /** The file name of a header's copy, if it has one. */
  nameOf(path: string): string | undefined {
    return this.copies.get(path)?.name;
  }

  /** The header that a file which the compiler has read is a copy of, or else that file. */
  originalOf(path: string): string {
    return this.originals.get(path) ?? path;
  }

  private hasCopies(owner: Package): boolean {
    return this.copies.values().some((copy) => copy.owner === owner);
  }

  flagsOf(owner: Package): string[] {
    if (this.copies.size === 0) return [];
    return [`-I${this.context.generated}`, ...(this.hasCopies(owner) ? [`-D${ownerMacro(owner)}`] : [])];
  }

  /** What a source that the compiler takes as it is needs beyond those. */
  directFlagsOf(owner: Package): string[] {
    return this.hasCopies(owner) ? [`-D${DIRECT_MACRO}`] : [];
  }

  private headersOf({ headers, includeDirs }: Package): string[] {
    const listed = includeDirs.flatMap((folder) =>
      [...this.context.headerNames.in(folder)].map((name) => join(folder, name)),
    );
    return [...new Set([...headers, ...listed])];
  }

  private scanOf(path: string): Scan | undefined {
    return getOrCreate(this.scans, path, () => {
      // Hashing it first lets a compile notice that it was saved after it was copied.
      this.context.hashes.input(this.folders.nameOf(path));
      const content = isFile(path) ? readIfExists(path) : undefined;
      return content && readHeader(path, content);
    });
  }

  private addCopy(owner: Package, path: string, clashes: boolean): void {
    const name = `${actionKey(owner.name, relative(owner.root, path))}.lev.copy`;
    this.copies.set(path, { owner, name, clashes });
    this.originals.set(`${this.context.generated}/${name}`, this.folders.nameOf(path));
  }

  private besideOf(includer: string, { name, quoted }: HeaderName): string | undefined {
    const path = join(dirname(includer), name);
    return quoted && !name.startsWith("/") && isFile(path) ? path : undefined;
  }

  /** Copies the headers that include an ambiguous name, and those that would find a copied header beside them. */
  private copyIncluders(owner: Package): void {
    const ambiguous = this.folders.ambiguous.get(owner) ?? new Set();
    if (ambiguous.size === 0 && !this.hasCopies(owner)) return;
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

  private writeFile(path: string, text: string): void {
    const { hashes } = this.context;
    const content = bytesToBuffer(text);
    if (hashes.output(path) !== hashContent(content)) writeFile(hashes.absolute(path), content);
  }

  private writeCopy(path: string, { owner, name, clashes }: Copy): void {
    const locate = (header: HeaderName): string | undefined => {
      const beside = this.besideOf(path, header);
      return beside ? this.folders.pathOf(beside) : this.folders.locate(owner, header);
    };
    const scanned = this.scanOf(path);
    if (scanned)
      this.writeFile(
        `${this.context.generated}/${name}`,
        copyOfHeader(scanned, { path: this.folders.nameOf(path), clashes, ownerMacro: ownerMacro(owner), locate }),
      );
  }

  /** A folder to search before this one, in which each copied header's name leads to the copy. */
  forwarding(folder: string): string[] {
    const copied = [...this.copies].filter(([path]) => path.startsWith(`${folder}/`));
    if (copied.length === 0) return [];
    const forwarding = this.context.workPath("include", actionKey(this.folders.nameOf(folder), this.key));
    for (const [path, { name, owner }] of copied) {
      const lines = [
        `#if defined ${DIRECT_MACRO} && defined ${ownerMacro(owner)}`,
        `#include <${this.context.fromGenerated(this.folders.nameOf(path))}>`,
        `#else\n#include <${name}>\n#endif\n`,
      ];
      this.writeFile(`${forwarding}/${relative(folder, path)}`, toBytes(lines.join("\n")));
    }
    return [forwarding];
  }
}
