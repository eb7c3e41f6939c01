// Which half of a split declaration each attribute goes to. Most go to both. Those that make or change the symbol that
// a definition emits must stay off the prototype, or they would apply to each importer's own code:
//
//   [[gnu::weak]] int on_error() { return 1; }   // with `weak` in the header, an importer's override is weak too
//
// The table in docs/language.md lists them for users.

import { type Diagnostic, warning } from "../../support/diagnostic.ts";
import { wordSet } from "../lex/keywords.ts";
import { type Attribute, attributesOf, DEFINING, isDefining, named } from "../outline/attributes.ts";
import { isSameEntity } from "../outline/parameters.ts";
import type { Path } from "../outline/scopes.ts";
import { type Declaration, type Declarator, lastPart } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { MacroChanges } from "../preprocess/macro-table.ts";
import type { Body, Context } from "./context.ts";
import { applied, type Edit, isRange, type Snippet } from "./edits.ts";
import { type Entry, MAX_OVERLOADS } from "./name-table.ts";

export const CONSTRUCTOR_ATTRIBUTES = wordSet("constructor destructor");

const DEFINITION_ONLY = new Set([
  ...DEFINING,
  ...CONSTRUCTOR_ATTRIBUTES,
  ...wordSet(`
    weak selectany symver init_priority used retain externally_visible no_reorder
    common nocommon noinit persistent loader_uninitialized naked no_builtin`),
]);

/** A `weakref` must stay `static`. Each importer then has one of its own, for the same target. */
export function isWeakReference(code: Code, declaration: Declaration): boolean {
  return declaration.declarators.some((each) => named(attributesOf(code, declaration, each), "weakref").length > 0);
}

/** Those that importers must not see once the definition has moved. */
export function definitionOnly(attributes: readonly Attribute[]): Attribute[] {
  // An alias's `copy` attribute names its target, which importers may not be able to see.
  const copies = isDefining(attributes) ? named(attributes, "copy") : [];
  return [...named(attributes, DEFINITION_ONLY), ...copies].sort((left, right) => left.from - right.from);
}

/** The edits that remove these attributes from their lists, and remove a list that becomes empty. */
export function removeAttributes(code: Code, removed: readonly Attribute[]): Edit[] {
  return [...new Set(removed.map((each) => each.list))].flatMap(({ from, to, attributes }): Edit[] => {
    const last = attributes.findLast((each) => !removed.includes(each));
    if (!last) return [{ from, to, insert: [], trim: /^[;,={(]$/.test(code.text(to)) ? "before" : "after" }];
    return attributes.flatMap((each, index): Edit[] => {
      if (!removed.includes(each)) return [];
      // Each goes with one of its commas.
      const [previous = each, next = each] = [attributes[index - 1], attributes[index + 1]];
      return [
        each.from < last.from
          ? { from: each.from, to: next.from, insert: [], trim: "after" }
          : { from: previous.to, to: each.to, insert: [] },
      ];
    });
  });
}

/** The snippets, with edits applied to the tokens that they copy. */
export function withEdits(code: Code, pieces: readonly Snippet[], edits: readonly Edit[]): Snippet[] {
  if (edits.length === 0) return [...pieces];
  const within = (range: Range): Edit[] => edits.filter(({ from, to }) => range.from <= from && to <= range.to);
  const edited = pieces.map((piece) => (isRange(piece) ? applied(code, piece, within(piece)) : [piece]));
  return edited.flatMap((each, index) => (pieces[index] === " " && edited[index - 1]?.length === 0 ? [] : each));
}

/** The attributes in GNU syntax, which is valid anywhere among a declaration's specifiers, with a trailing space. */
export function inGnuSyntax(code: Code, attributes: readonly Attribute[]): string {
  return attributes.length > 0 ? `__attribute__((${attributes.map(({ own }) => code.spell(own)).join(", ")})) ` : "";
}

export const WEAK = "__attribute__((weak))";

/** Whether a definition is weak through a pragma, or through a declaration in `path`, its class or namespace. */
export function isDeclaredWeak({ code, names, definitions }: Context, definition: Declarator, path: Path): boolean {
  const name = lastPart(definition.name);
  const saysWeak = ({ item, declarator }: Entry): boolean =>
    item.kind === "declaration" &&
    declarator !== undefined &&
    declarator.name?.from !== definition.name?.from &&
    named(attributesOf(code, item, declarator), "weak").length > 0 &&
    isSameEntity(code, definition, declarator);
  return definitions.hasWeakPragma(name) || names.declarations(path, name).slice(0, MAX_OVERLOADS).some(saysWeak);
}

/** The edits that remove the definition-only attributes from a prototype or an `extern` declaration. */
export function removeDefinitionOnly(code: Code, declaration: Declaration, declarator: Declarator): Edit[] {
  return removeAttributes(code, definitionOnly(attributesOf(code, declaration, declarator)));
}

/** Clang 14 compiles a call through a prototype with `target_clones` into a call of the resolver, not of a clone. */
export function warnOfClones(code: Code, bodies: readonly Body[], predefined: MacroChanges): Diagnostic[] {
  if (!/\s14$/.test(predefined.__clang_major__ ?? "")) return [];
  return bodies
    .flatMap(({ declaration, kept }) =>
      kept ? [] : declaration.declarators.flatMap((each) => attributesOf(code, declaration, each)),
    )
    .filter(({ name }) => name === "target_clones")
    .map(({ from }) =>
      warning("with Clang 14, other units get wrong results from a function that has `target_clones`", {
        at: code.source.span(code.token(from)),
        hint: "make it `static` and call it from an ordinary function, or use a later Clang",
      }),
    );
}
