// Code can depend on whether a class is complete without spelling it, as `delete options.cache` does. This finds the ways
// from a name to the types behind it, and the names that code takes such a way from.
import { CLASS_KEYS } from "../lex/keywords.ts";
import { readParameters } from "../outline/parameters.ts";
import type { Placed } from "../outline/scopes.ts";
import { type Declaration, type Declarator, endOf, type Item, isBlock, lastPart } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { declaredBy, declaredType } from "../split/declared.ts";
import { isCalledUnspelled } from "../split/private-names.ts";
import { ANY_WORD, type SymbolSummary } from "./summary.ts";
import type { TokenMask } from "./token-mask.ts";

/** Where `struct X` stands as a type, which declares X if nothing else has. */
export function elaboratedIn({ code }: TokenMask, indexes: readonly number[]): number[] {
  const goesOn = (index: number): boolean =>
    /^[*&]/.test(code.text(index)) || (code.isIdentifier(index) && !code.text(index).endsWith("final"));
  return indexes.filter(
    (index) => CLASS_KEYS.has(code.text(index - 1)) && code.isIdentifier(index) && goesOn(index + 1),
  );
}

function hasExpression(code: Code, range: Range): boolean {
  return code.has(range, "decltype", "sizeof", "alignof", "requires", "__typeof__");
}

class Handling {
  private readonly code: Code;
  private readonly completeTypeUses: string[] = [];
  private readonly declared = new Set<string>();
  private readonly defined = new Set<string>();
  private readonly typeEdges: SymbolSummary["typeEdges"] = [];

  constructor(private readonly mask: TokenMask) {
    this.code = mask.code;
  }

  private handle(...ranges: Range[]): void {
    for (const word of this.mask.identifiersIn(...ranges)) this.completeTypeUses.push(word);
  }

  private lead(name: string | undefined, ...ranges: Range[]): void {
    const words = this.mask.identifiersIn(...ranges).filter((word) => word !== name);
    if (name && words.length > 0) this.typeEdges.push([name, words]);
  }

  /** A template's text counts for whoever names it, or the class that it is in. */
  private visitWhole(item: Item, owner: string | undefined): void {
    const names = declaredBy(this.code, item).map(({ name }) => name);
    const qualified = item.kind === "declaration" ? item.declarators.flatMap(({ name }) => name?.parts ?? []) : [];
    const isTemplate = item.kind === "declaration" && item.template === "template";
    for (const name of new Set([...names, ...qualified, ...(owner ? [owner] : [])])) this.lead(name, item);
    if (!isTemplate || qualified.some(isCalledUnspelled)) this.handle(item);
  }

  private visitFunction(item: Declaration, declarator: Declarator, owner: string | undefined): void {
    const { code } = this;
    const { signature, name } = declarator;
    const parameters = signature ? readParameters(code, signature.open) : [];
    const result = [item.specifiers, ...(signature?.returns ? [signature.returns] : [])];
    // A caller brings the arguments itself, but a callback is given its own.
    const passed = parameters.filter((parameter) => code.has(parameter, "<", "(", "="));
    const defaults = parameters.flatMap(({ defaultArgument }) => defaultArgument ?? []);
    const hasBody = item.body !== undefined && this.mask.has(item.body.from);
    const isImplicit = item.specifiers.type.length === 0 || isCalledUnspelled(lastPart(name));
    const isDeduced = item.specifiers.placeholder !== undefined;
    const ways = isDeduced || isImplicit ? [{ from: item.from, to: isDeduced ? item.to : declarator.to }] : result;
    this.lead(isImplicit && owner ? owner : lastPart(name), ...ways, ...passed, ...defaults);
    if (hasBody || declarator.otherwise || hasExpression(code, item)) this.handle(item);
    // An override may return a derived class.
    else this.handle(...defaults, ...(code.has(item, "virtual", "override", "final") ? result : []));
  }

  private visitVariable(item: Declaration, declarator: Declarator, owner: string | undefined): void {
    const { code } = this;
    const ranges = [...item.specifiers.type, { from: declarator.from, to: endOf(declarator) }];
    const isPointer = declarator.shape === "pointer" || declarator.shape === "reference";
    const isSet = declarator.initializer && this.mask.identifiersIn(declarator.initializer).length > 0;
    this.lead(lastPart(declarator.name), ...ranges);
    if (isPointer && !isSet && !hasExpression(code, item) && !item.specifiers.words.has("typedef")) return;
    this.lead(owner, ...ranges);
    this.handle(...ranges);
  }

  private visitDeclaration(item: Declaration, owner: string | undefined): void {
    const { definition } = item.specifiers;
    const type = definition?.name;
    if (definition) {
      const head = { from: definition.from, to: definition.key === "enum" ? definition.to : definition.open };
      this.lead(lastPart(type), head);
      this.lead(owner, head);
      this.handle(head);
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

  result(): Pick<SymbolSummary, "completeTypeUses" | "incomplete" | "typeEdges"> {
    const { code, mask } = this;
    const all = mask.within({ from: 0, to: code.length });
    for (const index of elaboratedIn(mask, all)) this.declared.add(code.text(index));
    // A structured binding gets at members without their names.
    const isBinding = (index: number): boolean =>
      code.text(index) === "auto" && code.text(index + (code.text(index + 1).startsWith("&") ? 2 : 1)) === "[";
    return {
      completeTypeUses: all.some(isBinding) ? [ANY_WORD] : this.completeTypeUses,
      incomplete: [...this.declared.difference(this.defined)],
      typeEdges: this.typeEdges,
    };
  }
}

export function handlingOf(
  mask: TokenMask,
  placed: readonly Placed[],
): Pick<SymbolSummary, "completeTypeUses" | "incomplete" | "typeEdges"> {
  const handling = new Handling(mask);
  for (const { item } of placed) handling.visit(item);
  return handling.result();
}
