import type { Diagnostic } from "../../support/diagnostic.ts";
import type { Directive } from "../lex/directives.ts";
import { outline } from "../outline/outline.ts";
import type { Path, Placed, Scope } from "../outline/scopes.ts";
import { place } from "../outline/scopes.ts";
import { type Block, type Item, isBlock } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import type { MacroChanges } from "../preprocess/macro-table.ts";
import type { Preprocessed } from "../preprocess/preprocess.ts";
import { warnOfClones } from "./attributes.ts";
import type { Body, Context } from "./context.ts";
import { type Edit, type Piece, removeItem, type Split, UNCHANGED, verbatim } from "./edits.ts";
import { findAnnouncedInline } from "./functions.ts";
import { splitItem } from "./item.ts";
import { type MovedCode, warnOfLaterNames } from "./later-names.ts";
import { withCppLinkage } from "./linkage.ts";
import { type ImportedNames, NameTable } from "./name-table.ts";
import { isPrivate, splitVisibleItems } from "./private-names.ts";
import { type Answers, Oracle, type Query } from "./queries.ts";
import { UnitDefinitions } from "./unit-definitions.ts";

export interface SplitInput {
  unit: Preprocessed;
  /** The items before `#body`. */
  items: readonly Item[];
  path: Path;
  bodyImports: ReadonlySet<string>;
  imported: ImportedNames;
  answers: Answers;
  /** The macros of the compiler and its flags. */
  predefined: MacroChanges;
}

/** The split of a unit's declaration part. It holds only if there are no `queries`. */
export interface UnitSplit extends Split {
  names: NameTable;
  /** The items at namespace scope that importers see something of. */
  visible: ReadonlySet<Item>;
  placed: readonly Placed[];
  bodies: readonly Body[];
  moved: readonly MovedCode[];
  warnings: Diagnostic[];
  /** The `#pragma` lines that go into the definition alone, wherever they stand. */
  movedPragmas: ReadonlySet<Directive>;
  queries: readonly Query[];
}

/** Puts the pieces of a unit together again, in the namespaces that they came from. */
class Assembly {
  readonly edits: Edit[] = [];
  private readonly scopes: Map<Item, Scope>;
  /** Once one name of an unnamed namespace is shared, all of them live in a named one, to keep finding each other. */
  private readonly isNamed: boolean;

  constructor(
    private readonly code: Code,
    placed: readonly Placed[],
    private readonly splits: ReadonlyMap<Item, Split>,
  ) {
    this.scopes = new Map(placed.map(({ item, scope }) => [item, scope]));
    this.isNamed = placed.some(({ item, scope }) => scope.unnamedDepth > 0 && splits.has(item));
  }

  private isVisible(item: Item): boolean {
    if (item.kind === "unnamed") return item.items.some((inner) => this.isVisible(inner));
    return this.splits.has(item) || (isBlock(item) && item.items.some((inner) => this.isVisible(inner)));
  }

  /** Returns the items' definitions, and notes their edits unless an enclosing block leaves the header whole. */
  add(items: readonly Item[], isOuterVisible: boolean): Piece[] {
    return items.flatMap((item) => {
      const isVisible = isOuterVisible && this.isVisible(item);
      if (isOuterVisible && !isVisible) this.edits.push(removeItem(item));
      if (isBlock(item)) return this.addBlock(item, isVisible);
      const split = this.splits.get(item);
      for (const edit of split?.edits ?? []) this.edits.push(edit);
      return split ? split.definition : verbatim(item);
    });
  }

  private addBlock(block: Block, isVisible: boolean): Piece[] {
    const scope = this.scopes.get(block);
    let head: Piece[] = [{ from: block.from, to: block.open + 1 }];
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

/** Stands for an unnamed namespace. In the global namespace it must differ from other units'. */
function privateNamespace({ isGlobal, unitSymbol, unnamedDepth }: Scope): string {
  return `lev_private${isGlobal ? `_${unitSymbol}` : ""}${unnamedDepth > 0 ? `_${unnamedDepth}` : ""}`;
}

/** Moved bodies and initializers, and the private items. */
function movedCode(bodies: readonly Body[], placed: readonly Placed[], visible: ReadonlySet<Item>): MovedCode[] {
  const moved: MovedCode[] = bodies
    .filter((body) => !body.kept)
    .map(({ range, declaration, path }) => ({ range, item: declaration, path }));
  for (const { item, scope } of placed) {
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

export function splitUnit({ unit, items, path, bodyImports, imported, answers, predefined }: SplitInput): UnitSplit {
  const { code } = unit;
  const names = new NameTable(code, imported);
  names.add(items, path);
  const oracle = new Oracle(answers);
  const context: Context = {
    code,
    names,
    oracle,
    announcedInline: findAnnouncedInline(code, items, new Set()),
    definitions: new UnitDefinitions(unit, () => place(outline(code), path)),
    bodies: [],
  };
  const placed = place(items, path);
  const splits = splitVisibleItems(context, placed, bodyImports, (each) => {
    if (isBlock(each.item)) return UNCHANGED;
    const split = splitItem(context, each.item, each.scope);
    const isStatic = isPrivate(context, { ...each, scope: { ...each.scope, unnamedDepth: 0 } });
    return isStatic && each.scope.hasLinkage ? withCppLinkage(split, each.item) : split;
  });
  const assembly = new Assembly(code, placed, splits);
  const definition = assembly.add(items, true);
  const visible = new Set(splits.keys());
  const moved = movedCode(context.bodies, placed, visible);
  const warnings = [...warnOfLaterNames(context, visible, moved), ...warnOfClones(code, context.bodies, predefined)];
  return {
    edits: assembly.edits,
    definition,
    names,
    visible,
    placed,
    bodies: context.bodies,
    moved,
    warnings,
    movedPragmas: context.definitions.ownedPragmas(),
    queries: oracle.open,
  };
}
