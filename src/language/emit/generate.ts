import type { Analysis } from "../analysis.ts";
import type { Edit } from "../split/edits.ts";
import { asFunctionDefinition, keepReason } from "../split/functions.ts";
import { mangle } from "../split/name-table.ts";
import { closingText, QUESTION_PROLOGUE, type Query, questionText } from "../split/queries.ts";
import type { Copy } from "./code-writer.ts";
import { CppFile, type CppFileOptions, type EmitContext } from "./cpp-file.ts";
import { Excerpt } from "./excerpt.ts";
import { neededMacros } from "./needed-macros.ts";
import { globalBlockEdits, mergeEdits } from "./placement.ts";

export interface Style {
  emitContext: EmitContext;
  /** With `#line` and padding, for the compiler rather than for reading. */
  isExact: boolean;
  /** Collects where each part of an exact text comes from. */
  copies?: Copy[];
}

function newFile(
  { unit, items, path, input, split }: Analysis,
  style: Style,
  options: Pick<CppFileOptions, "part" | "macros">,
): CppFile {
  const opening =
    input.role === "plain" ? undefined : input.role === "entry" ? "namespace {" : `namespace ${path.join("::")} {`;
  return new CppFile({
    unit,
    items,
    opening,
    isSplit: split !== undefined,
    movedPragmas: split?.movedPragmas,
    ...style,
    ...options,
  });
}

/** All before `#body`, with the split's edits or with others. */
export function declarationExcerpt(
  { unit, items, split }: Analysis,
  edits: readonly Edit[] = split?.edits ?? [],
): Excerpt {
  const excerpt = new Excerpt(unit);
  const blocks = globalBlockEdits(items.filter((item) => item.from < unit.body.index));
  excerpt.addEdited({ start: 0, end: unit.body.offset }, mergeEdits(blocks, edits));
  return excerpt;
}

export interface Header {
  text: string;
  excerpt: Excerpt;
  macros: ReadonlySet<string>;
}

/** The unit's declaration, as a header. */
export function generateHeader(analysis: Analysis, style: Style): Header {
  const excerpt = declarationExcerpt(analysis);
  const macros = neededMacros(analysis.unit, excerpt);
  const file = newFile(analysis, style, { part: "declaration", macros });
  const guard = `LEV_UNIT_${mangle(analysis.path)}`;
  file.page.writeLine(`#ifndef ${guard}\n#define ${guard}`);
  if (style.emitContext.isForeign) file.page.writeLine("#pragma GCC system_header");
  file.import(analysis.preface.imports.filter((each) => !each.isBody));
  file.begin();
  file.add(excerpt.segments);
  file.finish();
  file.page.writeLine("#endif");
  return { text: file.page.text(), excerpt, macros };
}

/** The unit's definition, as a source file. For an entry unit or a `.cpp` file that is all of it. */
export function generateDefinition(analysis: Analysis, style: Style): string {
  const { unit, items, preface, split, input } = analysis;
  const file = newFile(analysis, style, { part: "definition" });
  if (split) file.include(style.emitContext.declarationFile(input.name));
  file.import(
    preface.imports.filter((each) => each.isBody || !split),
    input.hiddenMacros,
  );
  file.begin();
  const moved = new Excerpt(unit, (use) => use.readsCounter || (use.isOutlived && split !== undefined));
  const start = split ? unit.body.offset : 0;
  moved.add(split?.definition ?? []);
  moved.skipTo(start);
  const movedCount = moved.segments.length;
  const rest = items.filter((item) => !split || item.from >= unit.body.index);
  moved.addEdited({ start, end: unit.source.text.length }, globalBlockEdits(rest));
  file.add(moved.segments.slice(0, movedCount));
  file.page.endLine();
  file.add(moved.segments.slice(movedCount));
  file.finish();
  return file.page.text();
}

/**
 * The unsplit declaration part with questions in it. Its bodies are left out, so editing them asks nothing anew.
 * With no questions it has exact positions, to show why the compiler could not get through it.
 */
export function generateQueries(analysis: Analysis, emitContext: EmitContext, queries: readonly Query[]): string {
  const { code } = analysis.unit;
  const privateBodies = (analysis.split?.placed ?? []).flatMap(({ item }) => {
    const defined =
      item.kind === "declaration" && !analysis.split?.visible.has(item) && asFunctionDefinition(code, item);
    return defined && !keepReason(code, defined) ? (defined.declaration.body ?? []) : [];
  });
  const movedBodies = (analysis.split?.bodies ?? []).flatMap(({ kept, declaration }) =>
    kept ? [] : (declaration.body ?? []),
  );
  const edits = mergeEdits(
    [...privateBodies, ...movedBodies].map((body) => ({ ...body, insert: ["{ throw; }"] })),
    queries.map((query, number) => ({
      from: query.at,
      to: query.at,
      insert: [questionText(query, number)],
    })),
  );
  const file = newFile(analysis, { emitContext, isExact: queries.length === 0 }, { part: "declaration" });
  file.page.write(QUESTION_PROLOGUE);
  file.import(analysis.preface.imports.filter((each) => !each.isBody));
  file.begin();
  file.add(declarationExcerpt(analysis, edits).segments);
  file.finish();
  return file.page.text() + (queries.length > 0 ? closingText(queries) : "");
}
