import { type ActionKey, actionKey } from "../../support/hash.ts";
import type { Analysis } from "../analysis.ts";
import { isRestoredPragma, pragmasOf } from "../emit/cpp-file.ts";
import type { Header } from "../emit/generate.ts";
import { isPrivatePlace, placementOf } from "../emit/placement.ts";
import { changedMacro } from "../lex/directives.ts";
import type { Range } from "../outline/code.ts";
import { isBlock } from "../outline/syntax.ts";
import type { HeaderTrace } from "../preprocess/header-trace.ts";
import { isRange } from "../split/edits.ts";
import type { Placed } from "../split/private-names.ts";
import { place } from "../split/split.ts";
import { startsVariables } from "../starting.ts";
import { codeFootprint } from "./code.ts";
import { type Footprint, merged, STARTED } from "./footprint.ts";
import { type HeaderFootprint, isPassingPragma } from "./headers.ts";
import { namespaceOffers } from "./offers.ts";
import { spellingsOf } from "./spellings.ts";
import { Stretch } from "./stretch.ts";

/** One `#include` of a legacy header. */
export interface Included {
  /** Of its footprint, which is the same for all the units that it comes out the same for. */
  key: ActionKey;
  /** What the code above it spells, and so cannot count on it for. */
  spelledBefore: string[];
}

export interface PartFootprints {
  own: Footprint;
  includes: Included[];
}

export interface UnitFootprints {
  declaration: PartFootprints;
  definition: PartFootprints;
}

export interface PartSummary {
  /** Of the footprints. */
  key?: ActionKey;
  isOpaque: boolean;
  /** Whether one of its legacy headers may run code before `main`. */
  headersStart: boolean;
  /** With macros expanded. */
  tokens: number;
}

/** What planning needs of the footprints before it reads any. */
export interface FootprintSummary {
  declaration: PartSummary;
  definition: PartSummary;
}

export type HeaderFootprints = (traces: readonly HeaderTrace[]) => [ActionKey, HeaderFootprint];

interface Part {
  ranges: readonly Range[];
  declaring: readonly Placed[];
  /** The offsets between which its includes stand. Macros count up to the end. */
  start: number;
  end: number;
  origin: string;
  mostTokens: number;
}

/** A definition of this size takes seconds to compile, so a batch would gain little and slow its first edit. */
const MOST_DEFINITION_TOKENS = 30_000;

function partFootprints(
  { unit, items, input }: Analysis,
  placed: readonly Placed[],
  headers: HeaderFootprints,
  { ranges, declaring, origin, start, end, mostTokens }: Part,
): [PartFootprints, PartSummary] {
  const { code } = unit;
  const tokens = ranges.reduce((sum, { from, to }) => sum + to - from, 0);
  if (tokens > mostTokens)
    return [
      { own: merged([]), includes: [] },
      { isOpaque: true, headersStart: true, tokens },
    ];
  const stretch = new Stretch(code, ranges);
  const spellings = spellingsOf(stretch, placed);
  const starting = placed.find(({ item }) => !isBlock(item) && startsVariables(code, item));
  const own = merged([
    codeFootprint({ stretch, placed, declaring, origin, spellings }),
    {
      unexpanded: [
        ...[...unit.unexpanded].flatMap(([name, offset]) => (offset < end ? name : [])),
        ...unit.directives.flatMap((directive) => (directive.start < end && changedMacro(directive)) || []),
      ],
      spelled: starting ? [STARTED] : [],
      isOpaque: pragmasOf(unit).some((text) => !isRestoredPragma(text) && !isPassingPragma(text)),
    },
  ]);
  if (starting) spellings.set(STARTED, starting.item.from);
  const summary = { isOpaque: own.isOpaque, headersStart: false, tokens };
  const includes: Included[] = [];
  for (const [number, directive] of input.scan.directives.filter(({ kind }) => kind === "include").entries()) {
    const traces = input.probe.traces[number];
    if (!traces?.length || directive.start < start || directive.start >= end) continue;
    const [key, header] = headers(traces);
    const placement = placementOf(code, items, directive.start);
    const isGlobal = !placement.isEmbedded && placement.blocks.every(({ kind }) => kind === "global");
    summary.isOpaque ||= header.isOpaque || (header.hasCode && !isGlobal) || isPrivatePlace(placement);
    summary.headersStart ||= header.startsVariables;
    const place = header.hasCode ? code.indexAt(directive.start) : 0;
    includes.push({ key, spelledBefore: [...spellings].flatMap(([word, index]) => (index < place ? word : [])) });
  }
  return [
    { own, includes },
    { ...summary, key: actionKey(own, includes) },
  ];
}

export function footprintsOf(
  analysis: Analysis,
  header: Header | undefined,
  headers: HeaderFootprints,
): [UnitFootprints, FootprintSummary] {
  const { unit, items, path, split, input } = analysis;
  const placed = place(items, path);
  const end = { index: unit.code.length, offset: unit.source.text.length };
  const cut = split ? unit.body : header ? end : { index: 0, offset: 0 };
  const isDeclared = ({ item }: Placed): boolean => (split ? split.visible.has(item) : header !== undefined);
  const [declaration, declarationSummary] = partFootprints(analysis, placed, headers, {
    ranges: header?.excerpt.ranges ?? [],
    declaring: placed.filter(isDeclared),
    start: 0,
    end: cut.offset,
    origin: `declaration of ${input.name}`,
    mostTokens: Number.POSITIVE_INFINITY,
  });
  declaration.own.offers.push(...namespaceOffers([], path));
  const [definition, definitionSummary] = partFootprints(analysis, placed, headers, {
    ranges: [...(split?.definition.filter(isRange) ?? []), { from: cut.index, to: end.index }],
    declaring: placed.filter((each) => !isDeclared(each)),
    start: cut.offset,
    end: end.offset,
    origin: `definition of ${unit.source.file}`,
    mostTokens: MOST_DEFINITION_TOKENS,
  });
  return [
    { declaration, definition },
    { declaration: declarationSummary, definition: definitionSummary },
  ];
}
