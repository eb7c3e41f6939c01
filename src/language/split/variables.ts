// Every variable exists once, and starts in its own unit. So importers get `extern`, unless they need the value: then
// the variable is `inline`, which is safe because a constant needs no code to run.
import { type Declaration, type Declarator, lastPart } from "../outline/syntax.ts";
import type { ClassScope, Context, Scope } from "./context.ts";
import { hasLambda, isDeduced } from "./deduced.ts";
import { type Edit, moveWhole, type Piece, removeWord, type Split, spaced, UNCHANGED } from "./edits.ts";
import { makeInline, removeStatic, tagOf } from "./linkage.ts";
import { isConstant, settle } from "./variable-kinds.ts";
import { moveDefinition, type Parts, separate, unchanged } from "./variable-parts.ts";

function splitDeclarator(
  context: Context,
  declaration: Declaration,
  written: Declarator,
  type: Piece[],
  scope: Scope,
): Parts {
  const declarator = settle(context, declaration, written, scope.path);
  const { words, linkage } = declaration.specifiers;
  const { name } = declarator;
  const isExtern = words.has("extern") || linkage !== undefined;
  if (!name || declarator.shape === "function" || (isExtern && !declarator.initializer)) {
    return unchanged(context, declaration, declarator, type, tagOf(declaration, scope));
  }
  const variable = { declaration, declarator, name, path: [...scope.path, ...name.parts.slice(0, -1)] };
  // Several units may define the same global `inline` variable.
  if ((words.has("inline") && scope.isGlobal && !words.has("static")) || isConstant(context, variable)) {
    // Code that knows the variable only by an `extern` of its own needs the symbol to be there.
    const isReachedBlindly = isExtern || context.names.declarations(scope.path, lastPart(name)).length > 1;
    const extra = words.has("inline") ? "" : isReachedBlindly ? "__attribute__((used)) inline " : "inline ";
    return unchanged(context, declaration, declarator, type, tagOf(declaration, scope) + extra);
  }
  if (!name.isQualified) return separate(context, variable, type, scope);
  return moveDefinition(context, variable, type);
}

function typePieces({ specifiers: { type, definition } }: Declaration, spelling = ""): Piece[] {
  return spaced(type.map((piece) => (piece.from === definition?.from ? spelling : piece))).slice(0, -1);
}

function assemble(declaration: Declaration, parts: Parts[], inner: Split): Split {
  const stays = parts
    .filter((part) => part.stays.length > 0)
    .flatMap((part, index) => (index > 0 ? [" ", ...part.stays] : part.stays));
  const {
    from,
    to,
    specifiers: { definition },
  } = declaration;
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

/** Splits a declaration at namespace scope that is no template and has no body. `inner` is that of the class it defines. */
export function splitVariables(
  context: Context,
  declaration: Declaration,
  scope: Scope,
  inner: Split & { spelling?: string },
): Split {
  const type = typePieces(declaration, inner.spelling);
  const parts = declaration.declarators.map((declarator) =>
    splitDeclarator(context, declaration, declarator, type, scope),
  );
  if (parts.some((part) => part.isChanged)) return assemble(declaration, parts, inner);
  const edits = [...removeStatic(declaration, scope), ...inner.edits].sort((left, right) => left.from - right.from);
  return { edits, definition: inner.definition };
}

/** A `static inline` member would start in whichever importer comes first, so it moves like any other variable. */
export function splitStaticMembers(context: Context, declaration: Declaration, scope: Scope, owner: ClassScope): Split {
  const { words } = declaration.specifiers;
  if (!words.has("static") || !words.has("inline") || words.has("constexpr") || declaration.template !== "none")
    return UNCHANGED;
  const type = typePieces(declaration);
  const parts = declaration.declarators.map((declarator) => {
    const variable = declarator.name &&
      declarator.shape !== "function" && { declaration, declarator, name: declarator.name, path: owner.path };
    // No function of a class can deduce its type from a lambda while the class is incomplete.
    const stays =
      !variable ||
      isConstant(context, variable) ||
      (hasLambda(context.code, declarator.initializer) && isDeduced(context, variable));
    if (stays) return { ...unchanged(context, declaration, declarator, type, "static "), isChanged: false };
    return separate(context, variable, type, scope, owner);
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
  const declarator = isTemplate ? written : settle(context, declaration, written, scope.path);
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
    edits: [{ from: initializer.from, to: initializer.to, insert: [], trim: "before" }],
  };
}
