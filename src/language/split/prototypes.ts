// A prototype or an `extern` declaration normally stays as it is. But its attributes can make it a definition, or
// belong to a definition further down, since GCC takes none after the parameters of a definition itself.

import { attributesOf, isDefining, named } from "../outline/attributes.ts";
import type { Scope } from "../outline/scopes.ts";
import { type Declaration, type Entity, lastPart } from "../outline/syntax.ts";
import { definitionOnly, removeAttributes, WEAK, withEdits } from "./attributes.ts";
import type { ClassScope, Context } from "./context.ts";
import { combine, inOrder, type Split, UNCHANGED } from "./edits.ts";
import { asFunctionDefinition, neededByImporters, removeDefaultArguments } from "./functions.ts";
import { runOnce } from "./kept-attributes.ts";
import { moveMemberAlias } from "./members.ts";
import { type Defined, hasCLinkage } from "./unit-definitions.ts";
import type { Parts } from "./variable-parts.ts";

function staysInDeclaration(context: Context, { declaration, scope, isAfterBody }: Defined): boolean {
  if (isAfterBody) return false;
  const defined = asFunctionDefinition(context.code, declaration);
  const { words } = declaration.specifiers;
  return defined ? neededByImporters(context, defined, scope) !== undefined : words.has("constexpr");
}

/** `written` is the declarator as a declaration of its own. The definition gets it too, as a redeclaration. */
export function splitPrototype(context: Context, entity: Entity, written: Parts, scope: Scope): Parts {
  const { declaration, declarator } = entity;
  const { code, definitions } = context;
  const attributes = attributesOf(code, declaration, declarator);
  const moved = definitionOnly(attributes);
  const hasPragma = definitions.hasWeakPragma(lastPart(declarator.name));
  if (moved.length === 0 && !hasPragma) return written;
  if (!isDefining(attributes)) {
    const defined = definitions.find(declarator, scope.path, hasCLinkage(declaration, scope));
    if (!defined) return written;
    if (staysInDeclaration(context, defined)) {
      const { edits, definition } = runOnce(code, entity, scope.path);
      return edits.length === 0
        ? written
        : { stays: withEdits(code, written.stays, edits), moves: definition, isChanged: true };
    }
  }
  const defaults = declarator.signature ? removeDefaultArguments(code, declarator.signature) : [];
  return {
    stays: declarator.name?.isQualified ? [] : withEdits(code, written.stays, removeAttributes(code, moved)),
    moves: withEdits(code, written.stays, defaults).toSpliced(-1, 0, hasPragma ? ` ${WEAK}` : ""),
    isChanged: true,
  };
}

/** A member cannot be redeclared, so `weak` moves to its definition. That works only for one before `#body`. */
export function splitMemberPrototype(context: Context, declaration: Declaration, owner: ClassScope): Split {
  const { code, definitions } = context;
  if (declaration.specifiers.words.has("friend") || declaration.specifiers.words.has("typedef")) return UNCHANGED;
  const splits = declaration.declarators.map((declarator): Split => {
    // An attribute at the start is shared by all the declarators.
    const isOwn = declaration.declarators.length === 1 || declaration.specifiers.attributes.length === 0;
    const attributes = attributesOf(code, declaration, declarator);
    if (!isOwn || definitionOnly(attributes).length === 0) return UNCHANGED;
    const { name, signature } = declarator;
    if (isDefining(attributes))
      return name && signature
        ? moveMemberAlias(context, { declaration, declarator, name, signature }, owner)
        : UNCHANGED;
    const defined = definitions.find(declarator, owner.path);
    if (!defined || defined.isAfterBody) return UNCHANGED;
    if (staysInDeclaration(context, defined)) return runOnce(code, { declaration, declarator }, owner.path, owner);
    return { edits: removeAttributes(code, named(attributes, "weak")), definition: [] };
  });
  const { edits, definition } = combine(splits);
  return { edits: inOrder(edits), definition };
}
