// Copies of those legacy headers of dependencies that would mean something else in an importer's translation unit:
//
//   Left/include/api.h:     #include <config.h>   // the importer's flags would find another config.h
//   Left/include/config.h:  #ifndef CONFIG_H      // another package's config.h has the same guard
//
// The copies are among the generated files. For each include folder with a copied header, lev puts another folder before
// it in the search path, with a header of the same name that includes the copy. Most projects need no copies.
import { realpathSync } from "node:fs";
import { basename, dirname, join, normalize, relative } from "node:path";
import { clashesWith, copyOfHeader, type HeaderCopyOptions, readHeader } from "../../language/emit/header-copy.ts";
import { type HeaderName, headerName } from "../../language/lex/directives.ts";
import type { Scan } from "../../language/scan.ts";
import { isHeaderFile } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { isFile, readIfExists } from "../../support/files.ts";
import { type ActionKey, actionKey } from "../../support/hash.ts";
import { bytesToBuffer } from "../../support/text.ts";
import type { FileHashes } from "../actions/file-hashes.ts";
import type { BuildPaths } from "../paths.ts";
import type { PackageFolders } from "./package-folders.ts";

interface Copy extends Pick<HeaderCopyOptions, "clashes"> {
  owner: Package;
  /** In the folder of the generated files. */
  name: string;
}

/** A macro that is defined only where a package's own sources are compiled. */
function ownerMacro({ name }: Package): string {
  return `LEV_PACKAGE_${actionKey(name)}`;
}

/**
 * Defined for a source that is not lowered. Its quoted includes find the original headers in its own folder, so it must
 * not get the copies as well.
 */
const DIRECT_MACRO = "LEV_DIRECT";

export class HeaderCopies {
  readonly key: ActionKey;
  /** By the absolute path of the original. */
  private readonly copies = new Map<string, Copy>();
  private readonly originals = new Map<string, string>();
  private readonly flags = new Map<Package, string[]>();
  private readonly scans = new Map<string, Scan | undefined>();

  /** Writes the copies. */
  constructor(
    private readonly paths: BuildPaths,
    private readonly hashes: FileHashes,
    private readonly folders: PackageFolders,
  ) {
    const { packages } = paths.request;
    const dependencies = packages.slice(1);
    const byName = Map.groupBy(
      dependencies.length > 0
        ? packages.flatMap((owner) => this.headersOf(owner).map((path) => ({ owner, path })))
        : [],
      ({ path }) => basename(path),
    );
    for (const sameNamed of byName.values()) {
      for (const { owner, path } of sameNamed.filter((each) => each.owner !== paths.project)) {
        const others = sameNamed.filter((each) => each.owner !== owner && folders.differ(path, each.path));
        if (isHeaderFile(path) && others.some((other) => clashesWith(this.scanOf(path), this.scanOf(other.path))))
          this.addCopy(owner, path, true);
      }
    }
    for (const owner of dependencies) this.copyIncluders(owner);
    this.key = actionKey([...this.copies.values()].map(({ name, clashes }) => [name, clashes]));
    for (const [path, copy] of this.copies) this.writeCopy(path, copy);
  }

  /** The path by which a generated file includes this file, or its copy. */
  private pathOf(path: string): string {
    return this.copies.get(path)?.name ?? this.paths.fromGenerated(this.folders.nameOf(path));
  }

  /** The path that a generated file must give for a header that `includer` names, if the name alone would not do. */
  locate(owner: Package, includer: string, { name, quoted }: HeaderName): string | undefined {
    if (name.startsWith("/")) return undefined;
    const beside = `${dirname(includer)}/${name}`;
    if (quoted && isFile(beside)) return this.pathOf(name.includes("..") ? realpathSync(beside) : normalize(beside));
    const ambiguous = this.folders.ambiguousHeader(owner, name);
    return ambiguous && this.pathOf(ambiguous);
  }

  /** The header that a file which the compiler has read is a copy of, or else that file. */
  originalOf(path: string): string {
    return this.originals.get(path) ?? path;
  }

  private hasCopies(owner: Package): boolean {
    return this.copies.values().some((copy) => copy.owner === owner);
  }

  /** The include folders of a package's compiles, with all that makes the compiler find the copies. */
  includeFlagsOf(owner: Package): string[] {
    return getOrCreate(this.flags, owner, () => {
      const folders = this.folders
        .foldersOf(owner)
        .flatMap((each) => [...this.forwarding(each), this.folders.nameOf(each)]);
      if (this.copies.size > 0) folders.push(this.paths.generated);
      return [...folders.map((folder) => `-I${folder}`), ...(this.hasCopies(owner) ? [`-D${ownerMacro(owner)}`] : [])];
    });
  }

  /** The further flags for a source that is compiled without lowering. */
  directFlagsOf(owner: Package): string[] {
    return this.hasCopies(owner) ? [`-D${DIRECT_MACRO}`] : [];
  }

  private headersOf({ headers, includeDirs }: Package): string[] {
    const listed = includeDirs.flatMap((folder) =>
      [...this.folders.headerNames.in(folder)].map((name) => join(folder, name)),
    );
    return [...new Set([...headers, ...listed])];
  }

  private scanOf(path: string): Scan | undefined {
    return getOrCreate(this.scans, path, () => {
      // Hashing it first lets a compile notice that it was saved after it was copied.
      this.hashes.input(this.folders.nameOf(path));
      const content = isFile(path) ? readIfExists(path) : undefined;
      return content && readHeader(path, content);
    });
  }

  private addCopy(owner: Package, path: string, clashes: boolean): void {
    const name = `${actionKey(owner.name, relative(owner.root, path))}.lev.copy`;
    this.copies.set(path, { owner, name, clashes });
    this.originals.set(`${this.paths.generated}/${name}`, this.folders.nameOf(path));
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

  private writeCopy(path: string, { owner, name, clashes }: Copy): void {
    const locate = (header: HeaderName): string | undefined => {
      const found = this.besideOf(path, header) ?? this.folders.ambiguousHeader(owner, header.name);
      return found && this.pathOf(found);
    };
    const scanned = this.scanOf(path);
    if (scanned)
      this.hashes.write(
        `${this.paths.generated}/${name}`,
        bytesToBuffer(
          copyOfHeader(scanned, { path: this.folders.nameOf(path), clashes, ownerMacro: ownerMacro(owner), locate }),
        ),
      );
  }

  /** A folder to search before this one, in which each copied header's name leads to the copy. */
  private forwarding(folder: string): string[] {
    const copied = [...this.copies].filter(([path]) => path.startsWith(`${folder}/`));
    if (copied.length === 0) return [];
    const forwarding = this.paths.workPath("include", actionKey(this.folders.nameOf(folder), this.key));
    for (const [path, { name, owner }] of copied) {
      const lines = [
        `#if defined ${DIRECT_MACRO} && defined ${ownerMacro(owner)}`,
        `#include <${this.paths.fromGenerated(this.folders.nameOf(path))}>`,
        `#else\n#include <${name}>\n#endif\n`,
      ];
      this.hashes.write(`${forwarding}/${relative(folder, path)}`, lines.join("\n"));
    }
    return [forwarding];
  }
}
