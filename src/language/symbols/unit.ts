import { type ActionKey, actionKey } from "../../support/hash.ts";
import type { Analysis } from "../analysis.ts";
import { hasDynamicInit } from "../dynamic-init.ts";
import { isRestoredPragma, pragmasOf } from "../emit/cpp-file.ts";
import type { Header } from "../emit/generate.ts";
import { changedMacro } from "../lex/directives.ts";
import { isPrivatePlace, placementOf } from "../outline/placement.ts";
import type { Placed } from "../outline/scopes.ts";
import { place } from "../outline/scopes.ts";
import { isBlock } from "../outline/syntax.ts";
import type { Range } from "../preprocess/code.ts";
import type { HeaderTrace } from "../preprocess/header-trace.ts";
import { isRange } from "../split/edits.ts";
import { codeSymbols } from "./code.ts";
import { type HeaderSymbols, isPassingPragma } from "./headers.ts";
import { introducedNamespaces } from "./introduced.ts";
import { spellingsOf } from "./references.ts";
import { DYNAMIC_INIT_WORD, merged, type SymbolSummary } from "./summary.ts";
import { TokenMask } from "./token-mask.ts";

/** One `#include` of a legacy header. */
export interface Included {
  /** Of its footprint, which is the same for all the units that it comes out the same for. */
  key: ActionKey;
  /** What the code above it spells, and so cannot count on it for. */
  referencedBefore: string[];
}

export interface PartSymbols {
  own: SymbolSummary;
  includes: Included[];
}

export interface UnitSymbols {
  declaration: PartSymbols;
  definition: PartSymbols;
}

export interface SymbolDigest {
  /** Of the footprints. */
  key?: ActionKey;
  isOpaque: boolean;
  /** Whether one of its legacy headers may run code before `main`. */
  headersHaveDynamicInit: boolean;
  /** With macros expanded. */
  tokens: number;
}

/** What planning needs of the footprints before it reads any. */
export interface SymbolDigests {
  declaration: SymbolDigest;
  definition: SymbolDigest;
}

export type HeaderSummarizer = (traces: readonly HeaderTrace[]) => Promise<[ActionKey, HeaderSymbols]>;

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
const MAX_DEFINITION_TOKENS = 30_000;

async function partSymbols(
  { unit, items, input }: Analysis,
  placed: readonly Placed[],
  headers: HeaderSummarizer,
  { ranges, declaring, origin, start, end, mostTokens }: Part,
): Promise<[PartSymbols, SymbolDigest]> {
  const { code } = unit;
  const tokens = ranges.reduce((sum, { from, to }) => sum + to - from, 0);
  if (tokens > mostTokens)
    return [
      { own: merged([]), includes: [] },
      { isOpaque: true, headersHaveDynamicInit: true, tokens },
    ];
  const mask = new TokenMask(code, ranges);
  const spellings = spellingsOf(mask, placed);
  const starting = placed.find(({ item }) => !isBlock(item) && hasDynamicInit(code, item));
  const own = merged([
    codeSymbols({ mask, placed, declaring, origin, spellings }),
    {
      unexpanded: [
        ...[...unit.unexpanded].flatMap(([name, offset]) => (offset < end ? name : [])),
        ...unit.directives.flatMap((directive) => (directive.start < end && changedMacro(directive)) || []),
      ],
      referenced: starting ? [DYNAMIC_INIT_WORD] : [],
      isOpaque: pragmasOf(unit).some((text) => !isRestoredPragma(text) && !isPassingPragma(text)),
    },
  ]);
  if (starting) spellings.set(DYNAMIC_INIT_WORD, starting.item.from);
  const summary = { isOpaque: own.isOpaque, headersHaveDynamicInit: false, tokens };
  const includes: Included[] = [];
  for (const [number, directive] of input.scan.directives.filter(({ kind }) => kind === "include").entries()) {
    const traces = input.probe.traces[number];
    if (!traces?.length || directive.start < start || directive.start >= end) continue;
    const [key, header] = await headers(traces);
    const placement = placementOf(code, items, directive.start);
    const isGlobal = !placement.isEmbedded && placement.blocks.every(({ kind }) => kind === "global");
    summary.isOpaque ||= header.isOpaque || (header.hasCode && !isGlobal) || isPrivatePlace(placement);
    summary.headersHaveDynamicInit ||= header.hasDynamicInit;
    const place = header.hasCode ? code.indexAt(directive.start) : 0;
    includes.push({ key, referencedBefore: [...spellings].flatMap(([word, index]) => (index < place ? word : [])) });
  }
  return [
    { own, includes },
    { ...summary, key: actionKey(own, includes) },
  ];
}

export async function symbolsOf(
  analysis: Analysis,
  header: Header | undefined,
  headers: HeaderSummarizer,
): Promise<[UnitSymbols, SymbolDigests]> {
  const { unit, items, path, split, input } = analysis;
  const placed = place(items, path);
  const end = { index: unit.code.length, offset: unit.source.text.length };
  const cut = split ? unit.body : header ? end : { index: 0, offset: 0 };
  const isDeclared = ({ item }: Placed): boolean => (split ? split.visible.has(item) : header !== undefined);
  const [declaration, declarationSummary] = await partSymbols(analysis, placed, headers, {
    ranges: header?.excerpt.ranges ?? [],
    declaring: placed.filter(isDeclared),
    start: 0,
    end: cut.offset,
    origin: `declaration of ${input.name}`,
    mostTokens: Number.POSITIVE_INFINITY,
  });
  declaration.own.introduced.push(...introducedNamespaces([], path));
  const [definition, definitionSummary] = await partSymbols(analysis, placed, headers, {
    ranges: [...(split?.definition.filter(isRange) ?? []), { from: cut.index, to: end.index }],
    declaring: placed.filter((each) => !isDeclared(each)),
    start: cut.offset,
    end: end.offset,
    origin: `definition of ${unit.source.file}`,
    mostTokens: MAX_DEFINITION_TOKENS,
  });
  return [
    { declaration, definition },
    { declaration: declarationSummary, definition: definitionSummary },
  ];
}
