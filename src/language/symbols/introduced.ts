// What the items at namespace scope give to the code after them.

import { isOperatorName } from "../outline/names.ts";
import { parameterTypes } from "../outline/parameters.ts";
import type { Path, Placed } from "../outline/scopes.ts";
import {
  type Block,
  type Declaration,
  type Declarator,
  type Item,
  isBlock,
  lastPart,
  type Name,
} from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { declaredBy, declaredType } from "../split/declared.ts";
import { asFunctionDefinition, keepReason } from "../split/functions.ts";
import { isCalledUnspelled } from "../split/private-names.ts";
import { elaboratedIn } from "./complete-types.ts";
import { operandsOf } from "./operands.ts";
import { operatorWord } from "./references.ts";
import { ANY_WORD, type IntroducedKind, type IntroducedName, namespaceWord } from "./summary.ts";
import type { TokenMask } from "./token-mask.ts";

export interface OfferSource {
  mask: TokenMask;
  /** Sets apart what only this code declares. */
  origin: string;
  /** Where each word is first spelled. */
  spellings: ReadonlyMap<string, number>;
  /** Whether a function is inline by an earlier declaration. */
  isAnnouncedInline(name: string): boolean;
}

export function introducedNamespaces(outer: Path, names: Path): IntroducedName[] {
  return names.map((name, index) => ({
    kind: "name",
    word: namespaceWord(name),
    id: [...outer, ...names.slice(0, index + 1)].join("::"),
  }));
}

/** C++20's ranges and comparisons look for these too. */
function isFoundUnspelled(name: string): boolean {
  return isCalledUnspelled(name) || /^(rbegin|rend|size|(strong|weak|partial)_order)$/.test(name);
}

function wordOf(name: string): string {
  if (!isOperatorName(name)) return name;
  const symbol = name.slice("operator".length).replace(/^ |\[\]$/g, "");
  return /^("|co_await)/.test(symbol) ? ANY_WORD : operatorWord(symbol);
}

/** The offers of one item. */
class ItemOffers {
  readonly introduced: IntroducedName[] = [];
  private readonly code: Code;
  private readonly item: Item;

  constructor(
    private readonly source: OfferSource,
    private readonly placed: Placed,
    private readonly ownTypes: ReadonlySet<string>,
  ) {
    [this.code, this.item] = [source.mask.code, placed.item];
  }

  private idStart(name: string): string {
    return `${this.placed.scope.path.join("::")}::${name} `;
  }

  /** Without a `likeness`, no other code can declare the same. */
  private add(kind: IntroducedKind, name: string, likeness?: string, completes?: string): void {
    const { scope } = this.placed;
    const { origin, spellings } = this.source;
    const isShared = likeness !== undefined && scope.unnamedDepth === 0;
    const id = `${this.idStart(name)}${isShared ? likeness : `${kind} ${origin}`}`;
    for (const word of [wordOf(name), ...(scope.path[0] === "std" ? [`std::${name}`] : [])]) {
      const isLate = (spellings.get(word) ?? this.item.from) < this.item.from;
      // The standard library's templates may use whatever is in its namespace.
      this.introduced.push({
        kind: word.startsWith("std::") ? "unspelled" : kind,
        word,
        id,
        completes,
        isLate: isLate || undefined,
      });
    }
  }

  private addBlock({ names, from, open }: Block): void {
    // Any unit may have a standard header in sight.
    this.introduced.push(...introducedNamespaces(this.placed.scope.path, names).filter(({ id }) => id !== "std"));
    // Whoever opens it again need not say that it is inline.
    if (this.code.has({ from, to: open }, "inline"))
      for (const name of names) this.add("name", `namespace ${name}`, "inline");
  }

  /** It defines or specializes something that was declared under this name, or in this class. */
  private addCompletion({ parts, isQualified }: Name): void {
    if (this.item.kind === "declaration" && this.item.specifiers.words.has("static")) return;
    if (parts[0] === "std") this.add("unspelled", `std::${parts[1]}`);
    else if (!parts.slice(0, -1).some((owner) => this.ownTypes.has(owner)))
      for (const part of parts) this.add("definition", part, undefined, isQualified ? undefined : this.idStart(part));
  }

  private addType(item: Declaration, name: Name): void {
    if (name.hasArguments) return void (this.ownTypes.has(lastPart(name)) || this.addCompletion(name));
    // A template's declaration can add default arguments.
    const addsNothing = item.template === "none" || !this.code.has({ from: item.from, to: name.from }, "=");
    if (!name.isQualified) this.add("name", lastPart(name), "type");
    if (!addsNothing) this.add("name", lastPart(name));
    if (item.specifiers.definition) this.add("class", lastPart(name));
  }

  private addFunction(item: Declaration, declarator: Declarator, name: Name): void {
    const { code } = this;
    const word = lastPart(name);
    const defined = asFunctionDefinition(code, item);
    const hasBody = defined !== undefined && this.source.mask.has(defined.body.from);
    const isNeededWhole =
      hasBody && (keepReason(code, defined) !== undefined || this.source.isAnnouncedInline(word) || !item.body);
    const head = { from: item.from, to: item.body?.from ?? defined?.body.from ?? item.to };
    const isEmbellished =
      code.find(head, (text, index) => (text === "=" && index > name.to) || code.isAttribute(index)) >= 0;
    const isSpecial = item.template === "specialization" || item.specifiers.type.length === 0;
    // Defaulting a member where it is defined makes no difference to its callers.
    const completes = name.isQualified ? isNeededWhole && item.body !== undefined : isNeededWhole;
    if (completes || (name.isQualified ? isEmbellished || item.template !== "none" : isSpecial))
      this.addCompletion(name);
    if (name.isQualified) return;
    const kind = isFoundUnspelled(word) ? "unspelled" : "function";
    const isShared = item.template === "none" && !item.specifiers.words.has("static");
    if (isShared) this.add(kind, word, `(${parameterTypes(code, declarator.signature?.open ?? -1)})`);
    if (!isShared || isEmbellished) this.add(kind, word);
  }

  private addVariable(item: Declaration, declarator: Declarator, name: Name): void {
    const { words } = item.specifiers;
    const isOnlyDeclared = words.has("extern") && !declarator.initializer;
    const isConstant = this.code.has({ from: item.from, to: declarator.to }, "const", "constexpr");
    if (!isOnlyDeclared && (isConstant || declarator.shape === "array" || item.template !== "none"))
      this.addCompletion(name);
    const isShared = words.has("extern") || !(isConstant || words.has("static"));
    if (!name.isQualified) this.add("name", lastPart(name), isShared ? "variable" : undefined);
  }

  private addDeclaration(item: Declaration): void {
    const { code } = this;
    const { words } = item.specifiers;
    if (item.template === "instantiation") return;
    const type = declaredType(item);
    if (type) this.addType(item, type);
    for (const { name, declarator } of declaredBy(code, item))
      if (!declarator && name !== lastPart(type)) this.add("name", name);
    for (const declarator of item.declarators) {
      const { name, shape, otherwise } = declarator;
      if (!name) continue;
      if (words.has("typedef"))
        this.add("name", lastPart(name), item.specifiers.definition ? undefined : code.spell(item));
      else if (shape === "function") this.addFunction(item, declarator, name);
      if (!words.has("typedef") && (shape !== "function" || otherwise))
        this.addVariable(item, otherwise ?? declarator, name);
    }
    const outsideBody = this.source.mask.within({ from: item.from, to: item.body?.from ?? item.to });
    for (const index of elaboratedIn(this.source.mask, outsideBody)) this.add("name", code.text(index), "type");
  }

  run(): IntroducedName[] {
    const { item, code } = this;
    if (isBlock(item)) this.addBlock(item);
    else if (item.kind === "declaration") this.addDeclaration(item);
    else if (item.kind === "using-namespace") this.add("name", ANY_WORD, code.spell(item));
    else if (item.name !== undefined) {
      this.add("name", item.name, code.spell(item));
      if (code.text(item.from) === "namespace") this.add("name", namespaceWord(item.name), code.spell(item));
      else if (item.kind === "using")
        this.add(isFoundUnspelled(item.name) ? "unspelled" : "function", item.name, code.spell(item));
    } else if (item.kind === "unreadable") {
      const isUnspelled = code.has(item, "operator", "template");
      for (const word of this.source.mask.identifiersIn(item)) this.add(isUnspelled ? "unspelled" : "function", word);
    }
    const operands = item.kind === "declaration" ? operandsOf(code, item) : [];
    const isForOperands = ({ kind }: IntroducedName): boolean =>
      operands.length > 0 && (kind === "unspelled" || kind === "definition");
    return this.introduced.map((offer) => (isForOperands(offer) ? { ...offer, operands } : offer));
  }
}

export function offersOf(source: OfferSource, placed: readonly Placed[]): IntroducedName[] {
  const ownTypes = new Set<string>();
  const introduced = placed.flatMap((each) => {
    const type = each.item.kind === "declaration" && each.item.specifiers.definition?.name;
    if (type && !type.hasArguments) ownTypes.add(lastPart(type));
    return new ItemOffers(source, each, ownTypes).run();
  });
  const distinct = new Map<string, IntroducedName>();
  for (const offer of introduced) {
    const key = `${offer.kind} ${offer.word} ${offer.id} ${JSON.stringify(offer.operands)}`;
    if (!distinct.has(key)) distinct.set(key, offer);
  }
  return [...distinct.values()];
}
