import type { Analysis } from "../analysis.ts";
import { mangle } from "../outline/scopes.ts";
import type { Item } from "../outline/syntax.ts";
import { type Edit, inOrder, insertAt } from "../split/edits.ts";
import { asFunctionDefinition, keepReason } from "../split/functions.ts";
import { closingText, QUERY_PROLOGUE, type Query, queryText } from "../split/queries.ts";
import { CppFile, type CppFileOptions, type EmitContext, type Style } from "./cpp-file.ts";
import { Excerpt } from "./excerpt.ts";
import { neededDefines, neededMacros } from "./needed-macros.ts";

function newFile(
  { unit, items, path, input, split }: Analysis,
  style: Style,
  options: Pick<CppFileOptions, "part" | "macros">,
): CppFile {
  const opening =
    input.role === "legacy" ? undefined : input.role === "entry" ? "namespace {" : `namespace ${path.join("::")} {`;
  const movedPragmas = split?.movedPragmas;
  const embedding = { embedded: input.embedded, isClang: typeof input.probe.initial.__clang__ === "string" };
  const isSplit = split !== undefined;
  return new CppFile({ unit, items, opening, isSplit, movedPragmas, ...embedding, ...style, ...options });
}

/** The edits that replace `namespace :: { }` by closing and reopening the unit's namespace. */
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

/** The text before `#body`, with edits applied: by default those of the split. */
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
  /** Those of the context's defines that it has. */
  defines: readonly string[];
}

/** The unit's declaration, as a header. */
export function generateHeader(analysis: Analysis, style: Style): Header {
  const excerpt = declarationExcerpt(analysis);
  const macros = neededMacros(analysis.unit, excerpt);
  const defines = neededDefines(analysis.unit, excerpt, macros, style.emitContext.defines);
  const emitContext = { ...style.emitContext, defines };
  const file = newFile(analysis, { ...style, emitContext }, { part: "declaration", macros });
  const guard = `LEV_UNIT_${mangle(analysis.path)}`;
  file.writer.writeLine(`#ifndef ${guard}\n#define ${guard}`);
  if (style.emitContext.isThirdParty) file.writer.writeLine("#pragma GCC system_header");
  file.import(analysis.importSection.imports.filter((each) => !each.isBody));
  file.begin();
  file.add(excerpt.segments);
  file.finish();
  file.writer.writeLine("#endif");
  return { text: file.writer.text(), excerpt, macros, defines };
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
  const moved = new Excerpt(unit, (use) => use.readsCounter || (use.isRedefinedLater && split !== undefined));
  const start = split ? unit.body.offset : 0;
  moved.add(split?.definition ?? []);
  moved.skipTo(start);
  const movedCount = moved.segments.length;
  const rest = items.filter((item) => !split || item.from >= unit.body.index);
  moved.addEdited({ start, end: unit.source.text.length }, globalBlockEdits(rest));
  file.add(moved.segments.slice(0, movedCount));
  file.writer.endLine();
  file.add(moved.segments.slice(movedCount));
  file.finish();
  return file.writer.text();
}

/**
 * The source for a compiler query: the unsplit text before `#body`, with the queries inserted. Bodies are left out, so
 * editing one does not repeat the query. With no queries it has exact positions, to show the errors that stopped the
 * compiler.
 */
export function generateQueries(analysis: Analysis, emitContext: EmitContext, queries: readonly Query[]): string {
  const { code } = analysis.unit;
  const privateBodies = (analysis.split?.scoped ?? []).flatMap(({ item }) => {
    const defined =
      item.kind === "declaration" && !analysis.split?.visible.has(item) && asFunctionDefinition(code, item);
    return defined && !keepReason(code, defined) ? (defined.declaration.body ?? []) : [];
  });
  const movedBodies = (analysis.split?.bodies ?? []).flatMap(({ kept, declaration }) =>
    kept ? [] : (declaration.body ?? []),
  );
  const edits = inOrder([
    ...[...privateBodies, ...movedBodies].map((body) => ({ ...body, insert: ["{ throw; }"] })),
    ...queries.map((query, number) => insertAt(query.at, queryText(query, number))),
  ]);
  const file = newFile(analysis, { emitContext, isExact: queries.length === 0 }, { part: "declaration" });
  file.writer.write(QUERY_PROLOGUE);
  file.import(analysis.importSection.imports.filter((each) => !each.isBody));
  file.begin();
  file.add(declarationExcerpt(analysis, edits).segments);
  file.finish();
  return file.writer.text() + (queries.length > 0 ? closingText(queries) : "");
}
