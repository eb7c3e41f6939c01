// A unit's macros do not reach its importers. So a header's shared macros move into a small header that the unit
// includes. They all go into one such header, unless moving a macro up would affect code or an `#if` that stays in the
// unit. In that case another macro header starts there.

import type { Branch, Conditional } from "../../language/lex/conditionals.ts";
import { changedMacro, type Directive, isConditional } from "../../language/lex/directives.ts";
import type { Extent } from "../../language/source.ts";
import { postOrder } from "../../project/traversal.ts";
import { firstNotBefore } from "../../support/search.ts";
import { type Splice, spliced } from "../../support/splices.ts";
import { conditionsOf, linesOf, withCommentAbove } from "./lines.ts";
import type { OldFile } from "./old-file.ts";

export interface MacroContext {
  /** Whether code outside the header and its source may use the macro. */
  isWanted(name: string): boolean;
  /** Whether another file tests the header's include guard, which then has to be exported like any other macro. */
  isGuardTested: boolean;
  /** The names in the definitions of one of the project's macros. */
  namesIn(macro: string): readonly string[];
  /** The changes to the header's `#include` lines, for a file in the same folder. */
  includes: readonly Splice[];
  /** The lines that become imports. */
  imports: ReadonlySet<Directive>;
}

/** Lines that move together: one `#define` or `#undef`, or an `#if` that holds only directives which may move. */
interface MacroBlock extends Extent {
  directives: Directive[];
  branches: Branch[];
}

export interface MacroHeader {
  /** The offset at which the unit includes it. */
  at: number;
  /** The ranges of the old header that it replaces. */
  blocks: Extent[];
  text: string;
}

const namesOf = ({ operands }: Directive): string[] =>
  operands.flatMap(({ kind, text }) => (kind === "name" ? text : []));

function sharedMacros(file: OldFile, lines: readonly Directive[], context: MacroContext): Set<string> {
  const byName = Map.groupBy(
    lines.filter((line) => changedMacro(line) !== undefined),
    (line) => changedMacro(line) ?? "",
  );
  const isTemporary = (own: Directive[]): boolean =>
    own[0]?.word === "define" && own.at(-1)?.word === "undef" && file.branchesAt(own.at(-1)?.start ?? 0).length === 0;
  const wanted = [...byName].filter(([name, own]) => !isTemporary(own) && context.isWanted(name)).map(([name]) => name);
  const needs = (name: string): string[] =>
    (byName.get(name) ?? [])
      .flatMap((line) => [line, ...conditionsOf(file.branchesAt(line.start))])
      .flatMap(namesOf)
      .filter((each) => byName.has(each));
  return new Set(postOrder(wanted, needs));
}

function blocksOf(file: OldFile, lines: readonly Directive[], context: MacroContext): MacroBlock[] {
  const shared = sharedMacros(file, lines, context);
  const isShared = (line: Directive): boolean => shared.has(changedMacro(line) ?? "");
  const mayMove = (line: Directive): boolean =>
    isShared(line) ||
    isConditional(line) ||
    /^(error|warning|)$/.test(line.word) ||
    (line.kind === "include" && !context.imports.has(line));
  const extentOf = ({ branches, closing }: Conditional): Extent => ({
    start: branches[0]?.opening.start ?? 0,
    end: closing?.end ?? 0,
  });
  const within = ({ start, end }: Extent): Directive[] =>
    lines.filter((line) => start <= line.start && line.end <= end);
  const { tokens } = file.scan;
  const isPure = (extent: Extent): boolean =>
    (tokens[firstNotBefore(tokens, ({ start }) => start < extent.start)]?.start ?? extent.end) >= extent.end &&
    within(extent).every(mayMove);
  const blocks: MacroBlock[] = [];
  for (const line of lines.filter(isShared)) {
    if (line.start < (blocks.at(-1)?.end ?? 0)) continue;
    const enclosing = file.branchesAt(line.start).map(({ conditional }) => extentOf(conditional));
    const extent = enclosing.find(isPure) ?? line;
    const start = Math.max(withCommentAbove(file, extent.start), blocks.at(-1)?.end ?? 0);
    blocks.push({
      start,
      end: linesOf(file, extent).end,
      directives: within(extent),
      branches: file.branchesAt(extent.start),
    });
  }
  return blocks;
}

/** Wraps the text in copies of the conditionals that enclosed it. */
function inBranches(file: OldFile, branches: readonly Branch[], text: string): string {
  return branches.reduceRight((inner, branch) => {
    const { branches: all } = branch.conditional;
    const openings = all
      .slice(0, all.indexOf(branch) + 1)
      .map(({ opening }) => `${file.text.slice(opening.start, opening.end)}\n`);
    return `${openings.join("")}${inner}#endif\n`;
  }, text);
}

export function macroHeadersOf(file: OldFile, context: MacroContext): MacroHeader[] {
  const lines = file.scan.directives.filter(
    (line) => !file.guard.includes(line) || (line.word === "define" && context.isGuardTested),
  );
  const blocks = blocksOf(file, lines, context);
  const moved = new Set(blocks.flatMap((block) => block.directives));
  const headers: (MacroHeader & { depth: Branch[]; copied: number })[] = [];
  for (const block of blocks) {
    const current = headers.at(-1);
    const between = (item: Extent): boolean =>
      current !== undefined && current.at <= item.start && item.start < block.start;
    const staying = lines.filter((line) => between(line) && !moved.has(line));
    const identifiers = [...file.scan.tokens.filter(between).map(({ text }) => text), ...staying.flatMap(namesOf)];
    const inUse = new Set(postOrder(new Set(identifiers), (name) => context.namesIn(name)));
    const conditions = [...block.directives.filter(isConditional), ...conditionsOf(block.branches)];
    const tested = new Set(postOrder(conditions.flatMap(namesOf), (name) => context.namesIn(name)));
    const includes = file.includes.filter(
      ({ directive }) => staying.includes(directive) && !context.imports.has(directive),
    );
    const canJoin =
      current?.depth.every((branch, index) => block.branches[index] === branch) &&
      !block.directives.some((line) => inUse.has(changedMacro(line) ?? "")) &&
      !staying.some((line) => tested.has(changedMacro(line) ?? "")) &&
      !includes.some(({ target }) => target) &&
      (file.isOutermost(current.at) ||
        (includes.length === 0 && block.directives.every(({ kind }) => kind !== "include"))) &&
      !block.directives.some((line) =>
        file.includes.some(({ directive, target }) => directive === line && target?.hasCode),
      );
    const header = (canJoin && current) || {
      at: block.start,
      blocks: [],
      text: "",
      depth: block.branches,
      copied: block.start,
    };
    if (header !== current) headers.push(header);
    const own = (offset: number): Branch[] => file.branchesAt(offset).slice(header.depth.length);
    // Includes of system headers are copied in their order, since the macros may test or redefine theirs.
    for (const { directive } of canJoin ? includes.filter(({ directive }) => directive.start >= header.copied) : [])
      header.text += inBranches(file, own(directive.start), `${file.text.slice(directive.start, directive.end)}\n`);
    const isAdjacent = header.blocks.length === 0 || header.blocks.at(-1)?.end === block.start;
    header.text +=
      (isAdjacent ? "" : "\n") +
      inBranches(file, block.branches.slice(header.depth.length), spliced(file.text, context.includes, block));
    header.blocks.push(block);
    header.copied = block.end;
  }
  return headers;
}
