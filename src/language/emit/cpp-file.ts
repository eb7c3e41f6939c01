import { toBytes } from "../../support/text.ts";
import {
  changedMacro,
  type Directive,
  type HeaderName,
  parseDefine,
  spellDirective,
  spellTokens,
} from "../lex/directives.ts";
import { isPersistent, RESTORED_PRAGMAS } from "../lex/pragmas.ts";
import { isAssertHeader } from "../lex/standard-headers.ts";
import { isPrivatePlace, type Placement, placementOf } from "../outline/placement.ts";
import type { Item } from "../outline/syntax.ts";
import type { EmbedSearch } from "../preprocess/embed.ts";
import { type Preprocessed, pragmasOf } from "../preprocess/preprocess.ts";
import type { Import } from "../scan.ts";
import type { UnitName } from "../unit-name.ts";
import { CodeWriter, type SourceMapping } from "./code-writer.ts";
import { type EmbedStore, embeddedText } from "./embed.ts";
import type { Segment } from "./excerpt.ts";

/** How a generated file refers to other files. */
export interface EmitContext {
  /** The path to include for a unit's declaration. */
  declarationFile(name: UnitName): string;
  /** The path of a file that the unit names, if a generated file would not find it by that name. */
  locate(header: HeaderName): string | undefined;
  /** The package's `[build] defines`, as `NAME=VALUE`, if the command line does not carry them. */
  defines: readonly string[];
  /** The unit belongs to a published package, whose warnings the user cannot fix. */
  isThirdParty?: boolean;
  /** Without it, even the bytes of a large embedded file are written in place. */
  storeEmbedded?: EmbedStore;
}

export interface Style {
  emitContext: EmitContext;
  /** With `#line` and padding, for the compiler rather than for reading. */
  isExact: boolean;
  /** If given, receives the source mappings of an exact text. */
  mappings?: SourceMapping[];
}

export interface CppFileOptions extends Style {
  unit: Preprocessed;
  items: readonly Item[];
  /** Opens the unit's namespace; absent for a `.cpp` file. */
  opening?: string;
  /** The header omits the includes inside unnamed namespaces. The definition omits those that the header has. */
  part: "declaration" | "definition";
  /** False for a file that is written whole: an entry unit, a `.cpp` file or a published declaration. */
  isSplit: boolean;
  /** The unit's macros to write; all if absent. */
  macros?: ReadonlySet<string>;
  /** The pragmas that go only into the definition, even if they come before `#body`. */
  movedPragmas?: ReadonlySet<Directive>;
  embedded?: EmbedSearch;
  /** Whether the compiler is Clang, which warns that `#embed` is an extension. */
  isClang?: boolean;
}

/** Defined by a pruned compile, which includes the needed declarations itself, so that imports are skipped. */
export const PRUNED_MACRO = "LEV_PRUNED";

const SILENCE_EMBED = '#pragma clang diagnostic push\n#pragma clang diagnostic ignored "-Wc23-extensions"';
const REFRESH_ASSERT = "#ifdef assert\n#include <assert.h>\n#endif";

/** Writes segments as standard C++ inside the unit's namespace, and undoes the unit's macros and pragmas at the end. */
export class CppFile {
  readonly writer: CodeWriter;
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
    this.writer = new CodeWriter(unit, isExact, options.mappings);
    this.changesAssert = unit.directives.some((directive) => changedMacro(directive) === "NDEBUG");
  }

  include(path: string): void {
    this.writer.writeLine(`#include "${toBytes(path)}"`);
  }

  import(imports: readonly Import[], hiddenMacros: readonly string[] = []): void {
    const { unit, emitContext } = this.options;
    const isPrunable = this.writer.isExact && imports.length > 0;
    if (isPrunable) this.writer.writeLine(`#ifndef ${PRUNED_MACRO}`);
    for (const name of hiddenMacros) this.writer.writeLine(`#pragma push_macro("${name}")\n#undef ${name}`);
    for (const { name, span } of imports) {
      this.writer.endLine();
      this.writer.moveTo(unit.source.lineStart(span.line), false);
      this.writer.noteMapping(unit.source.lineStart(span.line) + span.column - 1);
      this.include(emitContext.declarationFile(name));
    }
    for (const name of hiddenMacros) this.writer.writeLine(`#pragma pop_macro("${name}")`);
    if (isPrunable) this.writer.endConditional();
  }

  /** Sets up the package's defines and saves the pragma state. Call it after `import`, which these must not affect. */
  begin(): void {
    const { unit, emitContext } = this.options;
    for (const define of emitContext.defines) {
      const { name, definition } = parseDefine(define);
      this.saveMacro(name);
      this.writer.writeLine(`#undef ${name}\n#define ${definition}`);
    }
    const pragmas = pragmasOf(unit);
    for (const [pattern, save, restore] of RESTORED_PRAGMAS) {
      if (!pragmas.some((pragma) => pattern.test(pragma))) continue;
      this.writer.writeLine(`#pragma ${save}`);
      this.restorePragmas.push(restore);
    }
  }

  add(segments: readonly Segment[]): void {
    const { writer } = this;
    const { source, code } = this.options.unit;
    this.indent = "";
    for (const [index, segment] of segments.entries()) {
      if (segment.kind === "directive") {
        this.addDirective(segment.directive, segment.isSkipped);
      } else if (segment.kind === "scope") {
        this.wantsNamespace = segment.scope === "unit";
        this.leaveNamespace();
      } else if (segment.kind === "mark") {
        writer.endLine();
        this.indent =
          /^[ \t]*/.exec(source.text.slice(source.lineStart(source.lineOf(segment.at)), segment.at))?.[0] ?? "";
      } else if (segment.kind === "generated") {
        if (segment.text.trim() !== "") {
          this.enterNamespace(segment.anchor);
          writer.moveTo(code.tokens[segment.token ?? -1]?.start ?? segment.anchor, false);
        }
        writer.noteMapping(segment.token === undefined ? segment.anchor : code.startOf(segment.token));
        writer.writeCode(segment.text);
      } else {
        const text = source.text.slice(segment.start, segment.end);
        if (writer.isExact && text.trim() === "") {
          writer.write(" ");
          continue;
        }
        // A comment stays with the declaration below it.
        const next = segments[index + 1];
        const leadsToCode = next?.kind === "generated" || (next?.kind === "source" && next.hasCode);
        if (segment.hasCode || leadsToCode) this.enterNamespace(segment.start);
        writer.moveTo(segment.start, true);
        writer.writeCode(writer.isExact || text.includes('R"') ? text : text.replaceAll(`\n${this.indent}`, "\n"));
        writer.noteMapping(segment.start, text.length);
      }
    }
  }

  finish(): void {
    // Importers may name the namespace of a unit that declares nothing in it.
    if (!this.hasOpened && this.options.part === "declaration") this.enterNamespace(0);
    this.leaveNamespace();
    for (const pragma of this.restorePragmas) this.writer.writeLine(`#pragma ${pragma}`);
    for (const name of this.savedMacros) this.writer.writeLine(`#pragma pop_macro("${name}")`);
    if (this.savedMacros.has("NDEBUG")) this.writer.writeLine(REFRESH_ASSERT);
  }

  private enterNamespace(offset: number): void {
    const { opening } = this.options;
    if (this.inNamespace || !this.wantsNamespace || opening === undefined) return;
    this.writer.startDirective();
    this.writer.moveTo(this.hasOpened ? offset : 0, false);
    this.writer.noteMapping(0);
    this.writer.write(`${opening}\n`);
    this.inNamespace = this.hasOpened = true;
  }

  private leaveNamespace(): void {
    if (this.inNamespace) this.writer.writeLine("}");
    this.inNamespace = false;
  }

  private saveMacro(name: string): void {
    if (this.savedMacros.has(name)) return;
    this.savedMacros.add(name);
    this.writer.writeLine(`#pragma push_macro("${name}")`);
  }

  private writeDirective(directive: Directive, text?: string): void {
    this.writer.startDirective();
    this.writer.moveTo(directive.start, true);
    this.writer.noteMapping(directive.start);
    this.writer.write(text ?? this.options.unit.source.text.slice(directive.start, directive.end));
    if (text === undefined) this.writer.noteMapping(directive.start, directive.end - directive.start);
    this.writer.write("\n");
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
        this.writer.writeLine(`#undef ${macro}`);
      this.writeDirective(directive);
      if (macro === "NDEBUG" && !this.includedAssert)
        this.refreshAssert(placementOf(unit.code, items, directive.start));
    } else if (directive.word === "embed") {
      if (!isSkipped) this.addEmbed(directive);
    } else if (this.options.movedPragmas?.has(directive)) {
      if (this.options.part === "definition") this.writeDirective(directive);
    } else if (directive.kind === "pragma" || directive.kind === "other") {
      if (directive.operands[0]?.text !== "once" && (!isSkipped || isPersistent(directive)))
        this.writeDirective(directive);
    }
  }

  private addEmbed(directive: Directive): void {
    const { unit, emitContext, embedded, isClang } = this.options;
    const bytes = embedded && embeddedText(unit, directive, embedded, emitContext.storeEmbedded);
    if (bytes !== undefined) {
      this.writeDirective(directive, bytes);
      return;
    }
    const { operands } = directive;
    const file = unit.headers.get(directive);
    const path = file?.quoted ? emitContext.locate(file) : undefined;
    // The name is a literal or a macro, which may have arguments.
    const parameters = operands.slice(
      operands[1]?.text === "(" ? operands.findIndex(({ text }) => text === ")") + 1 : 1,
    );
    const silences = isClang && embedded?.isNative && this.writer.isExact;
    if (silences) this.writer.writeLine(SILENCE_EMBED);
    this.writeDirective(directive, path && `#embed "${toBytes(path)}" ${spellTokens(parameters)}`);
    if (silences) this.writer.writeLine("#pragma clang diagnostic pop");
  }

  /** `assert` depends on NDEBUG at the point where its header is included, which may have been in another unit. */
  private refreshAssert({ blocks, isEmbedded }: Placement): void {
    if (isEmbedded || blocks.some((block) => block.kind !== "global")) return;
    this.leaveNamespace();
    this.writer.writeLine(REFRESH_ASSERT);
  }

  /** An include between declarations goes to the global namespace. Any other include stays where it is. */
  private addInclude(directive: Directive, isSkipped: boolean, placement: Placement): void {
    const { unit, emitContext, part } = this.options;
    const { blocks, isEmbedded } = placement;
    const header = unit.headers.get(directive);
    const isPrivate = directive.start < unit.body.offset && isPrivatePlace(placement) && this.options.isSplit;
    if (isPrivate ? part === "definition" : !isSkipped) {
      const isHoisted =
        !isEmbedded && blocks.every((block) => block.kind === "linkage") && this.options.opening !== undefined;
      const linkages = isHoisted
        ? blocks.map((block) => unit.code.spell({ from: block.from, to: block.open + 1 }))
        : [];
      const closings = "}".repeat(linkages.length);
      if (linkages.length > 0) this.writer.writeLine(closings);
      if (isHoisted) this.leaveNamespace();
      for (const linkage of linkages) this.writer.writeLine(linkage);
      const path = header && directive.word === "include" ? emitContext.locate(header) : undefined;
      const written = directive.isModuleLine ? spellDirective(directive) : undefined;
      this.writeDirective(directive, path === undefined ? written : `#include "${toBytes(path)}"`);
      if (linkages.length > 0) {
        this.writer.writeLine(closings);
        this.enterNamespace(directive.start);
        for (const linkage of linkages) this.writer.writeLine(linkage);
      }
    }
    const isAssert = header !== undefined && isAssertHeader(header.name);
    if (this.changesAssert && (isAssert ? isSkipped : !this.includedAssert)) this.refreshAssert(placement);
    this.includedAssert ||= isAssert;
  }
}
