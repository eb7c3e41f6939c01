import { toBytes } from "../../support/text.ts";
import {
  changedMacro,
  type Directive,
  type HeaderName,
  parseDefine,
  spellDirective,
  spellTokens,
} from "../lex/directives.ts";
import { isAssertHeader } from "../lex/standard-headers.ts";
import { isPrivatePlace, type Placement, placementOf } from "../outline/placement.ts";
import type { Item } from "../outline/syntax.ts";
import type { Preprocessed } from "../preprocess/preprocess.ts";
import type { Import } from "../scan.ts";
import type { UnitName } from "../unit-name.ts";
import { CodeWriter, type SourceMapping } from "./code-writer.ts";
import { isLasting, type Segment } from "./excerpt.ts";

/** How a generated file reaches the files around it. */
export interface EmitContext {
  /** The path to include for a unit's declaration. */
  declarationFile(name: UnitName): string;
  /** The path of a file that the unit names, if a generated file would not find it by that name. */
  locate(header: HeaderName): string | undefined;
  /** The package's `[build] defines`, as `NAME=VALUE`, if the command line does not carry them. */
  defines: readonly string[];
  /** The unit is of a published package, whose warnings its users can do nothing about. */
  isThirdParty?: boolean;
}

export interface CppFileOptions {
  unit: Preprocessed;
  items: readonly Item[];
  emitContext: EmitContext;
  /** Opens the unit's namespace; absent for a `.cpp` file. */
  opening?: string;
  isExact: boolean;
  /** A header passes no private include on, and a definition that includes the header repeats no public one. */
  part: "declaration" | "definition";
  /** False for a file that is written whole: an entry unit, a `.cpp` file or a published declaration. */
  isSplit: boolean;
  /** The unit's macros to write; all if absent. */
  macros?: ReadonlySet<string>;
  /** The pragmas that belong to the definition alone, wherever they stand. */
  movedPragmas?: ReadonlySet<Directive>;
  copies?: SourceMapping[];
}

/** Defined by a compile that includes the declarations that it needs itself. */
export const PRUNED_MACRO = "LEV_PRUNED";

const REFRESH_ASSERT = "#ifdef assert\n#include <assert.h>\n#endif";

/** The settings that a unit's pragmas can change, with the pragmas that save and restore each. */
const SETTINGS: [RegExp, string, string][] = [
  [/\bpack\b/, "pack(push)", "pack(pop)"],
  [/\bdiagnostic\b/, "GCC diagnostic push", "GCC diagnostic pop"],
  [/\bGCC (optimize|target)\b/, "GCC push_options", "GCC pop_options"],
  [/\b(clang fp|float_control)\b/, "float_control(push)", "float_control(pop)"],
];

/** Whether a generated file ends with the setting that this pragma changes as it was before. */
export function isRestoredPragma(text: string): boolean {
  return SETTINGS.some(([pattern]) => pattern.test(text)) || /\b(push|pop)_(macro|options)\b/.test(text);
}

/** The text of every `#pragma` and `_Pragma`. */
export function pragmasOf({ directives, code }: Preprocessed): string[] {
  const lines = directives.flatMap(({ kind, operands }) => (kind === "pragma" ? spellTokens(operands) : []));
  return [...lines, ...code.pragmas()];
}

/** Writes segments as plain C++: inside the unit's namespace, and with the unit's macros and pragmas kept inside. */
export class CppFile {
  readonly page: CodeWriter;
  private readonly savedMacros = new Set<string>();
  private readonly restorePragmas: string[] = [];
  private readonly changesAssert: boolean;
  private includedAssert = false;
  private wantsNamespace = true;
  private inNamespace = false;
  private hasOpened = false;
  private indent = "";

  constructor(private readonly options: CppFileOptions) {
    const { unit, isExact } = options;
    this.page = new CodeWriter(unit, isExact, options.copies);
    this.changesAssert = unit.directives.some((directive) => changedMacro(directive) === "NDEBUG");
  }

  include(path: string): void {
    this.page.writeLine(`#include "${toBytes(path)}"`);
  }

  import(imports: readonly Import[], hiddenMacros: readonly string[] = []): void {
    const { unit, emitContext } = this.options;
    const isPrunable = this.page.isExact && imports.length > 0;
    if (isPrunable) this.page.writeLine(`#ifndef ${PRUNED_MACRO}`);
    for (const name of hiddenMacros) this.page.writeLine(`#pragma push_macro("${name}")\n#undef ${name}`);
    for (const { name, span } of imports) {
      this.page.endLine();
      this.page.moveTo(unit.source.lineStart(span.line), false);
      this.page.noteCopy(unit.source.lineStart(span.line) + span.column - 1);
      this.include(emitContext.declarationFile(name));
    }
    for (const name of hiddenMacros) this.page.writeLine(`#pragma pop_macro("${name}")`);
    if (isPrunable) this.page.endConditional();
  }

  /** Comes after the imports, which none of this may affect. */
  begin(): void {
    const { unit, emitContext } = this.options;
    for (const define of emitContext.defines) {
      const { name, definition } = parseDefine(define);
      this.saveMacro(name);
      this.page.writeLine(`#undef ${name}\n#define ${definition}`);
    }
    const pragmas = pragmasOf(unit);
    for (const [pattern, save, restore] of SETTINGS) {
      if (!pragmas.some((pragma) => pattern.test(pragma))) continue;
      this.page.writeLine(`#pragma ${save}`);
      this.restorePragmas.push(restore);
    }
  }

  add(segments: readonly Segment[]): void {
    const { page } = this;
    const { source, code } = this.options.unit;
    this.indent = "";
    for (const [index, segment] of segments.entries()) {
      if (segment.kind === "directive") {
        this.addDirective(segment.directive, segment.isSkipped);
      } else if (segment.kind === "scope") {
        this.wantsNamespace = segment.scope === "unit";
        this.leaveNamespace();
      } else if (segment.kind === "mark") {
        page.endLine();
        this.indent =
          /^[ \t]*/.exec(source.text.slice(source.lineStart(source.lineOf(segment.at)), segment.at))?.[0] ?? "";
      } else if (segment.kind === "made") {
        if (segment.text.trim() !== "") {
          this.enterNamespace(segment.anchor);
          page.moveTo(code.tokens[segment.token ?? -1]?.start ?? segment.anchor, false);
        }
        page.noteCopy(segment.token === undefined ? segment.anchor : code.startOf(segment.token));
        page.writeCode(segment.text);
      } else {
        const text = source.text.slice(segment.start, segment.end);
        if (page.isExact && text.trim() === "") {
          page.write(" ");
          continue;
        }
        // A comment stays with the declaration below it.
        const next = segments[index + 1];
        const leadsToCode = next?.kind === "made" || (next?.kind === "source" && next.hasCode);
        if (segment.hasCode || leadsToCode) this.enterNamespace(segment.start);
        page.moveTo(segment.start, true);
        page.writeCode(page.isExact || text.includes('R"') ? text : text.replaceAll(`\n${this.indent}`, "\n"));
        page.noteCopy(segment.start, text.length);
      }
    }
  }

  finish(): void {
    // Importers may name the namespace of a unit that declares nothing in it.
    if (!this.hasOpened && this.options.part === "declaration") this.enterNamespace(0);
    this.leaveNamespace();
    for (const pragma of this.restorePragmas) this.page.writeLine(`#pragma ${pragma}`);
    for (const name of this.savedMacros) this.page.writeLine(`#pragma pop_macro("${name}")`);
    if (this.savedMacros.has("NDEBUG")) this.page.writeLine(REFRESH_ASSERT);
  }

  private enterNamespace(offset: number): void {
    const { opening } = this.options;
    if (this.inNamespace || !this.wantsNamespace || opening === undefined) return;
    this.page.startDirective();
    this.page.moveTo(this.hasOpened ? offset : 0, false);
    this.page.noteCopy(0);
    this.page.write(`${opening}\n`);
    this.inNamespace = this.hasOpened = true;
  }

  private leaveNamespace(): void {
    if (this.inNamespace) this.page.writeLine("}");
    this.inNamespace = false;
  }

  private saveMacro(name: string): void {
    if (this.savedMacros.has(name)) return;
    this.savedMacros.add(name);
    this.page.writeLine(`#pragma push_macro("${name}")`);
  }

  private writeDirective(directive: Directive, text?: string): void {
    this.page.startDirective();
    this.page.moveTo(directive.start, true);
    this.page.noteCopy(directive.start);
    this.page.write(text ?? this.options.unit.source.text.slice(directive.start, directive.end));
    if (text === undefined) this.page.noteCopy(directive.start, directive.end - directive.start);
    this.page.write("\n");
  }

  private addDirective(directive: Directive, isSkipped: boolean): void {
    const { unit, items, macros } = this.options;
    const macro = changedMacro(directive);
    if (directive.kind === "include") {
      this.addInclude(directive, isSkipped, placementOf(unit.code, items, directive.start));
    } else if (directive.kind === "module-import") {
      if (isSkipped) return;
      this.leaveNamespace();
      this.writeDirective(directive);
    } else if (macro !== undefined) {
      if (macros && !macros.has(macro)) return;
      const isFirst = !this.savedMacros.has(macro);
      this.saveMacro(macro);
      // An importer may have a macro of the same name from somewhere else.
      if (isFirst && directive.word === "define" && this.options.part === "declaration")
        this.page.writeLine(`#undef ${macro}`);
      this.writeDirective(directive);
      if (macro === "NDEBUG" && !this.includedAssert)
        this.refreshAssert(placementOf(unit.code, items, directive.start));
    } else if (directive.word === "embed") {
      if (!isSkipped) this.addEmbed(directive);
    } else if (this.options.movedPragmas?.has(directive)) {
      if (this.options.part === "definition") this.writeDirective(directive);
    } else if (directive.kind === "pragma" || directive.kind === "other") {
      if (directive.operands[0]?.text !== "once" && (!isSkipped || isLasting(directive)))
        this.writeDirective(directive);
    }
  }

  private addEmbed(directive: Directive): void {
    const { unit, emitContext } = this.options;
    const { operands } = directive;
    const file = unit.headers.get(directive);
    const path = file?.quoted ? emitContext.locate(file) : undefined;
    // The name is a literal or a macro, which may have arguments.
    const parameters = operands.slice(
      operands[1]?.text === "(" ? operands.findIndex(({ text }) => text === ")") + 1 : 1,
    );
    this.writeDirective(directive, path && `#embed "${toBytes(path)}" ${spellTokens(parameters)}`);
  }

  /** `assert` takes NDEBUG's value from where its header is included, which for this unit may be in another one. */
  private refreshAssert({ blocks, isEmbedded }: Placement): void {
    if (isEmbedded || blocks.some((block) => block.kind !== "global")) return;
    this.leaveNamespace();
    this.page.writeLine(REFRESH_ASSERT);
  }

  /** A header between declarations is meant for the global namespace; anywhere else its text is meant for that place. */
  private addInclude(directive: Directive, isSkipped: boolean, placement: Placement): void {
    const { unit, emitContext, part } = this.options;
    const { blocks, isEmbedded } = placement;
    const header = unit.headers.get(directive);
    if (
      directive.start < unit.body.offset && isPrivatePlace(placement) && this.options.isSplit
        ? part === "definition"
        : !isSkipped
    ) {
      const isHoisted =
        !isEmbedded && blocks.every((block) => block.kind === "linkage") && this.options.opening !== undefined;
      const linkages = isHoisted
        ? blocks.map((block) => unit.code.spell({ from: block.from, to: block.open + 1 }))
        : [];
      const closings = "}".repeat(linkages.length);
      if (linkages.length > 0) this.page.writeLine(closings);
      if (isHoisted) this.leaveNamespace();
      for (const linkage of linkages) this.page.writeLine(linkage);
      const path = header && directive.word === "include" ? emitContext.locate(header) : undefined;
      const written = directive.isModuleLine ? spellDirective(directive) : undefined;
      this.writeDirective(directive, path === undefined ? written : `#include "${toBytes(path)}"`);
      if (linkages.length > 0) {
        this.page.writeLine(closings);
        this.enterNamespace(directive.start);
        for (const linkage of linkages) this.page.writeLine(linkage);
      }
    }
    const isAssert = header !== undefined && isAssertHeader(header.name);
    if (this.changesAssert && (isAssert ? isSkipped : !this.includedAssert)) this.refreshAssert(placement);
    this.includedAssert ||= isAssert;
  }
}
