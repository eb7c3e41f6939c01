import type { Scope } from "../outline/scopes.ts";
import type { Declaration, Statement } from "../outline/syntax.ts";
import { splitAnonymousUnion, splitBinding } from "./bindings.ts";
import { splitType } from "./classes.ts";
import type { Context } from "./context.ts";
import { isAnonymousUnion } from "./declared.ts";
import { insertAt, moveWhole, type Split, UNCHANGED, verbatim } from "./edits.ts";
import { asFunctionDefinition, mayRebind, splitFunction } from "./functions.ts";
import { splitTemplateVariable, splitVariables } from "./variables.ts";

function splitDeclaration(context: Context, declaration: Declaration, scope: Scope): Split {
  const { code } = context;
  const { template, specifiers, declarators } = declaration;
  const { definition, words } = specifiers;
  const [first] = declarators;
  if (template === "instantiation") {
    if (code.text(declaration.from) === "extern") return UNCHANGED;
    if (mayRebind(context, declaration, scope)) return moveWhole(declaration);
    return { edits: [insertAt(declaration.from, "extern ")], definition: verbatim(declaration) };
  }
  const defined = asFunctionDefinition(code, declaration);
  if (defined) return splitFunction(context, defined, scope);
  if (template !== "none" && first) return splitTemplateVariable(context, declaration, first, scope);
  if (template === "template") return UNCHANGED;
  if (first?.shape === "binding" && first.bracket !== undefined)
    return splitBinding(code, { declaration, declarator: first }, first.bracket, scope);
  if (definition && isAnonymousUnion(declaration)) return splitAnonymousUnion(code, declaration, definition, scope);
  const inner = definition ? splitType(context, declaration, definition, { scope, isPublic: true }) : UNCHANGED;
  return words.has("typedef") ? inner : splitVariables(context, declaration, scope, inner);
}

/** Splits an item at namespace scope that importers see. */
export function splitItem(context: Context, item: Declaration | Statement, scope: Scope): Split {
  if (item.kind === "declaration") return splitDeclaration(context, item, scope);
  if (item.kind === "asm") return moveWhole(item);
  if (item.kind !== "pragma") return UNCHANGED;
  const isOwned = context.definitions.ownsPragma(context.code.text(item.from + 2));
  return isOwned ? moveWhole(item) : { edits: [], definition: verbatim(item) };
}
