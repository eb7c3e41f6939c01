// The facts about a unit from which the build decides whether batching, pruning or a PCH could change its meaning.

import type { Analysis } from "./analysis.ts";
import { dependsOnObjectFile } from "./batching/object-file.ts";
import { hasDynamicInit } from "./dynamic-init.ts";
import type { EmitContext } from "./emit/cpp-file.ts";
import type { Header } from "./emit/generate.ts";
import { changedMacro, includeLine, spellDirective, spellTokens } from "./lex/directives.ts";
import { isLeakingPragma, isPersistent } from "./lex/pragmas.ts";
import { configuresLibrary, isStandardInclude } from "./lex/standard-headers.ts";
import { parameterTypesOf } from "./outline/parameters.ts";
import { placementOf } from "./outline/placement.ts";
import { scopedItems } from "./outline/scopes.ts";
import { isBlock, lastPart } from "./outline/syntax.ts";
import type { Code, Range } from "./preprocess/code.ts";
import { exportedTraces } from "./preprocess/probe-output.ts";
import { type Declared, declaredBy, declaredType, isTypeKind } from "./split/declared.ts";
import { asFunctionDefinition, keepReason } from "./split/functions.ts";
import { isCalledImplicitly } from "./split/private-names.ts";
import { exposesVariable } from "./usage/definitions.ts";

/** The names that some code references, grouped by how they could refer to something in another unit. */
export interface ReferencedNames {
  /** All identifiers except member names, separated by spaces. */
  words: string;
  /** Names before a `::`, or in a using-directive or a namespace alias. */
  qualifiers: string[];
  /** Names after a `::`, except after `std::`. */
  qualified: string[];
  /** Names that are called unqualified, and so are subject to argument-dependent lookup. */
  called: string[];
}

/** What a part of a unit adds to a translation unit, other than names in the unit's own namespace. */
export interface IncludeFacts {
  /**
   * The non-standard `#include` lines. Each is prefixed with what can change its meaning: see `isContextFreeInclude`.
   */
  legacyIncludes: string[];
  standardHeaders: string[];
  hasGlobalBlock: boolean;
  /** It defines a macro that changes what the standard headers after it declare. */
  configuresLibrary: boolean;
  /** It has an attribute, a pragma or assembly code whose meaning may depend on which object file it is in. */
  dependsOnObjectFile: boolean;
}

type PartTraits = IncludeFacts & ReferencedNames;
type Locate = EmitContext["locate"];

interface PrivateTraits {
  /** The names that only the definition declares. */
  privateNames: string[];
  /** Those of them that are functions which argument-dependent lookup could find through one of the unit's types. */
  privateFunctions: string[];
  /** The definition overloads, completes or specializes something, which would affect an importer later in a batch. */
  extendsDeclaration: boolean;
}

export interface Traits extends PrivateTraits {
  declaration: PartTraits;
  /** The declaration and the definition together. */
  whole: PartTraits;
  definesBeforeInclude: boolean;
  hasPersistentPragma: boolean;
  /** It hides macros from its body imports. Those of standard headers do not count, as they may be visible anyway. */
  hidesMacros: boolean;
  /** It has a using-directive for something other than `std`. */
  hasUsingDirective: boolean;
  /** It may run code before `main`, so its place in the link order matters. */
  hasDynamicInit: boolean;
  /** It initializes a `thread_local` dynamically. Using one initializes all those of its translation unit. */
  hasThreadLocalInit: boolean;
  /** An importer in its batch may have the definition of one of its variables built in. */
  exposesVariable?: true;
}

function referencedNamesIn(code: Code, ranges: readonly Range[]): ReferencedNames {
  const [words, called] = [new Set<string>(), new Set<string>()];
  const [qualifiers, qualified] = [new Set<string>(), new Set<string>()];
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

/** Whether an include means the same anywhere: it is at global scope, and follows none of the unit's macros. */
export function isContextFreeInclude(line: string): boolean {
  return line.startsWith("#include ");
}

function partDependsOnObjectFile({ unit, items }: Analysis, end: number, ranges: readonly Range[]): boolean {
  const { code, directives } = unit;
  const pragmas = directives.flatMap(({ kind, start, operands }) =>
    kind === "pragma" && start < end ? spellTokens(operands) : [],
  );
  const isLeakingOperator = (text: string, index: number): boolean =>
    text === "_Pragma" && isLeakingPragma(code.text(index + 2));
  const assembly = scopedItems(items, []).flatMap(({ item }) => (item.kind === "asm" ? item.from : []));
  return (
    pragmas.some(isLeakingPragma) ||
    ranges.some(
      (range) =>
        dependsOnObjectFile(code, range) ||
        code.find(range, isLeakingOperator) >= 0 ||
        assembly.some((index) => range.from <= index && index < range.to),
    )
  );
}

/** Covers the directives before the offset `end`, and the code in `ranges`. */
function traitsOfPart(analysis: Analysis, end: number, ranges: readonly Range[], locate: Locate): PartTraits {
  const { unit, items } = analysis;
  const facts: IncludeFacts = {
    legacyIncludes: [],
    standardHeaders: [],
    hasGlobalBlock: false,
    configuresLibrary: false,
    dependsOnObjectFile: partDependsOnObjectFile(analysis, end, ranges),
  };
  let macros = "";
  let configures = false;
  for (const directive of unit.directives) {
    if (directive.start >= end) break;
    const macro = changedMacro(directive);
    if (isPersistent(directive)) macros += `${spellDirective(directive)}\n`;
    configures ||= macro !== undefined && configuresLibrary(macro);
    if (directive.kind !== "include") continue;
    facts.configuresLibrary ||= configures;
    const header = unit.headers.get(directive);
    if (header && isStandardInclude(header)) {
      facts.standardHeaders.push(header.name);
      continue;
    }
    const { blocks, isEmbedded } = placementOf(unit.code, items, directive.start);
    const position = isEmbedded || blocks.length > 0 || directive.word !== "include" ? "in place: " : "";
    facts.legacyIncludes.push(macros + position + (header ? includeLine(header, locate(header)) : "#include <>"));
    macros = "";
  }
  facts.hasGlobalBlock = items.some((item) => item.kind === "global" && unit.code.startOf(item.from) < end);
  return { ...facts, ...referencedNamesIn(unit.code, ranges) };
}

function privateTraits({ unit: { code }, items, path, split }: Analysis): PrivateTraits {
  const scoped = scopedItems(items, path);
  const visible = scoped.filter(({ item }) => split?.visible.has(item)).flatMap(({ item }) => declaredBy(code, item));
  const known = new Set(visible.map((each) => each.name));
  const signatureOf = ({ name, declarator }: Declared): string => `${name}(${parameterTypesOf(code, declarator)})`;
  const signatures = new Set(visible.filter(({ declarator }) => declarator?.signature).map(signatureOf));
  const hasTypes = visible.some((each) => isTypeKind(each.kind));
  const [names, functions] = [new Set<string>(), new Set<string>()];
  let extendsDeclaration = false;
  for (const { item } of scoped.filter((each) => !split?.visible.has(each.item))) {
    for (const declared of declaredBy(code, item)) {
      const { name, kind } = declared;
      if (!known.has(name)) names.add(name);
      if (signatures.has(signatureOf(declared))) continue;
      if (kind === "function" && hasTypes) functions.add(name);
      extendsDeclaration ||=
        known.has(name) && kind !== "namespace" && (kind !== "variable" || code.has(item, "const", "constexpr", "["));
    }
    if (item.kind === "unreadable") extendsDeclaration = true;
    if (item.kind !== "declaration") continue;
    const defined = asFunctionDefinition(code, item);
    const name = defined?.name ?? declaredType(item) ?? item.declarators[0]?.name;
    const concernsKnown = name?.parts.some((part) => known.has(part)) ?? false;
    const wouldStayInDeclaration = defined
      ? keepReason(code, defined) !== undefined
      : item.specifiers.definition !== undefined || code.has(item.specifiers, "const", "constexpr");
    extendsDeclaration ||=
      item.template === "specialization" || (concernsKnown && (wouldStayInDeclaration || item.template === "template"));
    extendsDeclaration ||= functions.has(lastPart(name)) && isCalledImplicitly(lastPart(name));
  }
  return { privateNames: [...names], privateFunctions: [...functions], extendsDeclaration };
}

export function traitsOf(analysis: Analysis, header: Header | undefined, locate: Locate): Traits {
  const { code, directives, body, source } = analysis.unit;
  const { probe, hiddenMacros = [] } = analysis.input;
  const firstMacro = directives.find((directive) => changedMacro(directive) !== undefined)?.start ?? source.text.length;
  const isUsingDirective = (text: string, index: number): boolean =>
    text === "using" && code.text(index + 1) === "namespace" && code.text(index + 2) !== "std";
  return {
    declaration: traitsOfPart(analysis, body.offset, header?.excerpt.ranges ?? [], locate),
    whole: traitsOfPart(analysis, source.text.length, [code.all], locate),
    definesBeforeInclude: directives.some((directive) => directive.kind === "include" && directive.start > firstMacro),
    hasPersistentPragma:
      directives.some((directive) => directive.kind === "pragma" && isPersistent(directive)) ||
      code.has(code.all, "_Pragma"),
    hidesMacros: exportedTraces(probe).some(({ macros }) => hiddenMacros.some((name) => Object.hasOwn(macros, name))),
    hasUsingDirective: code.find(code.all, isUsingDirective) >= 0,
    hasDynamicInit: analysis.items.some((item) => hasDynamicInit(code, item)),
    hasThreadLocalInit: scopedItems(analysis.items, []).some(
      ({ item }) => !isBlock(item) && code.has(item, "thread_local") && hasDynamicInit(code, item),
    ),
    exposesVariable: exposesVariable(analysis, header) || undefined,
    ...privateTraits(analysis),
  };
}
