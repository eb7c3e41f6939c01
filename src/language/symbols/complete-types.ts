// Code can depend on whether a class is complete without naming it:
//
//   struct Cache;  struct Options { Cache* cache; };
//   delete options.cache;   // runs ~Cache only if Cache is defined by now
//
// This file collects the names that are used in such places (`cache`), and the edges from names to types (`Cache`).
import { CLASS_KEYS } from "../lex/keywords.ts";
import { readParameters } from "../outline/parameters.ts";
import type { ScopedItem } from "../outline/scopes.ts";
import { type Declaration, type Declarator, endOf, type Item, isBlock, lastPart } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { declaredBy, declaredType } from "../split/declared.ts";
import { isCalledImplicitly } from "../split/private-names.ts";
import { ANY_NAME, type SymbolSummary } from "./summary.ts";
import type { TokenMask } from "./token-mask.ts";

type CompleteTypeFacts = Pick<SymbolSummary, "completeTypeUses" | "incomplete" | "typeEdges">;

/** The positions of elaborated type names, as in `struct X* p`, which declare X if nothing else has. */
export function elaboratedIn({ code }: TokenMask, indexes: readonly number[]): number[] {
  const continuesType = (index: number): boolean =>
    /^[*&]/.test(code.text(index)) || (code.isIdentifier(index) && !code.text(index).endsWith("final"));
  return indexes.filter(
    (index) => CLASS_KEYS.has(code.text(index - 1)) && code.isIdentifier(index) && continuesType(index + 1),
  );
}

function hasExpression(code: Code, range: Range): boolean {
  return code.has(range, "decltype", "sizeof", "alignof", "requires", "__typeof__");
}

class CompleteTypeCollector {
  private readonly code: Code;
  private readonly completeTypeUses: string[] = [];
  private readonly declared = new Set<string>();
  private readonly defined = new Set<string>();
  private readonly typeEdges: SymbolSummary["typeEdges"] = [];

  constructor(private readonly mask: TokenMask) {
    this.code = mask.code;
  }

  private addUses(...ranges: Range[]): void {
    for (const word of this.mask.identifiersIn(...ranges)) this.completeTypeUses.push(word);
  }

  private addEdge(name: string | undefined, ...ranges: Range[]): void {
    const words = this.mask.identifiersIn(...ranges).filter((word) => word !== name);
    if (name && words.length > 0) this.typeEdges.push([name, words]);
  }

  /** All names in a template count as used by code that names the template, or the class that it is in. */
  private visitWhole(item: Item, owner: string | undefined): void {
    const names = declaredBy(this.code, item).map(({ name }) => name);
    const qualified = item.kind === "declaration" ? item.declarators.flatMap(({ name }) => name?.parts ?? []) : [];
    const isTemplate = item.kind === "declaration" && item.template === "template";
    for (const name of new Set([...names, ...qualified, ...(owner ? [owner] : [])])) this.addEdge(name, item);
    if (!isTemplate || qualified.some(isCalledImplicitly)) this.addUses(item);
  }

  private visitFunction(item: Declaration, declarator: Declarator, owner: string | undefined): void {
    const { code } = this;
    const { signature, name } = declarator;
    const parameters = signature ? readParameters(code, signature.open) : [];
    const result = [item.specifiers, ...(signature?.returns ? [signature.returns] : [])];
    // The caller supplies the arguments itself, except those that are passed to a callback.
    const passed = parameters.filter((parameter) => code.has(parameter, "<", "(", "="));
    const defaults = parameters.flatMap(({ defaultArgument }) => defaultArgument ?? []);
    const hasBody = item.body !== undefined && this.mask.has(item.body.from);
    const isImplicit = item.specifiers.type.length === 0 || isCalledImplicitly(lastPart(name));
    const isDeduced = item.specifiers.placeholder !== undefined;
    const sources = isDeduced || isImplicit ? [{ from: item.from, to: isDeduced ? item.to : declarator.to }] : result;
    this.addEdge(isImplicit && owner ? owner : lastPart(name), ...sources, ...passed, ...defaults);
    if (hasBody || declarator.asVariable || hasExpression(code, item)) this.addUses(item);
    // An override may have a covariant return type, which must be complete.
    else this.addUses(...defaults, ...(code.has(item, "virtual", "override", "final") ? result : []));
  }

  private visitVariable(item: Declaration, declarator: Declarator, owner: string | undefined): void {
    const { code } = this;
    const ranges = [...item.specifiers.type, { from: declarator.from, to: endOf(declarator) }];
    const isPointer = declarator.shape === "pointer" || declarator.shape === "reference";
    const isSet = declarator.initializer && this.mask.identifiersIn(declarator.initializer).length > 0;
    this.addEdge(lastPart(declarator.name), ...ranges);
    if (isPointer && !isSet && !hasExpression(code, item) && !item.specifiers.words.has("typedef")) return;
    this.addEdge(owner, ...ranges);
    this.addUses(...ranges);
  }

  private visitDeclaration(item: Declaration, owner: string | undefined): void {
    const { definition } = item.specifiers;
    const type = definition?.name;
    if (definition) {
      const head = { from: definition.from, to: definition.key === "enum" ? definition.to : definition.open };
      this.addEdge(lastPart(type), head);
      this.addEdge(owner, head);
      this.addUses(head);
      for (const member of definition.members) this.visit(member, type ? lastPart(type) : owner);
    }
    for (const declarator of item.declarators) {
      if (declarator.shape === "function") this.visitFunction(item, declarator, owner);
      else this.visitVariable(item, declarator, owner);
    }
  }

  visit(item: Item, owner?: string): void {
    if (isBlock(item) || this.mask.within(item).length === 0) return;
    const type = item.kind === "declaration" && !item.specifiers.words.has("friend") && declaredType(item);
    if (type) (item.specifiers.definition ? this.defined : this.declared).add(lastPart(type));
    if (item.kind === "declaration" && item.template === "none") this.visitDeclaration(item, owner);
    else this.visitWhole(item, owner);
  }

  result(): CompleteTypeFacts {
    const { code, mask } = this;
    const all = mask.within(code.all);
    for (const index of elaboratedIn(mask, all)) this.declared.add(code.text(index));
    // A structured binding reaches members without naming them.
    const isBinding = (index: number): boolean =>
      code.text(index) === "auto" && code.text(index + (code.text(index + 1).startsWith("&") ? 2 : 1)) === "[";
    return {
      completeTypeUses: all.some(isBinding) ? [ANY_NAME] : this.completeTypeUses,
      incomplete: [...this.declared.difference(this.defined)],
      typeEdges: this.typeEdges,
    };
  }
}

export function completeTypeFactsOf(mask: TokenMask, scoped: readonly ScopedItem[]): CompleteTypeFacts {
  const collector = new CompleteTypeCollector(mask);
  for (const { item } of scoped) collector.visit(item);
  return collector.result();
}
