// What the build needs to know about a source before it is lowered.
import { PACKAGE_MACROS } from "../../language/emit/needed-macros.ts";
import { type HeaderName, headerName } from "../../language/lex/directives.ts";
import { importedModule } from "../../language/lex/module-lines.ts";
import { isStandardInclude } from "../../language/lex/standard-headers.ts";
import { type DirectivesOnly, directivesOnlyOf } from "../../language/preprocess/directives-only.ts";
import { mentionsAssemblerInput } from "../../language/preprocess/lookups.ts";
import {
  hasConditionalImports,
  type ImportSection,
  readImportSection,
  type Scan,
  scan,
  usesLevSyntax,
} from "../../language/scan.ts";
import { Source } from "../../language/source.ts";
import type { SourceFile } from "../../project/discover.ts";
import type { Span } from "../../support/diagnostic.ts";
import type { ContentHash } from "../../support/hash.ts";
import { fromBytes } from "../../support/text.ts";
import { isCFile } from "../../toolchain/c.ts";

/** A file's C++20 module lines, in all its branches. */
export interface ModuleLines {
  /** The place of the module's declaration, or else of the first such line. */
  span: Span;
  isModuleUnit: boolean;
  imports: { name: string; span: Span; isCertain: boolean }[];
  /** Those that it imports as header units. */
  headers: HeaderName[];
}

export interface ScanRecord {
  hash: ContentHash;
  bytes: number;
  directivesOnly: DirectivesOnly;
  /** Absent if it depends on an `#if`. */
  importSection?: ImportSection;
  /** The names in its `#include` and `#embed` lines, but for the standard headers. */
  headers: HeaderName[];
  /** Whether it has an `#embed` or a `__has_embed`. */
  embeds?: boolean;
  /** Which of `LEV_PACKAGE_NAME` and `LEV_PACKAGE_VERSION` it names, if any. */
  packageMacros?: string[];
  mentionsAssemblerInput?: boolean;
  /** Whether it is a C or C++ file with no Levitation syntax, which is compiled without lowering. */
  isCompiledAsIs: boolean;
  mentionsMain: boolean;
  /** Whether it has code in `namespace ::` or is a `.cpp` file, has all its code in its own namespace, or has none. */
  code: "global" | "own" | "none";
  modules?: ModuleLines;
}

function moduleLinesOf({ directives, branchOf, source }: Scan, isCompiledAsIs: boolean): ModuleLines | undefined {
  const lines = directives.filter(({ isModuleLine, kind }) => isModuleLine && (isCompiledAsIs || kind !== "include"));
  const declarations = lines.filter(({ kind }) => kind === "module-declaration");
  const first =
    declarations.find(({ word, operands }) => word === "module" && operands.length > 0) ?? declarations[0] ?? lines[0];
  if (!first) return undefined;
  if (declarations.length > 0 && !isCompiledAsIs) {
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

/** With `lowersEmbed`, a C++ file that has an `#embed` is lowered, so that lev can write the bytes. */
export function scanRecordOf(scanned: Scan, file: SourceFile, hash: ContentHash, lowersEmbed = false): ScanRecord {
  const { tokens, directives, branches, source } = scanned;
  const notDead = new Set(branches.filter((branch) => branch.certain !== false).map((branch) => branch.number));
  const reading = directives.filter(({ kind, word }) => kind === "include" || word === "embed");
  const hasEmbed = reading.some(({ word }) => word === "embed");
  const needsLowering = (): boolean =>
    usesLevSyntax(scanned) ||
    (lowersEmbed && hasEmbed && !directives.some(({ kind }) => kind === "module-declaration"));
  const isCompiledAsIs = file.role === "legacy" && (isCFile(file.path) || !needsLowering());
  const isGlobal =
    file.role === "legacy" ||
    tokens.some(
      ({ text }, index) => text === "namespace" && tokens[index + 1]?.text === "::" && tokens[index + 2]?.text === "{",
    );
  const names = (name: string): boolean =>
    source.text.includes(name) &&
    [tokens, ...directives.map(({ operands }) => operands)].some((list) => list.some(({ text }) => text === name));
  const packageMacros = PACKAGE_MACROS.filter(names);
  return {
    hash,
    code: isGlobal ? "global" : tokens.length > 0 ? "own" : "none",
    modules: isCFile(file.path) ? undefined : moduleLinesOf(scanned, isCompiledAsIs),
    bytes: source.text.length,
    directivesOnly: directivesOnlyOf(scanned),
    importSection: hasConditionalImports(scanned) ? undefined : readImportSection(scanned, notDead),
    headers: reading.flatMap(({ operands }) => headerName(operands) ?? []).filter((each) => !isStandardInclude(each)),
    embeds: hasEmbed || names("__has_embed") || undefined,
    packageMacros: packageMacros.length > 0 ? packageMacros : undefined,
    mentionsAssemblerInput: mentionsAssemblerInput(source.text) || undefined,
    isCompiledAsIs,
    mentionsMain: tokens.some(
      ({ text }, index) => text === "main" && /^(int|auto)$/.test(tokens[index - 1]?.text ?? ""),
    ),
  };
}

/** The record of a source that lev does not read as code, since it need not keep to lev's syntax or limits. */
export function opaqueRecordOf(file: SourceFile, content: Buffer, hash: ContentHash): ScanRecord {
  const text = content.toString("latin1");
  return {
    ...scanRecordOf(scan(new Source(file.path, "")), file, hash),
    bytes: content.length,
    mentionsAssemblerInput: mentionsAssemblerInput(text) || undefined,
    mentionsMain: /\b(int|auto)\s+main\b/.test(text),
  };
}
