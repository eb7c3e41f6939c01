// Generates the new files. Text is only cut and moved, so comments and formatting are kept. All code is wrapped in
// `namespace :: { }`, so that its qualified names do not change.
import { basename, dirname, relative } from "node:path";
import { changedMacro, type Directive, parseDefine } from "../../language/lex/directives.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { type Splice, spliced } from "../../support/splices.ts";
import { toBytes } from "../../support/text.ts";
import type { Conversion } from "./conversion.ts";
import { conditionsOf, linesOf, withCommentAbove } from "./lines.ts";
import { linkageOf } from "./linkage.ts";
import { macroHeadersOf } from "./macros.ts";
import type { NewPaths } from "./new-paths.ts";
import type { OldFile } from "./old-file.ts";
import type { Settings } from "./settings.ts";

/** A new file's text as a byte string, with the old ones that it was made from. */
export interface NewFile {
  text: string;
  header?: OldFile;
  source?: OldFile;
}

const insertion = (at: number, text: string): Splice => ({ start: at, end: at, text });

export class Rewriter {
  readonly files = new Map<string, NewFile>();
  private readonly definitions = new Map<string, string[]>();
  private readonly all: OldFile[];

  constructor(
    private readonly conversion: Conversion,
    private readonly paths: NewPaths,
    private readonly settings: Settings,
  ) {
    this.all = [...conversion.headers, ...conversion.sources];
    for (const line of this.all.flatMap(({ scan }) => scan.directives.filter(({ word }) => word === "define")))
      getOrCreate(this.definitions, changedMacro(line) ?? "", () => []).push(
        ...line.operands.slice(1).map(({ text }) => text),
      );
  }

  private quotedPath(from: string, header: OldFile): string {
    return `"${toBytes(relative(dirname(from), this.paths.headerPath(header)))}"`;
  }

  /** Rewrites the includes of headers that stay headers, to name their new paths. */
  private includeSplices(file: OldFile, path: string): Splice[] {
    return file.headerReferences.flatMap(({ target, operands }) => {
      const extent = { start: operands[0]?.start ?? 0, end: operands.at(-1)?.end ?? 0 };
      return target && !this.conversion.isUnit(target) ? { ...extent, text: this.quotedPath(path, target) } : [];
    });
  }

  /** The start of the outermost conditional around an offset, or of its line, with the comment above. */
  private outermostStart(file: OldFile, offset: number): number {
    return withCommentAbove(file, file.branchesAt(offset)[0]?.conditional.branches[0]?.opening.start ?? offset);
  }

  /**
   * An import replaces its `#include` in place if that comes before all code, and is under no `#if` that tests one of
   * the project's macros (which cannot affect imports). Otherwise the import goes to the top, unconditionally.
   */
  private importSplices(
    file: OldFile,
    self: OldFile | undefined,
  ): { splices: Splice[]; lines: Set<Directive>; codeStart?: number } {
    const first = file.scan.tokens[0];
    const codeStart = first && this.outermostStart(file, first.start);
    const [splices, hoisted]: [Splice[], string[]] = [[], []];
    const [lines, known] = [new Set<Directive>(), new Set([self])];
    for (const reference of file.includes) {
      const { directive, target } = reference;
      const branches = file.branchesAt(directive.start);
      const tested = conditionsOf(branches).flatMap(({ operands }) => operands);
      const staysPut =
        directive.start < (codeStart ?? file.text.length) && !tested.some(({ text }) => this.definitions.has(text));
      const units = this.conversion.importsFor(reference).filter((unit) => !known.has(unit));
      const imports = units.map((unit) => `#import ${toBytes(this.paths.unitName(unit))}\n`);
      if (!staysPut || branches.length === 0) for (const unit of units) known.add(unit);
      if (!staysPut) hoisted.push(...imports);
      const { start, end } = linesOf(file, directive);
      const isReplaced = target !== undefined && this.conversion.isUnit(target);
      if (isReplaced || (staysPut && units.length > 0)) lines.add(directive);
      const remark = isReplaced ? file.text.slice(reference.operands.at(-1)?.end, directive.end).trimEnd() : "";
      const text = staysPut ? imports.join("") : "";
      if (isReplaced)
        splices.push({ start, end, text: remark ? `${text ? text.trimEnd() + remark : remark.trim()}\n` : text });
      else if (text) splices.push(insertion(start, text));
    }
    const top = file.scan.directives.find((line) => !file.guard.includes(line));
    const at = Math.min(top ? this.outermostStart(file, top.start) : file.text.length, codeStart ?? file.text.length);
    return { splices: [insertion(at, hoisted.join("")), ...splices], lines, codeStart };
  }

  private definesOf(source: OldFile): string {
    return this.settings
      .definesOf(source)
      .map((define) => `#define ${parseDefine(define).definition}\n`)
      .join("");
  }

  private wrapped(file: OldFile, splices: Splice[], codeStart: number | undefined): string {
    if (codeStart === undefined) return spliced(file.text, splices);
    // `namespace :: {` comes after the imports that are inserted at the same offset, and before all other insertions.
    const [top, ...rest] = splices;
    return `${spliced(file.text, [...(top ? [top] : []), insertion(codeStart, "namespace :: {\n\n"), ...rest]).trimEnd()}\n\n} // namespace ::\n`;
  }

  private macroSplices(header: OldFile, includes: Splice[], imports: ReadonlySet<Directive>): Splice[] {
    const body = this.conversion.bodyOf(header);
    const isReferencedElsewhere = (name: string): boolean =>
      this.all.some((file) => file !== header && file !== body && file.identifiers.has(name));
    const isUsedHere = (name: string): boolean =>
      [header, body].some((file) => file?.scan.tokens.some(({ text }) => text === name));
    const headers = macroHeadersOf(header, {
      ...{ includes, imports },
      isWanted: (name) => isReferencedElsewhere(name) || !isUsedHere(name) || /(^|\/)include\//.test(header.name),
      isGuardTested: header.guard.some((line) => isReferencedElsewhere(changedMacro(line) ?? "")),
      namesIn: (name) => this.definitions.get(name) ?? [],
    });
    return headers.flatMap(({ at, blocks, text }, index) => {
      const path = `${this.paths.stemOf(header)}.macros${index > 0 ? index + 1 : ""}.h`;
      this.files.set(path, {
        header,
        text: `// The macros that ${toBytes(this.paths.unitName(header))} passes on to its importers.\n\n${text}`,
      });
      return [
        insertion(at, `#include "${toBytes(basename(path))}"\n`),
        ...blocks.map((block) => ({ start: block.start, end: block.end, text: "" })),
      ];
    });
  }

  addUnit(header: OldFile): void {
    const path = this.paths.headerPath(header);
    const includes = this.includeSplices(header, path);
    const { splices, lines, codeStart } = this.importSplices(header, header);
    const [top = insertion(0, ""), ...imports] = splices;
    for (const each of this.conversion.prerequisites.get(header) ?? [])
      top.text += `#include ${this.quotedPath(path, each)}\n`;
    const guard = header.guard.map((line) => ({ ...linesOf(header, line), text: "" }));
    const statics = linkageOf(header).dropped.map(({ start, end }) => ({
      start,
      end: header.text[end] === " " ? end + 1 : end,
      text: "",
    }));
    let text = this.wrapped(
      header,
      [top, ...imports, ...this.macroSplices(header, includes, lines), ...includes, ...guard, ...statics],
      codeStart,
    );
    const source = this.conversion.bodyOf(header);
    if (source) {
      const own = this.importSplices(source, header);
      text += `\n#body\n\n${this.definesOf(source)}${this.wrapped(source, [...own.splices, ...this.includeSplices(source, path)], own.codeStart)}`;
    }
    this.files.set(path, { text: text.includes('R"') ? text : text.replace(/\n{4,}/g, "\n\n\n"), header, source });
  }

  /** The `main` at the offset `weakAt` is made weak, so that a program's own `main` overrides it. */
  addSource(source: OldFile, path: string, weakAt?: number): void {
    const splices = [...this.importSplices(source, undefined).splices, ...this.includeSplices(source, path)];
    if (weakAt !== undefined) splices.push(insertion(weakAt, "__attribute__((weak)) "));
    this.files.set(path, { text: this.definesOf(source) + spliced(source.text, splices), source });
  }

  addHeader(header: OldFile): void {
    const path = this.paths.headerPath(header);
    const dropped = header.includes.flatMap(({ target, directive }) =>
      target && this.conversion.isUnit(target)
        ? {
            ...linesOf(header, directive),
            text: `// Who includes this header imports ${toBytes(this.paths.unitName(target))}.\n`,
          }
        : [],
    );
    this.files.set(path, { text: spliced(header.text, [...dropped, ...this.includeSplices(header, path)]), header });
  }
}
