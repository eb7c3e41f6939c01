// What a unit defines, also after `#body`. That decides what `weak` means on a prototype or in a pragma:
//
//   void hook() __attribute__((weak));   // a weak reference, which importers need in order to write `if (hook)`,
//   void hook() {}                       // but with this line a weak definition, which importers must not repeat

import { getOrCreate } from "../../support/concurrency.ts";
import { type Directive, spellTokens } from "../lex/directives.ts";
import { attributesOf, isDefining } from "../outline/attributes.ts";
import { isSameEntity } from "../outline/parameters.ts";
import type { Path, Scope, ScopedItem } from "../outline/scopes.ts";
import { type Declaration, type Declarator, type Entity, lastPart } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { type Preprocessed, pragmasOf } from "../preprocess/preprocess.ts";

/** For the text of a `#pragma`, or the string literal of a `_Pragma`. */
const WEAK_PRAGMA = /^"?\s*weak\s+(\w+)\s*(=)?/;

export interface Defined extends Entity {
  scope: Scope;
  isAfterBody: boolean;
}

export function hasCLinkage({ specifiers }: Declaration, scope: Scope): boolean {
  return specifiers.linkage !== undefined || scope.hasLinkage;
}

/** Whether a symbol may be that of something with this name. In a mangled one, each name follows its length. */
function isSymbolOf(symbol: string, name: string): boolean {
  return symbol === name || (symbol.startsWith("_Z") && symbol.includes(`${name.length}${name}`));
}

/** Few units need this, so the items are indexed on first use. */
export class UnitDefinitions {
  private byName: Map<string, Defined[]> | undefined;
  private aliasTargets: string[] | undefined;
  private readonly code: Code;
  private readonly weakSymbols: string[];

  constructor(
    private readonly unit: Preprocessed,
    private readonly allItems: () => readonly ScopedItem[],
  ) {
    this.code = unit.code;
    this.weakSymbols = pragmasOf(unit).flatMap((text) => WEAK_PRAGMA.exec(text)?.[1] ?? []);
  }

  private read(): Map<string, Defined[]> {
    if (this.byName) return this.byName;
    const { code } = this;
    this.byName = new Map();
    for (const { item: declaration, scope } of this.allItems()) {
      if (declaration.kind !== "declaration" || declaration.template === "template") continue;
      const { words, linkage } = declaration.specifiers;
      for (const declarator of declaration.declarators) {
        const attributes = attributesOf(code, declaration, declarator);
        const isVariable = declarator.shape !== "function" && !words.has("extern") && linkage === undefined;
        const isDefined = declaration.body || declarator.initializer || isVariable || isDefining(attributes);
        if (words.has("typedef") || !isDefined) continue;
        const defined = { declaration, declarator, scope, isAfterBody: declaration.from >= this.unit.body.index };
        getOrCreate(this.byName, lastPart(declarator.name), () => []).push(defined);
      }
    }
    return this.byName;
  }

  /** The definition of what is declared in `path`. A C name is the same in every namespace. */
  find(declared: Declarator, path: Path, isC = false): Defined | undefined {
    return this.read()
      .get(lastPart(declared.name))
      ?.find(({ declaration, declarator, scope }) => {
        const own = [...scope.path, ...(declarator.name?.parts.slice(0, -1) ?? [])];
        const isSamePlace = own.join("::") === path.join("::") || (isC && hasCLinkage(declaration, scope));
        return isSamePlace && isSameEntity(this.code, declared, declarator);
      });
  }

  /** Whether an `alias` attribute may refer to this variable, which must then be defined in the same object file. */
  isAliased(name: string): boolean {
    this.aliasTargets ??= this.code.tokens.flatMap(({ text }, index) =>
      (text === "alias" || text === "__alias__") && this.code.tokens[index + 2]?.kind === "string"
        ? this.code.text(index + 2)
        : [],
    );
    return this.aliasTargets.some((target) => isSymbolOf(target.slice(1, -1), name));
  }

  /** GCC ignores the pragma after a prototype in a namespace, such as the header's, so the attribute must repeat it. */
  hasWeakPragma(name: string): boolean {
    return this.weakSymbols.some((symbol) => isSymbolOf(symbol, name));
  }

  /** Whether a pragma with this text makes or changes the unit's definitions, and so is not for importers. */
  ownsPragma(text: string): boolean {
    const [, symbol, alias] = WEAK_PRAGMA.exec(text) ?? [];
    if (symbol === undefined) return /^"?\s*clang\s+section\b/.test(text);
    return alias !== undefined || [...this.read().keys()].some((name) => isSymbolOf(symbol, name));
  }

  ownedPragmas(): Set<Directive> {
    return new Set(
      this.unit.directives.filter(({ kind, operands }) => kind === "pragma" && this.ownsPragma(spellTokens(operands))),
    );
  }
}
