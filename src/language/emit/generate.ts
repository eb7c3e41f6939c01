import type { Analysis } from "../analysis.ts";
import { mangle } from "../outline/scopes.ts";
import type { Item } from "../outline/syntax.ts";
import type { Edit } from "../split/edits.ts";
import { inOrder, insertAt } from "../split/edits.ts";
import { asFunctionDefinition, keepReason } from "../split/functions.ts";
import { closingText, QUESTION_PROLOGUE, type Query, questionText } from "../split/queries.ts";
import type { SourceMapping } from "./code-writer.ts";
import { CppFile, type CppFileOptions, type EmitContext } from "./cpp-file.ts";
import { Excerpt } from "./excerpt.ts";
import { neededMacros } from "./needed-macros.ts";

export interface Style {
  emitContext: EmitContext;
  /** With `#line` and padding, for the compiler rather than for reading. */
  isExact: boolean;
  /** Collects where each part of an exact text comes from. */
  copies?: SourceMapping[];
}

function newFile(
  { unit, items, path, input, split }: Analysis,
  style: Style,
  options: Pick<CppFileOptions, "part" | "macros">,
): CppFile {
  const opening =
    input.role === "legacy" ? undefined : input.role === "entry" ? "namespace {" : `namespace ${path.join("::")} {`;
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

/** The edits that turn `namespace :: { }` into leaving the unit's namespace. */
function globalBlockEdits(items: readonly Item[]): Edit[] {
  return items.flatMap((item): Edit[] =>
    item.kind === "global"
      ? [
          { from: item.from, to: item.open + 1, insert: [{ scope: "global" }] },
          { from: item.to - 1, to: item.to, insert: [{ scope: "unit" }] },
        ]
      : [],
  );
}

/** All before `#body`, with the split's edits or with others. */
export function declarationExcerpt(
  { unit, items, split }: Analysis,
  edits: readonly Edit[] = split?.edits ?? [],
): Excerpt {
  const excerpt = new Excerpt(unit);
  const blocks = globalBlockEdits(items.filter((item) => item.from < unit.body.index));
  excerpt.addEdited({ start: 0, end: unit.body.offset }, inOrder([...blocks, ...edits]));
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
  if (style.emitContext.isThirdParty) file.page.writeLine("#pragma GCC system_header");
  file.import(analysis.importSection.imports.filter((each) => !each.isBody));
  file.begin();
  file.add(excerpt.segments);
  file.finish();
  file.page.writeLine("#endif");
  return { text: file.page.text(), excerpt, macros };
}

/** The unit's definition, as a source file. For an entry unit or a `.cpp` file that is all of it. */
export function generateDefinition(analysis: Analysis, style: Style): string {
  const { unit, items, importSection, split, input } = analysis;
  const file = newFile(analysis, style, { part: "definition" });
  if (split) file.include(style.emitContext.declarationFile(input.name));
  file.import(
    importSection.imports.filter((each) => each.isBody || !split),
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
  const edits = inOrder([
    ...[...privateBodies, ...movedBodies].map((body) => ({ ...body, insert: ["{ throw; }"] })),
    ...queries.map((query, number) => insertAt(query.at, questionText(query, number))),
  ]);
  const file = newFile(analysis, { emitContext, isExact: queries.length === 0 }, { part: "declaration" });
  file.page.write(QUESTION_PROLOGUE);
  file.import(analysis.importSection.imports.filter((each) => !each.isBody));
  file.begin();
  file.add(declarationExcerpt(analysis, edits).segments);
  file.finish();
  return file.page.text() + (queries.length > 0 ? closingText(queries) : "");
}
