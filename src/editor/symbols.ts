// The outline of a file, from its text alone.
import { type DocumentSymbol, SymbolKind } from "vscode-languageserver-types";
import { firstBranches } from "../language/lex/conditionals.ts";
import { splitList } from "../language/outline/angles.ts";
import { outline } from "../language/outline/outline.ts";
import { type Declaration, type Item, isBlock } from "../language/outline/syntax.ts";
import type { Code, Range } from "../language/preprocess/code.ts";
import { preprocess } from "../language/preprocess/preprocess.ts";
import { emptyProbe } from "../language/preprocess/probe-output.ts";
import { scan } from "../language/scan.ts";
import { Source } from "../language/source.ts";
import { attempt } from "../support/diagnostic.ts";
import { fromBytes } from "../support/text.ts";
import { Lines } from "./positions.ts";

const TYPE_KINDS: Record<string, SymbolKind> = { class: SymbolKind.Class, enum: SymbolKind.Enum };

class Outliner {
  constructor(
    private readonly code: Code,
    private readonly lines: Lines,
  ) {}

  private symbol(kind: SymbolKind, whole: Range, name: Range, rest: Partial<DocumentSymbol> = {}): DocumentSymbol {
    const rangeOf = ({ from, to }: Range): DocumentSymbol["range"] =>
      this.lines.rangeOf({ start: this.code.startOf(from), end: this.code.endOf(to - 1) });
    const text = fromBytes(this.code.spell(name));
    return { name: text, kind, range: rangeOf(whole), selectionRange: rangeOf(name), ...rest };
  }

  private declared(item: Declaration, inClass: boolean): DocumentSymbol[] {
    const { code } = this;
    const { definition, words, type } = item.specifiers;
    const enumerators = definition?.key === "enum" ? splitList(code, code.inside(definition.open)) : [];
    const members = [
      ...enumerators.map((each) => this.symbol(SymbolKind.EnumMember, each, { from: each.from, to: each.from + 1 })),
      ...this.symbols(definition?.members ?? [], true),
    ];
    const types = definition?.name
      ? [this.symbol(TYPE_KINDS[definition.key] ?? SymbolKind.Struct, item, definition.name, { children: members })]
      : members;
    const others = item.declarators.flatMap(({ name, shape, signature }) => {
      const isMember = inClass || name?.isQualified;
      let kind: SymbolKind = isMember ? SymbolKind.Method : SymbolKind.Function;
      if (words.has("typedef")) kind = SymbolKind.Class;
      else if (shape !== "function") kind = inClass ? SymbolKind.Field : SymbolKind.Variable;
      else if (type.length === 0) kind = SymbolKind.Constructor;
      return name
        ? this.symbol(kind, item, name, {
            detail: signature && fromBytes(code.spell({ from: signature.open, to: signature.qualifiersEnd })),
          })
        : [];
    });
    return [...types, ...others];
  }

  symbols(items: readonly Item[], inClass = false): DocumentSymbol[] {
    return items.flatMap((item) => {
      if (item.kind === "declaration") return this.declared(item, inClass);
      const names = isBlock(item) ? item.names : [item.name];
      const at = this.code.find(item, (text) => text === names[0]);
      const children = isBlock(item) ? this.symbols(item.items) : undefined;
      if (at < 0 || item.kind === "using") return children ?? [];
      const kind = children ? SymbolKind.Namespace : SymbolKind.Class;
      return this.symbol(kind, item, { from: at, to: at + 2 * names.length - 1 }, { children });
    });
  }
}

/** Returns undefined for a text whose brackets do not match. */
export function symbolsIn(text: string): DocumentSymbol[] | undefined {
  return attempt(() => {
    const scanned = scan(new Source("", text));
    const { code } = preprocess(scanned, firstBranches(scanned.branches), emptyProbe());
    return new Outliner(code, new Lines(text)).symbols(outline(code));
  });
}
