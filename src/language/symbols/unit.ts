import { type ActionKey, actionKey } from "../../support/hash.ts";
import type { Analysis } from "../analysis.ts";
import { hasDynamicInit } from "../dynamic-init.ts";
import type { Header } from "../emit/generate.ts";
import { changedMacro, spellTokens } from "../lex/directives.ts";
import { isLeakingPragma } from "../lex/pragmas.ts";
import { isPrivatePlace, placementOf } from "../outline/placement.ts";
import { type ScopedItem, scopedItems } from "../outline/scopes.ts";
import { isBlock } from "../outline/syntax.ts";
import type { Range } from "../preprocess/code.ts";
import type { HeaderTrace } from "../preprocess/header-trace.ts";
import { pragmasOf } from "../preprocess/preprocess.ts";
import { isRange } from "../split/edits.ts";
import { codeSymbols } from "./code.ts";
import type { HeaderSymbols } from "./headers.ts";
import { introducedNamespaces } from "./introduced.ts";
import { referencesOf } from "./references.ts";
import { DYNAMIC_INIT_MARKER, mergeSummaries, type SymbolSummary } from "./summary.ts";
import { TokenMask } from "./token-mask.ts";

/** One `#include` of a legacy header. */
interface Included {
  /** The key of the header's summary. It is the same in all units where the header expands to the same code. */
  key: ActionKey;
  /** The names that the unit references above the `#include`, where the header's declarations are not yet visible. */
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
  /** A hash of the summaries. */
  key?: ActionKey;
  isOpaque: boolean;
  /** Whether one of its legacy headers may run code before `main`. */
  headersHaveDynamicInit: boolean;
  /** The number of tokens, with macros expanded. */
  tokens: number;
}

/** The few facts about a unit's summaries that planning uses without loading them. */
export interface SymbolDigests {
  declaration: SymbolDigest;
  definition: SymbolDigest;
}

export type HeaderSummarizer = (include: string, traces: readonly HeaderTrace[]) => Promise<[ActionKey, HeaderSymbols]>;

interface Part {
  ranges: readonly Range[];
  declaring: readonly ScopedItem[];
  /** The part's includes lie between these offsets. All macros before `end` count, also those before `start`. */
  start: number;
  end: number;
  origin: string;
  maxTokens: number;
}

/** A definition of this size takes seconds to compile, so a batch would gain little and slow its first edit. */
const MAX_DEFINITION_TOKENS = 30_000;

async function partSymbols(
  { unit, items, input }: Analysis,
  scoped: readonly ScopedItem[],
  headers: HeaderSummarizer,
  { ranges, declaring, origin, start, end, maxTokens }: Part,
): Promise<[PartSymbols, SymbolDigest]> {
  const { code } = unit;
  const tokens = ranges.reduce((sum, { from, to }) => sum + to - from, 0);
  const opaque = { isOpaque: true, headersHaveDynamicInit: true, tokens };
  if (tokens > maxTokens) return [{ own: mergeSummaries([]), includes: [] }, opaque];
  const mask = new TokenMask(code, ranges);
  const references = referencesOf(mask, scoped);
  const firstInitializer = scoped.find(({ item }) => !isBlock(item) && hasDynamicInit(code, item));
  const own = mergeSummaries([
    codeSymbols({ mask, scoped, declaring, origin, references }),
    {
      unexpanded: [
        ...[...unit.unexpanded].flatMap(([name, offset]) => (offset < end ? name : [])),
        ...unit.directives.flatMap((directive) => (directive.start < end && changedMacro(directive)) || []),
      ],
      referenced: firstInitializer ? [DYNAMIC_INIT_MARKER] : [],
      isOpaque: pragmasOf(unit).some(isLeakingPragma),
    },
  ]);
  if (firstInitializer) references.set(DYNAMIC_INIT_MARKER, firstInitializer.item.from);
  const digest: SymbolDigest = { isOpaque: own.isOpaque, headersHaveDynamicInit: false, tokens };
  const includes: Included[] = [];
  for (const [number, directive] of input.scan.directives.filter(({ kind }) => kind === "include").entries()) {
    const traces = input.probe.traces[number];
    if (!traces?.length || directive.start < start || directive.start >= end) continue;
    const [key, header] = await headers(spellTokens(directive.operands), traces);
    const placement = placementOf(code, items, directive.start);
    const isGlobal = !placement.isEmbedded && placement.blocks.every(({ kind }) => kind === "global");
    digest.isOpaque ||= header.isOpaque || (header.hasCode && !isGlobal) || isPrivatePlace(placement);
    digest.headersHaveDynamicInit ||= header.hasDynamicInit;
    const position = header.hasCode ? code.indexAt(directive.start) : 0;
    includes.push({
      key,
      referencedBefore: [...references].flatMap(([name, index]) => (index < position ? name : [])),
    });
  }
  digest.key = actionKey(own, includes);
  return [{ own, includes }, digest];
}

export async function symbolsOf(
  analysis: Analysis,
  header: Header | undefined,
  headers: HeaderSummarizer,
): Promise<[UnitSymbols, SymbolDigests]> {
  const { unit, items, path, split, input } = analysis;
  const scoped = scopedItems(items, path);
  const end = { index: unit.code.length, offset: unit.source.text.length };
  const cut = split ? unit.body : header ? end : { index: 0, offset: 0 };
  const isDeclared = ({ item }: ScopedItem): boolean => (split ? split.visible.has(item) : header !== undefined);
  const [declaration, declarationDigest] = await partSymbols(analysis, scoped, headers, {
    ranges: header?.excerpt.ranges ?? [],
    declaring: scoped.filter(isDeclared),
    start: 0,
    end: cut.offset,
    origin: `declaration of ${input.name}`,
    maxTokens: Number.POSITIVE_INFINITY,
  });
  declaration.own.introduced.push(...introducedNamespaces([], path));
  const [definition, definitionDigest] = await partSymbols(analysis, scoped, headers, {
    ranges: [...(split?.definition.filter(isRange) ?? []), { from: cut.index, to: end.index }],
    declaring: scoped.filter((each) => !isDeclared(each)),
    start: cut.offset,
    end: end.offset,
    origin: `definition of ${unit.source.file}`,
    maxTokens: MAX_DEFINITION_TOKENS,
  });
  return [
    { declaration, definition },
    { declaration: declarationDigest, definition: definitionDigest },
  ];
}
