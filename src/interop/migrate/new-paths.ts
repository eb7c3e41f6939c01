// Chooses each file's new path. A unit's path is a namespace, so it must be valid and not clash with a name in the
// code.

import { basename, dirname, extname } from "node:path";
import { nameProblem } from "../../language/unit-name.ts";
import { isSourceFile } from "../../project/discover.ts";
import { present } from "../../support/diagnostic.ts";
import { compareText } from "../../support/text.ts";
import type { Conversion } from "./conversion.ts";
import type { OldFile } from "./old-file.ts";
import type { Grouping, OldProgram } from "./programs.ts";

/** Globals of the C library that a project might be named like. */
const TAKEN =
  /^(time|log|random|index|link|signal|socket|select|system|clock|read|write|pipe|exp|stat|remove|bin|tests|posix)$/;

function legalName(text: string): string {
  const name = text.replace(/[^\p{XID_Continue}]+/gu, "_").replace(/^(?![\p{XID_Start}_])/u, "_");
  return nameProblem(`a::${name}`) ? `${name}_` : name;
}

/** The namespace of all units: the project's name, changed if the code already uses that identifier. */
export function rootNameFor(project: string, files: readonly OldFile[]): string {
  const base = legalName(project);
  const isFree = (name: string): boolean =>
    !nameProblem(name) && !TAKEN.test(name) && !files.some(({ identifiers }) => identifiers.has(name));
  let name = [base, `lib${base}`].find(isFree) ?? `${base}_units`;
  while (!isFree(name)) name += "_";
  return name;
}

export class NewPaths {
  /** The paths of headers and shared sources, without extension. They do not depend on which become units. */
  private readonly stems = new Map<OldFile, string>();
  private readonly taken = new Set<string>();

  constructor(
    private readonly rootName: string,
    private readonly conversion: Conversion,
    private readonly grouping: Grouping,
  ) {
    const files = [...conversion.headers, ...grouping.shared];
    for (const header of conversion.pairs.keys()) if (conversion.headers.has(header)) this.place(header);
    for (const [header, source] of conversion.pairs)
      if (this.stems.has(header)) this.stems.set(source, present(this.stems.get(header), header.name));
    for (const file of files.toSorted((left, right) => compareText(left.name, right.name)))
      if (!this.stems.has(file)) this.place(file);
  }

  private place(file: OldFile): void {
    const isForTests = this.grouping.forTests.has(file);
    const folders = dirname(file.name)
      .split("/")
      .filter((name) => !/^(\.|src|source|sources|include|inc)$/.test(name) && !(isForTests && /^tests?$/.test(name)));
    const own = folders.map(legalName).filter((name, index, all) => name !== all[index - 1]);
    if (own[0] !== undefined && [own[0], `lib${own[0]}`, `${own[0]}_units`].includes(this.rootName)) own.shift();
    const wanted = [
      isForTests ? "tests/support" : `src/${this.rootName}`,
      ...own,
      legalName(basename(file.name, extname(file.name))),
    ].join("/");
    // A folder with a `main` in it would be a program.
    let stem = wanted.replace(/\/main$/, "/main_");
    for (let number = 2; this.taken.has(stem.toLowerCase()); number++) stem = `${wanted}_${number}`;
    this.taken.add(stem.toLowerCase());
    this.stems.set(file, stem);
  }

  stemOf(file: OldFile): string {
    return present(this.stems.get(file), file.name);
  }

  unitName(header: OldFile): string {
    return this.stemOf(header)
      .replace(/^src\//, "")
      .replaceAll("/", "::");
  }

  /** A header's new path, unit or not. An included source is renamed to `.inc`, so that lev does not compile it. */
  headerPath(header: OldFile): string {
    return (
      this.stemOf(header) +
      (this.conversion.isUnit(header) ? ".cppl" : isSourceFile(header.path) ? ".inc" : extname(header.path))
    );
  }

  sourcePath(source: OldFile): string {
    return this.stemOf(source) + extname(source.path);
  }

  /** The program's own sources, each with its path. */
  programPaths({ name, isTest, entry, own }: OldProgram, packageName: string): [OldFile, string][] {
    const base = `${isTest ? "tests" : "src/bin"}/${name.replace(/^support$/, "support_").replace(/[/\\]/g, "_")}`;
    if (own.length === 0)
      return [[entry, `${!isTest && name === packageName ? "src/main" : base}${extname(entry.path)}`]];
    const isClashing = (file: OldFile): boolean =>
      /^main\.\w+$/.test(basename(file.path)) ||
      own.some((other) => other !== file && basename(other.path) === basename(file.path));
    const others = own.map((file): [OldFile, string] => [
      file,
      `${base}/${isClashing(file) ? `_${file.name.replaceAll("/", "_")}` : basename(file.path)}`,
    ]);
    return [[entry, `${base}/main${extname(entry.path)}`], ...others];
  }
}
