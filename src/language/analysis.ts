import { toBytes } from "../support/text.ts";
import { type LiveBranches, outside } from "./lex/conditionals.ts";
import { outline } from "./outline/outline.ts";
import { placementOf } from "./outline/placement.ts";
import { type Path, scopedItems } from "./outline/scopes.ts";
import type { Item } from "./outline/syntax.ts";
import type { EmbedSearch } from "./preprocess/embed.ts";
import { type Preprocessed, preprocess } from "./preprocess/preprocess.ts";
import type { Probe } from "./preprocess/probe-output.ts";
import { type ImportSection, readImportSection, type Scan } from "./scan.ts";
import type { Extent } from "./source.ts";
import type { ImportedNames } from "./split/name-table.ts";
import type { Answers } from "./split/queries.ts";
import { splitUnit, type UnitSplit } from "./split/split.ts";
import { nameParts, type UnitName } from "./unit-name.ts";

/**
 * - `unit`: split into a declaration and a definition
 * - `interface`: a published declaration, whose definition is prebuilt
 * - `entry`: the unit with a program's `main`, in an unnamed namespace
 * - `legacy`: an ordinary C++ or C source file, in no namespace
 */
export type Role = "unit" | "interface" | "entry" | "legacy";

export interface AnalysisInput {
  scan: Scan;
  name: UnitName;
  role: Role;
  live: LiveBranches;
  /** The branches that are taken when the macros of the body imports are defined, if those have any. */
  bodyLive?: LiveBranches;
  /** Macros from the unit's own headers that must be hidden while its body imports are included. */
  hiddenMacros?: readonly string[];
  probe: Probe;
  imported: ImportedNames;
  answers: Answers;
  /** Without it, each `#embed` is left to the compiler. */
  embedded?: EmbedSearch;
}

/** All that is known about a unit under one set of flags. Every generated file is written from this. */
export interface Analysis {
  input: AnalysisInput;
  unit: Preprocessed;
  importSection: ImportSection;
  /** The unit's namespace, as byte strings. */
  path: Path;
  items: readonly Item[];
  /** Only a `unit` is split. */
  split?: UnitSplit;
}

function checkStructure({ code, source, directives }: Preprocessed, items: readonly Item[], role: Role): void {
  const marker = directives.find((directive) => directive.kind === "body");
  const around = marker && placementOf(code, items, marker.start);
  const before = marker && items.findLast((item) => code.startOf(item.from) < marker.start);
  if (marker && before && around && (around.isEmbedded || around.blocks.length > 0)) {
    source.fail(marker, "`#body` stands inside a declaration or a namespace", {
      notes: [{ message: "this one has not ended", span: source.span(code.token(before.from)) }],
      hint: "end it before `#body`; a `;` or `}` may be missing",
    });
  }
  // The compiler would report the closing brace that lev adds. But a later `#include` may finish the declaration.
  const last = items.at(-1);
  const isUnfinished =
    last?.kind === "unreadable" &&
    !/^[;}]$/.test(code.text(last.to - 1)) &&
    !directives.some(({ kind, start }) => kind === "include" && start > code.startOf(last.from));
  if (isUnfinished && role === "unit") {
    source.fail(code.token(last.to - 1), "the file ends in the middle of a declaration", {
      hint: "a `;` may be missing after this",
    });
  }
  const outermost = new Set(items);
  const nested = scopedItems(items, []).find(({ item }) => item.kind === "global" && !outermost.has(item));
  if (nested) {
    source.fail(code.token(nested.item.from), "`namespace ::` cannot stand inside another namespace", {
      hint: "close the enclosing namespace before it",
    });
  }
}

function analyzeOnce(input: AnalysisInput): Analysis {
  const { scan, role, live, imported, answers } = input;
  const importSection = readImportSection(scan, live);
  const unit = preprocess(scan, live, input.probe);
  const items = outline(unit.code);
  checkStructure(unit, items, role);
  const path = role === "unit" || role === "interface" ? nameParts(toBytes(input.name)) : [];
  if (role !== "unit") return { input, unit, importSection, path, items };
  const bodyImports = importSection.imports
    .filter((each) => each.isBody)
    .map((each) => nameParts(toBytes(each.name)).at(-1) ?? "");
  const declared = items.filter((item) => item.from < unit.body.index);
  const split = splitUnit({
    unit,
    items: declared,
    path,
    bodyImports: new Set(bodyImports),
    imported,
    answers,
    predefined: input.probe.initial,
    embedded: input.embedded,
  });
  return { input, unit, importSection, path, items, split };
}

/** Moved bodies come after the body imports, so the conditionals inside them see those imports' macros. */
function liveInBodies(
  { unit: { code }, split, input: { scan, live } }: Analysis,
  bodyLive: LiveBranches,
): LiveBranches {
  const bodies = (split?.moved ?? []).map(({ range }) => ({
    start: code.startOf(range.from),
    end: code.endOf(range.to - 1),
  }));
  const openings = scan.branches.map(({ number, conditional }) => ({
    number,
    ...(conditional.branches[0]?.opening ?? { start: 0, end: 0 }),
  }));
  const elsewhere = new Set(outside(openings.toSorted(byStart), bodies.sort(byStart)).map((each) => each.number));
  return new Set(
    openings.map((each) => each.number).filter((number) => (elsewhere.has(number) ? live : bodyLive).has(number)),
  );
}

function byStart(left: Extent, right: Extent): number {
  return left.start - right.start;
}

export function analyze(input: AnalysisInput): Analysis {
  const analysis = analyzeOnce(input);
  const live = input.bodyLive ? liveInBodies(analysis, input.bodyLive) : input.live;
  return live.symmetricDifference(input.live).size === 0 ? analysis : analyzeOnce({ ...input, live });
}
