// Moved code sees the whole declaration, as a .cpp file sees its header. That is the one intended difference from the
// unsplit text, and this file warns where it matters:
//
//   void show(long);
//   void run() { show(1); }   // once moved, this calls the overload below
//   void show(int);

import { getOrCreate } from "../../support/concurrency.ts";
import { type Diagnostic, type Span, warning } from "../../support/diagnostic.ts";
import { firstNotBefore } from "../../support/search.ts";
import { fromBytes } from "../../support/text.ts";
import { BUILTIN_TYPES } from "../lex/keywords.ts";
import { splitList } from "../outline/angles.ts";
import { parameterTypes, parameterTypesOf, readParameterNames, readParameters } from "../outline/parameters.ts";
import type { Path } from "../outline/scopes.ts";
import { type Item, lastPart, type Name } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { simpleNameAt } from "./constants.ts";
import type { Context } from "./context.ts";
import { listedNames } from "./declared.ts";
import { type Entry, MAX_OVERLOADS } from "./name-table.ts";

/** Code that ends up after the whole declaration part. */
export interface MovedCode {
  range: Range;
  /** The declaration that it belongs to. */
  item: Item;
  path: Path;
}

function accepts(code: Code, { declarator }: Entry, count: number): boolean {
  const open = declarator?.signature?.open;
  if (open === undefined) return false;
  const parameters = parameterTypes(code, open) === "" ? [] : readParameters(code, open);
  if (code.has(code.inside(open), "...")) return true;
  return count <= parameters.length && count >= parameters.filter((each) => !each.defaultArgument).length;
}

class LaterNames {
  private readonly typeNames = new Map<number, ReadonlySet<string>>();

  constructor(
    private readonly context: Context,
    private readonly visible: ReadonlySet<Item>,
  ) {}

  private isPublicPrimary({ item }: Entry): boolean {
    return this.visible.has(item) && !(item.kind === "declaration" && item.template === "specialization");
  }

  /** The later declaration that changes what a name means in this code, if there is one. */
  forName(name: Name, { range, path }: MovedCode): Entry | undefined {
    const { code, names, compiler } = this.context;
    const isCall = code.text(name.to) === "(";
    let hiding: Entry | undefined;
    for (let depth = code.text(name.from) === "::" ? 0 : path.length; depth >= 0; depth--) {
      const entries = names.declarations([...path.slice(0, depth), ...name.parts.slice(0, -1)], lastPart(name));
      // All members of a class are visible in its bodies, whatever their order.
      if (entries[0]?.inClass) return undefined;
      const boundary = firstNotBefore(entries, (entry) => entry.item.from < range.to);
      const later = entries.slice(boundary, boundary + MAX_OVERLOADS).filter((entry) => this.isPublicPrimary(entry));
      if (boundary === 0) {
        hiding ??= later[0];
        continue;
      }
      if (hiding || !isCall || later.length === 0) return hiding;
      const known = new Set(
        entries
          .slice(Math.max(0, boundary - MAX_OVERLOADS), boundary)
          .map((entry) => parameterTypesOf(code, entry.declarator)),
      );
      const count = splitList(code, code.inside(name.to)).length;
      return later.find(
        (entry) =>
          entry.kind === "function" &&
          accepts(code, entry, count) &&
          !known.has(parameterTypesOf(code, entry.declarator)),
      );
    }
    // Calling a function that is defined further down is fine, unless a header has one of that name.
    if (!isCall || hiding?.kind !== "function" || name.isQualified) return undefined;
    return compiler.ask("declared", hiding.item.from, hiding.name, hiding.item.from) === 1 ? hiding : undefined;
  }

  /** If this type converts implicitly, so that another operator could have applied: its name and its enumerators. */
  private convertibleNames(name: Name, path: Path): string[] {
    const { code, names } = this.context;
    return names.declarations(path, lastPart(name)).flatMap(({ item }) => {
      const definition = item.kind === "declaration" ? item.specifiers.definition : undefined;
      if (definition?.key === "enum")
        return code.text(definition.from + 1) === "class"
          ? []
          : [lastPart(name), ...listedNames(code, definition.open)];
      const converts = definition?.members.some(
        (member) =>
          member.kind === "declaration" &&
          member.specifiers.type.length === 0 &&
          !member.specifiers.words.has("explicit") &&
          code.text(member.specifiers.to) === "operator",
      );
      return converts ? [lastPart(name)] : [];
    });
  }

  /** The same for all the parameters of an operator. */
  private convertibleParameterNames(open: number, path: Path): ReadonlySet<string> {
    const { code } = this.context;
    return getOrCreate(this.typeNames, open, () => {
      const names = code.tokens.slice(open, code.partner(open)).map((_, offset) => simpleNameAt(code, open + offset));
      return new Set(names.flatMap((name) => this.convertibleNames(name, path)));
    });
  }

  /**
   * Types are unknown here, so this finds only the likely case: the code names an operand type that converts
   * implicitly.
   */
  forOperator(symbol: string, { range, item, path }: MovedCode): Entry | undefined {
    const { code, names } = this.context;
    for (let depth = path.length; depth >= 0; depth--) {
      const scope = path.slice(0, depth);
      const entries = names.declarations(scope, `operator${symbol}`);
      const boundary = firstNotBefore(entries, (entry) => entry.item.from < range.to);
      const found = entries.slice(boundary, boundary + MAX_OVERLOADS).find((entry) => {
        const open = entry.declarator?.signature?.open;
        if (open === undefined || entry.inClass || !this.isPublicPrimary(entry)) return false;
        const typeNames = this.convertibleParameterNames(open, scope);
        const isDeclaredEarlier = (): boolean =>
          entries
            .slice(0, Math.min(boundary, MAX_OVERLOADS))
            .some((each) => parameterTypesOf(code, each.declarator) === parameterTypesOf(code, entry.declarator));
        return typeNames.size > 0 && code.find(item, (text) => typeNames.has(text)) >= 0 && !isDeclaredEarlier();
      });
      if (found) return found;
    }
    return undefined;
  }
}

function parameterNames(code: Code, item: Item): string[] {
  const open = item.kind === "declaration" ? item.declarators[0]?.signature?.open : undefined;
  return open === undefined ? [] : readParameterNames(code, open);
}

function warn(code: Code, at: number, later: Entry): Diagnostic {
  const span = (index: number): Span => code.source.span(code.token(index));
  const name = fromBytes(later.name);
  const message =
    later.kind === "function"
      ? `this call also sees an overload of \`${name}\` that is declared further down`
      : `this means the \`${name}\` that is declared further down, which hides the one above`;
  return warning(message, {
    at: span(at),
    notes: [
      {
        message: "code that moves to the definition sees the whole declaration part, so also this",
        span: span(later.declarator?.name?.last ?? later.item.from),
      },
    ],
    hint: "declare that one above this code if it is meant to be seen, or mark this function `inline` if it is not",
  });
}

export function warnOfLaterNames(
  context: Context,
  visible: ReadonlySet<Item>,
  movedCode: readonly MovedCode[],
): Diagnostic[] {
  const { code } = context;
  const laterNames = new LaterNames(context, visible);
  const warnings: Diagnostic[] = [];
  for (const moved of movedCode) {
    const skipped = new Set(parameterNames(code, moved.item));
    for (let index = moved.range.from; index < moved.range.to; index++) {
      const [before, text] = [code.text(index - 1), code.text(index)];
      const name = code.isIdentifier(index) || text === "::" ? simpleNameAt(code, index) : undefined;
      // After a type, a name is declared here, and so is local from now on.
      const isDeclared =
        name && !name.isQualified && (code.isIdentifier(index - 1) || BUILTIN_TYPES.has(before) || before === "auto");
      if (isDeclared) skipped.add(text);
      index = name?.last ?? index;
      if (skipped.has(code.text(index)) || before === "." || before === "->") continue;
      const isOperator = !name && /^[-+*/%^&|<>=!~]+$/.test(text);
      const later = name
        ? laterNames.forName(name, moved)
        : isOperator
          ? laterNames.forOperator(text, moved)
          : undefined;
      if (later || isOperator) skipped.add(code.text(index));
      if (later) warnings.push(warn(code, index, later));
    }
  }
  return warnings;
}
