// What the build needs to know about a unit to tell whether sharing a compiler run could change its meaning.

import type { Analysis } from "./analysis.ts";
import { dependsOnObjectFile } from "./batching/object-file.ts";
import { hasDynamicInit } from "./dynamic-init.ts";
import { type EmitContext, isRestoredPragma } from "./emit/cpp-file.ts";
import { isLasting } from "./emit/excerpt.ts";
import type { Header } from "./emit/generate.ts";
import { changedMacro, includeLine, spellDirective, spellTokens } from "./lex/directives.ts";
import { configuresLibrary, isStandardInclude } from "./lex/standard-headers.ts";
import { parameterTypes } from "./outline/parameters.ts";
import { placementOf } from "./outline/placement.ts";
import { place } from "./outline/scopes.ts";
import { isBlock, lastPart } from "./outline/syntax.ts";
import type { Code, Range } from "./preprocess/code.ts";
import { exportedTraces } from "./preprocess/probe-output.ts";
import { declaredBy, declaredType, isTypeKind } from "./split/declared.ts";
import { asFunctionDefinition, keepReason } from "./split/functions.ts";
import { isCalledUnspelled } from "./split/private-names.ts";
import { isPassingPragma } from "./symbols/headers.ts";

/** The names that some code spells, by the way in which they could reach into another unit. */
export interface ReferencedNames {
  /** Every name but those of members, with spaces between. */
  words: string;
  /** Before a `::`, or in a using-directive or a namespace alias. */
  qualifiers: string[];
  /** After a `::`, but for those of `std`. */
  qualified: string[];
  /** Called by their plain name, and so also looked up where their arguments' types are declared. */
  called: string[];
}

/** What a part of a unit brings into a compiler run, other than names in the unit's own namespace. */
export interface IncludeFacts {
  /** The `#include` lines that are not of the standard library, each after whatever sets it apart from a plain one. */
  legacyIncludes: string[];
  standardHeaders: string[];
  hasGlobalBlock: boolean;
  /** It defines a macro that changes what the standard headers after it declare. */
  configuresLibrary: boolean;
  /** It has an attribute, a pragma or assembly code whose meaning may depend on the object file that it lands in. */
  dependsOnObjectFile: boolean;
}

export interface Traits {
  declaration: IncludeFacts & ReferencedNames;
  /** Of all the unit's text. */
  whole: IncludeFacts & ReferencedNames;
  definesBeforeInclude: boolean;
  hasPersistentPragma: boolean;
  /** It keeps macros from its body imports, other than those of standard headers, which may be visible anyway. */
  hidesMacros: boolean;
  /** It has a using-directive for something other than `std`. */
  hasUsingDirective: boolean;
  /** It may run code before `main`, so its place in the link order matters. */
  hasDynamicInit: boolean;
  /** It has such a variable for each thread. Those of one compiler run all start when the first is used. */
  hasThreadLocalInit: boolean;
  /** The names that only the definition declares. */
  privateNames: string[];
  /** Of those, the functions that a call with one of the unit's types could find. */
  privateFunctions: string[];
  /** The definition overloads, completes or specializes something, which an importer after it would notice. */
  extendsDeclaration: boolean;
}

function mentionsOf(code: Code, ranges: readonly Range[]): ReferencedNames {
  const [words, qualifiers, qualified, called] = [
    new Set<string>(),
    new Set<string>(),
    new Set<string>(),
    new Set<string>(),
  ];
  for (const { from, to } of ranges) {
    let namesNamespace = false;
    for (let index = from; index < to; index++) {
      const [before, text, next] = [code.text(index - 1), code.text(index), code.text(index + 1)];
      if (text === "namespace") namesNamespace = before === "using" || code.text(index + 2) === "=";
      else if (text === ";") namesNamespace = false;
      const isMember = (before === "." || before === "->") && next !== "::";
      if (!code.isIdentifier(index) || isMember) continue;
      const isQualified = before === "::";
      if (isQualified && code.text(index - 2) === "std") continue;
      words.add(text);
      if (next === "::" || namesNamespace) qualifiers.add(text);
      if (isQualified) qualified.add(text);
      else if (next === "(" || next === "<") called.add(text);
    }
  }
  return { words: [...words].join(" "), qualifiers: [...qualifiers], qualified: [...qualified], called: [...called] };
}

/** Whether a legacy include means the same from anywhere: it is global, and none of the unit's macros comes before it. */
export function isContextFreeInclude(line: string): boolean {
  return line.startsWith("#include ");
}

function partHasObjectEffects({ unit, items }: Analysis, end: number, ranges: readonly Range[]): boolean {
  const { code, directives } = unit;
  const pragmas = directives.flatMap(({ kind, start, operands }) =>
    kind === "pragma" && start < end ? spellTokens(operands) : [],
  );
  const isUnknownPragma = (text: string): boolean => !isRestoredPragma(text) && !isPassingPragma(text);
  const isUnknownOperator = (text: string, index: number): boolean =>
    text === "_Pragma" && isUnknownPragma(code.text(index + 2));
  const assembly = place(items, []).flatMap(({ item }) => (item.kind === "asm" ? item.from : []));
  return (
    pragmas.some(isUnknownPragma) ||
    ranges.some(
      (range) =>
        dependsOnObjectFile(code, range) ||
        code.find(range, isUnknownOperator) >= 0 ||
        assembly.some((index) => range.from <= index && index < range.to),
    )
  );
}

/** Of the directives before the offset `end`, and of the code in `ranges`. */
function reachOf(
  analysis: Analysis,
  end: number,
  ranges: readonly Range[],
  locate: EmitContext["locate"],
): IncludeFacts & ReferencedNames {
  const { unit, items } = analysis;
  const reach: IncludeFacts = {
    legacyIncludes: [],
    standardHeaders: [],
    hasGlobalBlock: false,
    configuresLibrary: false,
    dependsOnObjectFile: partHasObjectEffects(analysis, end, ranges),
  };
  let macros = "";
  let configures = false;
  for (const directive of unit.directives) {
    if (directive.start >= end) break;
    const macro = changedMacro(directive);
    if (isLasting(directive)) macros += `${spellDirective(directive)}\n`;
    configures ||= macro !== undefined && configuresLibrary(macro);
    if (directive.kind !== "include") continue;
    reach.configuresLibrary ||= configures;
    const header = unit.headers.get(directive);
    if (header && isStandardInclude(header)) {
      reach.standardHeaders.push(header.name);
      continue;
    }
    const { blocks, isEmbedded } = placementOf(unit.code, items, directive.start);
    const place = isEmbedded || blocks.length > 0 || directive.word !== "include" ? "in place: " : "";
    reach.legacyIncludes.push(macros + place + (header ? includeLine(header, locate(header)) : "#include <>"));
    macros = "";
  }
  reach.hasGlobalBlock = items.some((item) => item.kind === "global" && unit.code.startOf(item.from) < end);
  return { ...reach, ...mentionsOf(unit.code, ranges) };
}

function privateTraits({
  unit,
  items,
  path,
  split,
}: Analysis): Pick<Traits, "privateNames" | "privateFunctions" | "extendsDeclaration"> {
  const { code } = unit;
  const placed = place(items, path);
  const visible = placed.filter(({ item }) => split?.visible.has(item)).flatMap(({ item }) => declaredBy(code, item));
  const known = new Set(visible.map((each) => each.name));
  const signatureOf = (name: string, open: number): string => `${name}(${parameterTypes(code, open)})`;
  const signatures = new Set(
    visible.flatMap(({ name, declarator }) =>
      declarator?.signature ? signatureOf(name, declarator.signature.open) : [],
    ),
  );
  const hasTypes = visible.some((each) => isTypeKind(each.kind));
  const [names, functions] = [new Set<string>(), new Set<string>()];
  let extendsDeclaration = false;
  for (const { item } of placed.filter((each) => !split?.visible.has(each.item))) {
    for (const { name, kind, declarator } of declaredBy(code, item)) {
      const open = declarator?.signature?.open;
      if (!known.has(name)) names.add(name);
      if (open !== undefined && signatures.has(signatureOf(name, open))) continue;
      if (kind === "function" && hasTypes) functions.add(name);
      extendsDeclaration ||=
        known.has(name) && kind !== "namespace" && (kind !== "variable" || code.has(item, "const", "constexpr", "["));
    }
    if (item.kind === "unreadable") extendsDeclaration = true;
    if (item.kind !== "declaration") continue;
    const defined = asFunctionDefinition(code, item);
    const name = defined?.name ?? declaredType(item) ?? item.declarators[0]?.name;
    const concernsKnown = name?.parts.some((part) => known.has(part)) ?? false;
    const isNeededWhole = defined
      ? keepReason(code, defined) !== undefined
      : item.specifiers.definition !== undefined || code.has(item.specifiers, "const", "constexpr");
    extendsDeclaration ||=
      item.template === "specialization" || (concernsKnown && (isNeededWhole || item.template === "template"));
    extendsDeclaration ||= functions.has(lastPart(name)) && isCalledUnspelled(lastPart(name));
  }
  return { privateNames: [...names], privateFunctions: [...functions], extendsDeclaration };
}

export function traitsOf(analysis: Analysis, header: Header | undefined, locate: EmitContext["locate"]): Traits {
  const { code, directives, body, source } = analysis.unit;
  const { probe, hiddenMacros = [] } = analysis.input;
  const firstMacro = directives.find((directive) => changedMacro(directive) !== undefined)?.start ?? source.text.length;
  const everything = { from: 0, to: code.length };
  const opens = (text: string, index: number): boolean =>
    text === "using" && code.text(index + 1) === "namespace" && code.text(index + 2) !== "std";
  return {
    declaration: reachOf(analysis, body.offset, header?.excerpt.ranges ?? [], locate),
    whole: reachOf(analysis, source.text.length, [everything], locate),
    definesBeforeInclude: directives.some((directive) => directive.kind === "include" && directive.start > firstMacro),
    hasPersistentPragma:
      directives.some((directive) => directive.kind === "pragma" && isLasting(directive)) ||
      code.has(everything, "_Pragma"),
    hidesMacros: exportedTraces(probe).some(({ macros }) => hiddenMacros.some((name) => Object.hasOwn(macros, name))),
    hasUsingDirective: code.find(everything, opens) >= 0,
    hasDynamicInit: analysis.items.some((item) => hasDynamicInit(code, item)),
    hasThreadLocalInit: place(analysis.items, []).some(
      ({ item }) => !isBlock(item) && code.has(item, "thread_local") && hasDynamicInit(code, item),
    ),
    ...privateTraits(analysis),
  };
}
