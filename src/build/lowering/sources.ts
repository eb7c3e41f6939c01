import { readFileSync, statSync } from "node:fs";
import { type HeaderName, headerName, parseDefine } from "../../language/lex/directives.ts";
import { importedModule } from "../../language/lex/module-lines.ts";
import { isStandardInclude } from "../../language/lex/standard-headers.ts";
import { directivesOnlyOf } from "../../language/preprocess/directives-only.ts";
import { mentionsAssemblerInput } from "../../language/preprocess/lookups.ts";
import { hasConditionalImports, readImportSection, type Scan, scan, usesLevSyntax } from "../../language/scan.ts";
import { checkUnitSize, Source } from "../../language/source.ts";
import type { SourceFile } from "../../project/discover.ts";
import type { Package } from "../../project/package.ts";
import { getOrCreate } from "../../support/concurrency.ts";
import { hashContent } from "../../support/hash.ts";
import { observe } from "../../support/observed.ts";
import { bytesToBuffer, decodeText, fromBytes } from "../../support/text.ts";
import { isCFile } from "../../toolchain/c.ts";
import type { Session } from "../session.ts";
import type { ModuleLines, ScanRecord } from "./records.ts";

/** A source was saved between two looks at it. The build starts over, so that it sees one version throughout. */
export class SourceChanged extends Error {}

/** Scans hold every token, so only this much source text is kept scanned for the lowering that follows. */
const MAX_KEPT_BYTES = 500_000;

function moduleLinesOf({ directives, branchOf, source }: Scan, isDirect: boolean): ModuleLines | undefined {
  const lines = directives.filter(({ isModuleLine, kind }) => isModuleLine && (isDirect || kind !== "include"));
  const declarations = lines.filter(({ kind }) => kind === "module-declaration");
  const first =
    declarations.find(({ word, operands }) => word === "module" && operands.length > 0) ?? declarations[0] ?? lines[0];
  if (!first) return undefined;
  if (declarations.length > 0 && !isDirect) {
    source.fail(first, "a file cannot be both a unit and a part of a C++20 module", {
      hint: "a module is a .cppm file with no `#import` and no `namespace ::`; units can `import` it",
    });
  }
  const imports = lines.filter(({ word }) => word === "import");
  return {
    span: source.span(first),
    isModuleUnit: declarations.length > 0,
    imports: imports.map((line) => ({
      name: fromBytes(importedModule(line)),
      span: source.span(line),
      isCertain: !branchOf.has(line),
    })),
    headers: lines.flatMap(({ kind, operands }) => (kind === "include" ? (headerName(operands) ?? []) : [])),
  };
}

function recordOf(scanned: Scan, file: SourceFile): Omit<ScanRecord, "hash"> {
  const { tokens, directives, branches, source } = scanned;
  const notDead = new Set(branches.filter((branch) => branch.certain !== false).map((branch) => branch.number));
  const reading = directives.filter(({ kind, word }) => kind === "include" || word === "embed");
  const isDirect = file.role === "legacy" && (isCFile(file.path) || !usesLevSyntax(scanned));
  const isGlobal =
    file.role === "legacy" ||
    tokens.some(
      ({ text }, index) => text === "namespace" && tokens[index + 1]?.text === "::" && tokens[index + 2]?.text === "{",
    );
  return {
    code: isGlobal ? "global" : tokens.length > 0 ? "own" : "none",
    modules: isCFile(file.path) ? undefined : moduleLinesOf(scanned, isDirect),
    bytes: source.text.length,
    directivesOnly: directivesOnlyOf(scanned),
    importSection: hasConditionalImports(scanned) ? undefined : readImportSection(scanned, notDead),
    headers: reading.flatMap(({ operands }) => headerName(operands) ?? []).filter((each) => !isStandardInclude(each)),
    embeds: reading.some(({ word }) => word === "embed") || undefined,
    mentionsAssemblerInput: mentionsAssemblerInput(source.text) || undefined,
    isDirect,
    mentionsMain: tokens.some(
      ({ text }, index) => text === "main" && /^(int|auto)$/.test(tokens[index - 1]?.text ?? ""),
    ),
  };
}

/** One source file, as it was when this build first looked at it. */
export class ScannedFile {
  readonly path: string;
  readonly record: ScanRecord;
  private readonly unsaved: Buffer | undefined;
  private located: Map<string, string | undefined> | undefined;
  private kept: Scan | undefined;

  constructor(
    private readonly session: Session,
    readonly file: SourceFile,
    readonly owner: Package,
    budget: { bytes: number },
  ) {
    this.path = session.pathIn(owner, file.path);
    const stored = session.state.scans[this.path];
    const unsaved = session.request.unsaved?.get(file.path);
    this.unsaved = unsaved === undefined ? undefined : bytesToBuffer(unsaved);
    if (stored && stored.hash === (this.unsaved ? hashContent(this.unsaved) : session.hashes.input(this.path))) {
      this.record = stored;
      return;
    }
    observe(file.path);
    checkUnitSize(this.path, statSync(file.path).size);
    const content = this.unsaved ?? readFileSync(file.path);
    const scanned = this.scanContent(content);
    this.record = { hash: hashContent(content), ...recordOf(scanned, file) };
    session.state.scans[this.path] = this.record;
    budget.bytes += content.length;
    if (budget.bytes <= MAX_KEPT_BYTES) this.kept = scanned;
  }

  private scanContent(content: Buffer): Scan {
    return scan(new Source(this.path, decodeText(content, this.path)));
  }

  scan(): Scan {
    if (this.kept) return this.kept;
    const content = this.unsaved ?? readFileSync(this.file.path);
    if (hashContent(content) !== this.record.hash) throw new SourceChanged(this.path);
    return this.scanContent(content);
  }

  locate(header: HeaderName): string | undefined {
    this.located ??= new Map();
    const key = `${header.quoted} ${header.name}`;
    return getOrCreate(this.located, key, () => this.session.locate(this.owner, this.file, header));
  }

  /** The project's own defines are on the command line. A dependency's reach only its own units. */
  get defines(): readonly string[] {
    return this.owner === this.session.project && !this.session.request.isDependency ? [] : this.owner.defines;
  }

  /** The same for a file that is compiled as it is, and so has no generated text to hold them. */
  get defineFlags(): string[] {
    if (!this.record.isDirect) return [];
    return [
      ...this.defines.flatMap((define) => [`-U${parseDefine(define).name}`, `-D${define}`]),
      ...this.session.folders.copies.directFlagsOf(this.owner),
    ];
  }
}
