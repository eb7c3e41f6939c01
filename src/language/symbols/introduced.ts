// Lists the names that declarations at namespace scope introduce.

import { isOperatorName } from "../outline/names.ts";
import { parameterTypes } from "../outline/parameters.ts";
import type { Path, ScopedItem } from "../outline/scopes.ts";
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
import { isCalledImplicitly } from "../split/private-names.ts";
import { elaboratedIn } from "./complete-types.ts";
import { operandsOf } from "./operands.ts";
import { operatorName } from "./references.ts";
import { ANY_NAME, type IntroducedKind, type IntroducedName, namespaceMarker } from "./summary.ts";
import type { TokenMask } from "./token-mask.ts";

interface NameSource {
  mask: TokenMask;
  /** Goes into the ids of the entities that no other code can redeclare. */
  origin: string;
  /** The token index of each name's first reference. */
  references: ReadonlyMap<string, number>;
  /** Whether an earlier declaration makes a function inline. */
  isDeclaredInline(name: string): boolean;
}

export function introducedNamespaces(outer: Path, names: Path): IntroducedName[] {
  return names.map((name, index) => ({
    kind: "name",
    name: namespaceMarker(name),
    id: [...outer, ...names.slice(0, index + 1)].join("::"),
  }));
}

/** C++20's ranges and comparisons look for these too. */
function mayBeUsedImplicitly(name: string): boolean {
  return isCalledImplicitly(name) || /^(rbegin|rend|size|(strong|weak|partial)_order)$/.test(name);
}

function lookupNameOf(name: string): string {
  if (!isOperatorName(name)) return name;
  const symbol = name.slice("operator".length).replace(/^ |\[\]$/g, "");
  return /^("|co_await)/.test(symbol) ? ANY_NAME : operatorName(symbol);
}

/** Collects the names that one item introduces. */
class ItemNames {
  readonly introduced: IntroducedName[] = [];
  private readonly code: Code;
  private readonly item: Item;

  constructor(
    private readonly source: NameSource,
    private readonly scoped: ScopedItem,
    private readonly ownTypes: ReadonlySet<string>,
  ) {
    [this.code, this.item] = [source.mask.code, scoped.item];
  }

  private idPrefix(name: string): string {
    return `${this.scoped.scope.path.join("::")}::${name} `;
  }

  /** Declarations with the same name and `signature` are of one entity. Without one, the entity is unique. */
  private add(kind: IntroducedKind, name: string, signature?: string, completedIdPrefix?: string): void {
    const { scope } = this.scoped;
    const { origin, references } = this.source;
    const isShared = signature !== undefined && scope.unnamedDepth === 0;
    const id = `${this.idPrefix(name)}${isShared ? signature : `${kind} ${origin}`}`;
    for (const lookupName of [lookupNameOf(name), ...(scope.path[0] === "std" ? [`std::${name}`] : [])]) {
      const isReferencedEarlier = (references.get(lookupName) ?? this.item.from) < this.item.from || undefined;
      // The standard library's templates may use anything that is declared in `std`.
      const ownKind = lookupName.startsWith("std::") ? "implicit" : kind;
      this.introduced.push({ kind: ownKind, name: lookupName, id, completedIdPrefix, isReferencedEarlier });
    }
  }

  private addBlock({ names, from, open }: Block): void {
    // Opening `std` is no conflict, since a standard header may be visible in any unit.
    this.introduced.push(...introducedNamespaces(this.scoped.scope.path, names).filter(({ id }) => id !== "std"));
    // Code that reopens an inline namespace need not repeat `inline`, so it is affected too.
    if (this.code.has({ from, to: open }, "inline"))
      for (const name of names) this.add("name", `namespace ${name}`, "inline");
  }

  /** Records that the item defines or specializes something that was declared under this name, or in this class. */
  private addCompletion({ parts, isQualified }: Name): void {
    if (this.item.kind === "declaration" && this.item.specifiers.words.has("static")) return;
    if (parts[0] === "std") this.add("implicit", `std::${parts[1]}`);
    else if (!parts.slice(0, -1).some((owner) => this.ownTypes.has(owner)))
      for (const part of parts) this.add("definition", part, undefined, isQualified ? undefined : this.idPrefix(part));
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
    const hasExportedBody =
      hasBody && (keepReason(code, defined) !== undefined || this.source.isDeclaredInline(word) || !item.body);
    const head = { from: item.from, to: item.body?.from ?? defined?.body.from ?? item.to };
    const hasDefaultsOrAttributes =
      code.find(head, (text, index) => (text === "=" && index > name.to) || code.isAttribute(index)) >= 0;
    const isSpecial = item.template === "specialization" || item.specifiers.type.length === 0;
    // Defaulting a member where it is defined makes no difference to its callers.
    const completes = name.isQualified ? hasExportedBody && item.body !== undefined : hasExportedBody;
    if (completes || (name.isQualified ? hasDefaultsOrAttributes || item.template !== "none" : isSpecial))
      this.addCompletion(name);
    if (name.isQualified) return;
    const kind = mayBeUsedImplicitly(word) ? "implicit" : "function";
    const isShared = item.template === "none" && !item.specifiers.words.has("static");
    if (isShared) this.add(kind, word, `(${parameterTypes(code, declarator.signature?.open ?? -1)})`);
    if (!isShared || hasDefaultsOrAttributes) this.add(kind, word);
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
      const { name, shape, asVariable } = declarator;
      if (!name) continue;
      if (words.has("typedef"))
        this.add("name", lastPart(name), item.specifiers.definition ? undefined : code.spell(item));
      else if (shape === "function") this.addFunction(item, declarator, name);
      if (!words.has("typedef") && (shape !== "function" || asVariable))
        this.addVariable(item, asVariable ?? declarator, name);
    }
    const outsideBody = this.source.mask.within({ from: item.from, to: item.body?.from ?? item.to });
    for (const index of elaboratedIn(this.source.mask, outsideBody)) this.add("name", code.text(index), "type");
  }

  run(): IntroducedName[] {
    const { item, code } = this;
    if (isBlock(item)) this.addBlock(item);
    else if (item.kind === "declaration") this.addDeclaration(item);
    else if (item.kind === "using-namespace") this.add("name", ANY_NAME, code.spell(item));
    else if (item.name !== undefined) {
      this.add("name", item.name, code.spell(item));
      if (code.text(item.from) === "namespace") this.add("name", namespaceMarker(item.name), code.spell(item));
      else if (item.kind === "using")
        this.add(mayBeUsedImplicitly(item.name) ? "implicit" : "function", item.name, code.spell(item));
    } else if (item.kind === "unreadable") {
      const isUsedImplicitly = code.has(item, "operator", "template");
      for (const word of this.source.mask.identifiersIn(item))
        this.add(isUsedImplicitly ? "implicit" : "function", word);
    }
    const operands = item.kind === "declaration" ? operandsOf(code, item) : [];
    const isForOperands = ({ kind }: IntroducedName): boolean =>
      operands.length > 0 && (kind === "implicit" || kind === "definition");
    return this.introduced.map((each) => (isForOperands(each) ? { ...each, operands } : each));
  }
}

export function introducedNamesOf(source: NameSource, scoped: readonly ScopedItem[]): IntroducedName[] {
  const ownTypes = new Set<string>();
  const introduced = scoped.flatMap((each) => {
    const type = each.item.kind === "declaration" && each.item.specifiers.definition?.name;
    if (type && !type.hasArguments) ownTypes.add(lastPart(type));
    return new ItemNames(source, each, ownTypes).run();
  });
  const distinct = new Map<string, IntroducedName>();
  for (const each of introduced) {
    const key = `${each.kind} ${each.name} ${each.id} ${JSON.stringify(each.operands)}`;
    if (!distinct.has(key)) distinct.set(key, each);
  }
  return [...distinct.values()];
}
