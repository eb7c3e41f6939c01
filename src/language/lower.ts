import { type Diagnostic, error, type Span } from "../support/diagnostic.ts";
import type { Analysis } from "./analysis.ts";
import type { EmitContext } from "./emit/cpp-file.ts";
import { type Fingerprint, fingerprint, readsPositions } from "./emit/fingerprint.ts";
import { generateDefinition, generateHeader, type Header } from "./emit/generate.ts";
import { scopedItems } from "./outline/scopes.ts";
import { lastPart } from "./outline/syntax.ts";
import type { NameKind } from "./split/declared.ts";
import { NameTable } from "./split/name-table.ts";
import { type Traits, traitsOf } from "./traits.ts";

/** A body that importers do not need, but that stays in the declaration because lev cannot move it safely. */
interface UnmovableBody {
  span: Span;
  obstacle: string;
}

/** What the build remembers of a lowered unit, apart from the generated text. */
export interface Summary {
  fingerprint?: Fingerprint;
  readsPositions: boolean;
  traits: Traits;
  /** The names that importers can see, by qualified name. */
  names: Record<string, NameKind>;
  warnings: Diagnostic[];
  /** Declarations that lev cannot split. They are reported only if the unit compiles, as compiler errors say more. */
  splitErrors: Diagnostic[];
  /** The first and last line of each range of code that stays in the declaration. */
  declarationLines: [number, number][];
  movedBodies: number;
  unmovableBodies: UnmovableBody[];
  /** A function named `main` that is inside a namespace, and so is not the program's entry point. */
  nonGlobalMain?: Span;
}

export interface Lowered {
  declaration?: Header;
  definition?: string;
  summary: Summary;
}

export function isInDeclaration(summary: Pick<Summary, "declarationLines"> | undefined, line: number): boolean {
  return summary?.declarationLines.some(([first, last]) => first <= line && line <= last) ?? false;
}

function splitErrorsOf({ unit: { code, source }, split }: Analysis): Diagnostic[] {
  const unread = (split?.scoped ?? []).filter(
    ({ item }) => item.kind === "unreadable" && !item.isTemplate && split?.visible.has(item),
  );
  return unread.map(({ item }) =>
    error("lev cannot tell what this declares, so it cannot split it", {
      at: source.span(code.token(item.from)),
      hint: "move it after `#body`, and leave a prototype or an `extern` declaration here if importers need one",
    }),
  );
}

function nonGlobalMainOf({ unit: { code, source }, items, input }: Analysis): Span | undefined {
  if (input.role === "legacy") return undefined;
  for (const { item, scope } of scopedItems(items, [])) {
    const name = item.kind === "declaration" && item.body && !scope.isGlobal ? item.declarators[0]?.name : undefined;
    if (name && !name.isQualified && lastPart(name) === "main") return source.span(code.token(name.last));
  }
  return undefined;
}

function exportedNames({ unit, items, path, split, input }: Analysis): Record<string, NameKind> {
  if (split) return split.names.exported((entry) => entry.inClass || split.visible.has(entry.item));
  if (input.role !== "interface") return {};
  const names = new NameTable(unit.code, input.imported);
  names.add(items, path);
  return names.exported(() => true);
}

/** Turns a unit into standard C++. The analysis must have no unanswered compiler queries. */
export function lower(analysis: Analysis, emitContext: EmitContext): Lowered {
  const { unit, split, input } = analysis;
  const style = { emitContext, isExact: true };
  const header = input.role === "unit" || input.role === "interface" ? generateHeader(analysis, style) : undefined;
  const lineOf = (index: number): number => unit.source.lineOf(unit.code.token(index).start);
  const bodies = split?.bodies ?? [];
  const unmovableBodies = bodies.flatMap(({ kept, obstacle = "", declaration }) => {
    const at = declaration.declarators[0]?.name?.last ?? declaration.from;
    return kept === "unmovable" ? [{ span: unit.source.span(unit.code.token(at)), obstacle }] : [];
  });
  return {
    declaration: header,
    definition: input.role === "interface" ? undefined : generateDefinition(analysis, style),
    summary: {
      fingerprint: header && fingerprint(analysis, header),
      readsPositions: readsPositions(unit.code),
      traits: traitsOf(analysis, header, emitContext.locate),
      names: exportedNames(analysis),
      warnings: split?.warnings ?? [],
      splitErrors: splitErrorsOf(analysis),
      declarationLines: (header?.excerpt.ranges ?? []).map(({ from, to }) => [lineOf(from), lineOf(to - 1)]),
      movedBodies: bodies.filter((body) => !body.kept).length,
      unmovableBodies,
      nonGlobalMain: nonGlobalMainOf(analysis),
    },
  };
}
