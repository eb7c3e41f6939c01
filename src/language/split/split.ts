import type { Diagnostic } from "../../support/diagnostic.ts";
import type { Directive } from "../lex/directives.ts";
import { outline } from "../outline/outline.ts";
import { type Path, type Scope, type ScopedItem, scopedItems } from "../outline/scopes.ts";
import { type Block, type Item, isBlock } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import type { EmbedSearch } from "../preprocess/embed.ts";
import { embeddedCount } from "../preprocess/embedded-bytes.ts";
import type { MacroChanges } from "../preprocess/macro-table.ts";
import type { Preprocessed } from "../preprocess/preprocess.ts";
import { warnOfClones } from "./attributes.ts";
import type { Body, Context } from "./context.ts";
import { type Edit, removeItem, type Snippet, type Split, UNCHANGED, verbatim } from "./edits.ts";
import { findDeclaredInline } from "./functions.ts";
import { splitItem } from "./item.ts";
import { type MovedCode, warnOfLaterNames } from "./later-names.ts";
import { withCppLinkage } from "./linkage.ts";
import { type ImportedNames, NameTable } from "./name-table.ts";
import { isPrivate, splitVisibleItems } from "./private-names.ts";
import { type Answers, CompilerQueries, type Query } from "./queries.ts";
import { UnitDefinitions } from "./unit-definitions.ts";

interface SplitInput {
  unit: Preprocessed;
  /** The items before `#body`. */
  items: readonly Item[];
  path: Path;
  bodyImports: ReadonlySet<string>;
  imported: ImportedNames;
  answers: Answers;
  embedded?: EmbedSearch;
  /** The macros of the compiler and its flags. */
  predefined: MacroChanges;
}

/** The split of the text before `#body`. It is final only if there are no `queries`. */
export interface UnitSplit extends Split {
  names: NameTable;
  /** The items at namespace scope that importers see something of. */
  visible: ReadonlySet<Item>;
  scoped: readonly ScopedItem[];
  bodies: readonly Body[];
  moved: readonly MovedCode[];
  warnings: Diagnostic[];
  /** The `#pragma` lines that go only into the definition, even if they come before `#body`. */
  movedPragmas: ReadonlySet<Directive>;
  queries: readonly Query[];
}

/** Puts the split items back into the namespaces that they came from. */
class Reassembler {
  readonly edits: Edit[] = [];
  private readonly scopes: Map<Item, Scope>;
  /**
   * If one name of an unnamed namespace is shared, all of them move to a named one, so that they still find each other.
   */
  private readonly isNamed: boolean;

  constructor(
    private readonly code: Code,
    scoped: readonly ScopedItem[],
    private readonly splits: ReadonlyMap<Item, Split>,
  ) {
    this.scopes = new Map(scoped.map(({ item, scope }) => [item, scope]));
    this.isNamed = scoped.some(({ item, scope }) => scope.unnamedDepth > 0 && splits.has(item));
  }

  private isVisible(item: Item): boolean {
    if (item.kind === "unnamed") return item.items.some((inner) => this.isVisible(inner));
    return this.splits.has(item) || (isBlock(item) && item.items.some((inner) => this.isVisible(inner)));
  }

  /** Returns the items' definitions. Records their edits too, unless an enclosing block is removed from the header. */
  add(items: readonly Item[], isOuterVisible: boolean): Snippet[] {
    return items.flatMap((item) => {
      const isVisible = isOuterVisible && this.isVisible(item);
      if (isOuterVisible && !isVisible) this.edits.push(removeItem(item));
      if (isBlock(item)) return this.addBlock(item, isVisible);
      const split = this.splits.get(item);
      for (const edit of split?.edits ?? []) this.edits.push(edit);
      return split ? split.definition : verbatim(item);
    });
  }

  private addBlock(block: Block, isVisible: boolean): Snippet[] {
    const scope = this.scopes.get(block);
    let head: Snippet[] = [{ from: block.from, to: block.open + 1 }];
    if (block.kind === "unnamed" && this.isNamed && scope) {
      head = [`inline namespace ${privateNamespace(scope)} {`];
      if (isVisible) this.edits.push({ from: block.from, to: block.open + 1, insert: head });
    }
    const inner = this.add(block.items, isVisible);
    const close = this.code.partner(block.open);
    if (inner.length === 0 && block.kind !== "unnamed" && !scope?.unnamedDepth) return [];
    if (block.kind === "global")
      return [{ mark: block.from }, { scope: "global" }, ...inner, { mark: close }, { scope: "unit" }];
    return [{ mark: block.from }, ...head, ...inner, { mark: close }, "}"];
  }
}

/** The name that replaces an unnamed namespace. In the global namespace it must differ between units. */
function privateNamespace({ isGlobal, unitSymbol, unnamedDepth }: Scope): string {
  return `lev_private${isGlobal ? `_${unitSymbol}` : ""}${unnamedDepth > 0 ? `_${unnamedDepth}` : ""}`;
}

/** Moved bodies and initializers, and the private items. */
function movedCode(bodies: readonly Body[], scoped: readonly ScopedItem[], visible: ReadonlySet<Item>): MovedCode[] {
  const moved: MovedCode[] = bodies
    .filter((body) => !body.kept)
    .map(({ range, declaration, path }) => ({ range, item: declaration, path }));
  for (const { item, scope } of scoped) {
    if (item.kind !== "declaration") continue;
    const { definition, words } = item.specifiers;
    if (!visible.has(item)) {
      const inside = definition?.name?.parts ?? item.declarators[0]?.name?.parts.slice(0, -1) ?? [];
      moved.push({ range: item.body ?? item, item, path: [...scope.path, ...inside] });
    } else if (item.template === "none" && !words.has("constexpr")) {
      for (const { initializer } of item.declarators)
        if (initializer) moved.push({ range: initializer, item, path: scope.path });
    }
  }
  return moved;
}

export function splitUnit({
  unit,
  items,
  path,
  bodyImports,
  imported,
  answers,
  predefined,
  embedded,
}: SplitInput): UnitSplit {
  const { code } = unit;
  const names = new NameTable(code, imported);
  names.add(items, path);
  const compiler = new CompilerQueries(answers);
  const context: Context = {
    code,
    names,
    compiler,
    declaredInline: findDeclaredInline(code, items),
    definitions: new UnitDefinitions(unit, () => scopedItems(outline(code), path)),
    bodies: [],
    embeddedCount: (index) => embeddedCount(unit, index, embedded),
  };
  const scoped = scopedItems(items, path);
  const splits = splitVisibleItems(context, scoped, bodyImports, (each) => {
    if (isBlock(each.item)) return UNCHANGED;
    const split = splitItem(context, each.item, each.scope);
    const isStatic = isPrivate(context, { ...each, scope: { ...each.scope, unnamedDepth: 0 } });
    return isStatic && each.scope.hasLinkage ? withCppLinkage(split, each.item) : split;
  });
  const assembly = new Reassembler(code, scoped, splits);
  const definition = assembly.add(items, true);
  const visible = new Set(splits.keys());
  const moved = movedCode(context.bodies, scoped, visible);
  const warnings = [...warnOfLaterNames(context, visible, moved), ...warnOfClones(code, context.bodies, predefined)];
  return {
    edits: assembly.edits,
    definition,
    names,
    visible,
    scoped,
    bodies: context.bodies,
    moved,
    warnings,
    movedPragmas: context.definitions.ownedPragmas(),
    queries: compiler.unanswered,
  };
}
