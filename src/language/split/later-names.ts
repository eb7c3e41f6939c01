// Moved code sees the whole declaration part. That is the one intended difference from the unsplit text, and it shows
// where the code uses a name that gains a meaning further down.
import { type Diagnostic, type Span, warning } from "../../support/diagnostic.ts";
import { firstNotBefore } from "../../support/search.ts";
import { fromBytes } from "../../support/text.ts";
import { BUILTIN_TYPES } from "../lex/keywords.ts";
import { splitList } from "../outline/angles.ts";
import { parameterTypes, readParameterNames, readParameters } from "../outline/parameters.ts";
import type { Path } from "../outline/scopes.ts";
import { type Item, lastPart, type Name } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { simpleNameAt } from "./constants.ts";
import type { Context } from "./context.ts";
import { enumerators } from "./declared.ts";
import { type Entry, MAX_OVERLOADS } from "./name-table.ts";

/** Code that ends up after the whole declaration part. */
export interface MovedCode {
  range: Range;
  /** The declaration that it belongs to. */
  item: Item;
  path: Path;
}

function signatureOf(code: Code, { declarator }: Entry): string | undefined {
  return declarator?.signature && parameterTypes(code, declarator.signature.open);
}

function accepts(code: Code, { declarator }: Entry, count: number): boolean {
  const open = declarator?.signature?.open;
  if (open === undefined) return false;
  const parameters = parameterTypes(code, open) === "" ? [] : readParameters(code, open);
  if (code.has(code.inside(open), "...")) return true;
  return count <= parameters.length && count >= parameters.filter((each) => !each.defaultArgument).length;
}

class LaterNames {
  private readonly signs = new Map<number, ReadonlySet<string>>();

  constructor(
    private readonly context: Context,
    private readonly visible: ReadonlySet<Item>,
  ) {}

  private isPublicPrimary({ item }: Entry): boolean {
    return this.visible.has(item) && !(item.kind === "declaration" && item.template === "specialization");
  }

  /** The later declaration that changes what a name means in this code, if there is one. */
  forName(name: Name, { range, path }: MovedCode): Entry | undefined {
    const { code, names, oracle } = this.context;
    const isCall = code.text(name.to) === "(";
    let hiding: Entry | undefined;
    for (let depth = code.text(name.from) === "::" ? 0 : path.length; depth >= 0; depth--) {
      const entries = names.declarations([...path.slice(0, depth), ...name.parts.slice(0, -1)], lastPart(name));
      // The members of a class are all in sight wherever they stand.
      if (entries[0]?.inClass) return undefined;
      const boundary = firstNotBefore(entries, (entry) => entry.item.from < range.to);
      const later = entries.slice(boundary, boundary + MAX_OVERLOADS).filter((entry) => this.isPublicPrimary(entry));
      if (boundary === 0) {
        hiding ??= later[0];
        continue;
      }
      if (hiding || !isCall || later.length === 0) return hiding;
      const known = new Set(
        entries.slice(Math.max(0, boundary - MAX_OVERLOADS), boundary).map((entry) => signatureOf(code, entry)),
      );
      const count = splitList(code, code.inside(name.to)).length;
      return later.find(
        (entry) => entry.kind === "function" && accepts(code, entry, count) && !known.has(signatureOf(code, entry)),
      );
    }
    // Calling a function that is defined further down is fine, unless a header has one of that name.
    if (!isCall || hiding?.kind !== "function" || name.isQualified) return undefined;
    return oracle.ask("declared", hiding.item.from, hiding.name, hiding.item.from) === 1 ? hiding : undefined;
  }

  /** The names that show a value of this type, if an operator could take it before it had one of its own. */
  private signsOfConvertible(name: Name, path: Path): string[] {
    const { code, names } = this.context;
    return names.declarations(path, lastPart(name)).flatMap(({ item }) => {
      const definition = item.kind === "declaration" ? item.specifiers.definition : undefined;
      if (definition?.key === "enum")
        return code.text(definition.from + 1) === "class" ? [] : [lastPart(name), ...enumerators(code, definition)];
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
  private signsOf(open: number, path: Path): ReadonlySet<string> {
    const { code } = this.context;
    let signs = this.signs.get(open);
    if (!signs) {
      const spelled = code.tokens.slice(open, code.partner(open)).map((_, offset) => simpleNameAt(code, open + offset));
      signs = new Set(spelled.flatMap((name) => this.signsOfConvertible(name, path)));
      this.signs.set(open, signs);
    }
    return signs;
  }

  /** Without types, only the likely case is known: the operand is an enum or converts itself, and the code names it. */
  forOperator(symbol: string, { range, item, path }: MovedCode): Entry | undefined {
    const { code, names } = this.context;
    for (let depth = path.length; depth >= 0; depth--) {
      const scope = path.slice(0, depth);
      const entries = names.declarations(scope, `operator${symbol}`);
      const boundary = firstNotBefore(entries, (entry) => entry.item.from < range.to);
      const found = entries.slice(boundary, boundary + MAX_OVERLOADS).find((entry) => {
        const open = entry.declarator?.signature?.open;
        if (open === undefined || entry.inClass || !this.isPublicPrimary(entry)) return false;
        const signs = this.signsOf(open, scope);
        const isAnnounced = (): boolean =>
          entries
            .slice(0, Math.min(boundary, MAX_OVERLOADS))
            .some((each) => signatureOf(code, each) === signatureOf(code, entry));
        return signs.size > 0 && code.find(item, (text) => signs.has(text)) >= 0 && !isAnnounced();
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
    const settled = new Set(parameterNames(code, moved.item));
    for (let index = moved.range.from; index < moved.range.to; index++) {
      const [before, text] = [code.text(index - 1), code.text(index)];
      const name = code.isIdentifier(index) || text === "::" ? simpleNameAt(code, index) : undefined;
      // After a type, a name is declared here, and so is local from now on.
      const isDeclared =
        name && !name.isQualified && (code.isIdentifier(index - 1) || BUILTIN_TYPES.has(before) || before === "auto");
      if (isDeclared) settled.add(text);
      index = name?.last ?? index;
      if (settled.has(code.text(index)) || before === "." || before === "->") continue;
      const isOperator = !name && /^[-+*/%^&|<>=!~]+$/.test(text);
      const later = name
        ? laterNames.forName(name, moved)
        : isOperator
          ? laterNames.forOperator(text, moved)
          : undefined;
      if (later || isOperator) settled.add(code.text(index));
      if (later) warnings.push(warn(code, index, later));
    }
  }
  return warnings;
}
