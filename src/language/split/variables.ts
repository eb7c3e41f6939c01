// Every variable exists once, and is initialized by its own unit. So importers get an `extern` declaration, unless they
// need the value. Then the variable is `inline`, which is safe because a constant has no dynamic initializer.
import { attributesOf, named } from "../outline/attributes.ts";
import type { Scope } from "../outline/scopes.ts";
import { type Declaration, type Declarator, lastPart } from "../outline/syntax.ts";
import { isDeclaredWeak, isWeakReference, removeDefinitionOnly, withEdits } from "./attributes.ts";
import type { ClassScope, Context } from "./context.ts";
import { hasLambda, isDeduced, type Variable } from "./deduced.ts";
import { type Edit, inOrder, moveWhole, removeWord, type Snippet, type Split, spaced, UNCHANGED } from "./edits.ts";
import { separateSection } from "./kept-attributes.ts";
import { makeInline, removeStatic, tagOf } from "./linkage.ts";
import { splitPrototype } from "./prototypes.ts";
import { disambiguateDeclarator, isConstant } from "./variable-kinds.ts";
import { moveDefinition, type Parts, separate, unchanged } from "./variable-parts.ts";

/** A constant stays, unless it is weak, so the linker may replace it, or an alias needs it in the same object file. */
function staysConstant(context: Context, variable: Variable): boolean {
  const { declaration, declarator, name, path } = variable;
  if (!isConstant(context, variable)) return false;
  if (declaration.specifiers.words.has("constexpr")) return true;
  const isWeak =
    named(attributesOf(context.code, declaration, declarator), "weak").length > 0 ||
    isDeclaredWeak(context, declarator, path);
  return !isWeak && !context.definitions.isAliased(lastPart(name));
}

/** `added` are new specifiers, and `repeated` is one that the declaration has already. */
function keptVariable(context: Context, variable: Variable, type: Snippet[], added: string, repeated = ""): Parts {
  const edits = separateSection(context.code, variable, variable.path);
  const { stays } = unchanged(context, variable, type, added + repeated);
  return { stays: withEdits(context.code, stays, edits), moves: [], isChanged: added !== "" || edits.length > 0 };
}

function splitDeclarator(
  context: Context,
  declaration: Declaration,
  written: Declarator,
  type: Snippet[],
  scope: Scope,
): Parts {
  const declarator = disambiguateDeclarator(context, declaration, written, scope.path);
  const entity = { declaration, declarator };
  const { words, linkage } = declaration.specifiers;
  const { name } = declarator;
  const isExtern = words.has("extern") || linkage !== undefined;
  // A global register variable has no storage, and every file that uses the register must declare it.
  if (!name || words.has("register")) return unchanged(context, entity, type);
  if (declarator.shape === "function" || (isExtern && !declarator.initializer)) {
    const prototype = unchanged(context, entity, type, tagOf(declaration, scope));
    return splitPrototype(context, entity, prototype, scope);
  }
  const variable = { declaration, declarator, name, path: [...scope.path, ...name.parts.slice(0, -1)] };
  // Several units may define the same global `inline` variable.
  if ((words.has("inline") && scope.isGlobal && !words.has("static")) || staysConstant(context, variable)) {
    // Code that sees only an `extern` declaration of the variable needs its symbol to be emitted.
    const hasOtherDeclaration = isExtern || context.names.declarations(scope.path, lastPart(name)).length > 1;
    const extra = words.has("inline") ? "" : hasOtherDeclaration ? "__attribute__((used)) inline " : "inline ";
    return keptVariable(context, variable, type, tagOf(declaration, scope) + extra);
  }
  if (!name.isQualified) return separate(context, variable, type, scope);
  return moveDefinition(context, variable, type);
}

function typePieces({ specifiers: { type, definition } }: Declaration, spelling = ""): Snippet[] {
  return spaced(type.map((piece) => (piece.from === definition?.from ? spelling : piece))).slice(0, -1);
}

function assemble(declaration: Declaration, parts: Parts[], inner: Split): Split {
  const stays = parts
    .filter((part) => part.stays.length > 0)
    .flatMap((part, index) => (index > 0 ? [" ", ...part.stays] : part.stays));
  const { from, to } = declaration;
  const { definition } = declaration.specifiers;
  const moves = parts.flatMap((part) =>
    part.moves.length > 0 ? [{ mark: definition?.to ?? from }, ...part.moves] : [],
  );
  const edits: Edit[] = definition
    ? [
        removeWord({ from, to: definition.from }),
        ...inner.edits,
        { from: definition.to, to, insert: ["; ", ...stays], trim: "before" },
      ]
    : [{ from, to, insert: stays, trim: stays.length === 0 ? "comments" : undefined }];
  return { edits, definition: [...inner.definition, ...moves] };
}

/**
 * Splits a non-template declaration at namespace scope that has no body. `inner` is the split of a class it defines.
 */
export function splitVariables(
  context: Context,
  declaration: Declaration,
  scope: Scope,
  inner: Split & { spelling?: string },
): Split {
  if (isWeakReference(context.code, declaration)) return inner;
  const type = typePieces(declaration, inner.spelling);
  const parts = declaration.declarators.map((declarator) =>
    splitDeclarator(context, declaration, declarator, type, scope),
  );
  if (parts.some((part) => part.isChanged)) return assemble(declaration, parts, inner);
  return { edits: inOrder([...removeStatic(declaration, scope), ...inner.edits]), definition: inner.definition };
}

/** A `static inline` member would be initialized by the first importer, so it moves like any other variable. */
export function splitStaticMembers(context: Context, declaration: Declaration, scope: Scope, owner: ClassScope): Split {
  const { words } = declaration.specifiers;
  const isInline = words.has("inline") || words.has("constexpr");
  if (!words.has("static") || !isInline || declaration.template !== "none") return UNCHANGED;
  const type = typePieces(declaration);
  const parts = declaration.declarators.map((declarator) => {
    if (!declarator.name || declarator.shape === "function")
      return { ...unchanged(context, { declaration, declarator }, type, "static "), isChanged: false };
    const variable = { declaration, declarator, name: declarator.name, path: owner.path };
    // No function of a class can deduce its type from a lambda while the class is incomplete.
    const stays =
      words.has("constexpr") ||
      staysConstant(context, variable) ||
      (hasLambda(context.code, declarator.initializer) && isDeduced(context, variable));
    return stays
      ? keptVariable(context, variable, type, "", "static ")
      : separate(context, variable, type, scope, owner);
  });
  return parts.some((part) => part.isChanged) ? assemble(declaration, parts, UNCHANGED) : UNCHANGED;
}

/** Splits a variable template, a specialization of one, or a template's static member. */
export function splitTemplateVariable(
  context: Context,
  declaration: Declaration,
  written: Declarator,
  scope: Scope,
): Split {
  const isTemplate = declaration.template === "template";
  const declarator = isTemplate ? written : disambiguateDeclarator(context, declaration, written, scope.path);
  const { name, initializer } = declarator;
  const isMember = name?.isQualified && !name.hasArguments;
  if (
    !name ||
    declarator.shape === "function" ||
    (!initializer && (isMember || declaration.specifiers.words.has("extern")))
  ) {
    return { edits: removeStatic(declaration, scope), definition: [] };
  }
  if (isMember && isTemplate) return UNCHANGED;
  if (!isMember || !initializer || isConstant(context, { declaration, declarator, name, path: scope.path })) {
    return { edits: makeInline(context.code, declaration, scope), definition: [] };
  }
  // Without its initializer, the specialization of a static member is only a declaration.
  if (declaration.specifiers.words.has("inline")) return UNCHANGED;
  return {
    ...moveWhole(declaration),
    edits: [
      ...removeDefinitionOnly(context.code, declaration, declarator),
      { from: initializer.from, to: initializer.to, insert: [], trim: "before" },
    ],
  };
}
