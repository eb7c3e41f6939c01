import { includeLine, parseDefine } from "../../language/lex/directives.ts";
import { isStandardHeader } from "../../language/lex/standard-headers.ts";
import { BODY_MARK, type DirectiveLine, type DirectivesOnly, MARK } from "../../language/preprocess/directives-only.ts";
import { withLocatedTests } from "../../language/preprocess/lookups.ts";
import { toBytes } from "../../support/text.ts";
import type { ScannedFile } from "./sources.ts";

/** A unit, and the units whose includes come before its declaration part and before its body part. */
export interface ProbedFiles {
  own?: ScannedFile;
  imports: readonly ScannedFile[];
  bodyImports: readonly ScannedFile[];
}

/**
 * Quoted includes are relative to the unit's file, and the probe's source is in another folder. So they get their paths
 * written in.
 */
function render(file: ScannedFile, lines: readonly DirectiveLine[]): string[] {
  const { embedded } = file;
  return lines.map((line) => {
    if (typeof line === "string")
      return withLocatedTests(embedded?.forProbe(line) ?? line, (header) => file.locate(header));
    return toBytes(includeLine(line, file.locate(line)));
  });
}

function defineLines({ defines }: ScannedFile): string[] {
  return defines
    .map(parseDefine)
    .map(({ name, definition }) => `#pragma push_macro("${name}")\n#undef ${name}\n#define ${definition}`);
}

/** The blocks that each file last gave to a probe. Every unit that imports it asks for them again. */
const lastExported = new WeakMap<ScannedFile, { exported: readonly DirectiveLine[]; blocks: string[] }>();

/** What a file passes on to its importers: each `#include` by itself, or all its lines as one block if it has others. */
function exportedBlocks(file: ScannedFile, exported: readonly DirectiveLine[]): string[] {
  const last = lastExported.get(file);
  if (last?.exported === exported) return last.blocks;
  const passed = render(file, exported);
  const restore = file.defines.map((define) => `#pragma pop_macro("${parseDefine(define).name}")`);
  const lines = passed.length === 0 ? [] : [...defineLines(file), ...passed, ...restore];
  const blocks = lines.every((line) => line.startsWith("#include")) ? lines : [lines.join("\n")];
  lastExported.set(file, { exported, blocks });
  return blocks;
}

/**
 * Units that include the same headers can share a probe if repeats are left out. A header's first include stays, since
 * it counts if the header has a guard. So does its last, which decides its macros if it has none.
 */
function withoutRepeats(blocks: readonly string[]): string[] {
  const last = new Map(blocks.map((block, index) => [block, index]));
  const seen = new Set<string>();
  return blocks.filter((block, index) => {
    const isKept =
      !seen.has(block) || (last.get(block) === index && !isStandardHeader(/^#include <(.*)>$/.exec(block)?.[1] ?? ""));
    seen.add(block);
    return isKept;
  });
}

/** What the preprocessor is given. With `isWhole` it has every include of every import. */
export function probeText(
  { own, imports, bodyImports }: ProbedFiles,
  directivesOf: (file: ScannedFile) => DirectivesOnly,
  isWhole: boolean,
): string {
  const exported = (files: readonly ScannedFile[]): string[] => {
    const blocks = files.flatMap((file) => exportedBlocks(file, directivesOf(file).exported));
    return isWhole ? blocks : withoutRepeats(blocks);
  };
  if (!own) return [...exported(imports), ""].join("\n");
  const lines = render(own, directivesOf(own).own).flatMap((line) =>
    line === BODY_MARK ? [line, ...exported(bodyImports), `${MARK} end`] : line,
  );
  return [...exported(imports), ...defineLines(own), `${MARK} end`, ...lines, ""].join("\n");
}
