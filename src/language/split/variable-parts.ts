// Writes one declarator of a declaration as a declaration of its own.

import { attributesOf, named } from "../outline/attributes.ts";
import { mangle, type Scope } from "../outline/scopes.ts";
import { type Declaration, type Declarator, type Entity, endOf, lastPart } from "../outline/syntax.ts";
import type { Code } from "../preprocess/code.ts";
import { omittedBound } from "./array-bounds.ts";
import { isDeclaredWeak, removeDefinitionOnly, WEAK, withEdits } from "./attributes.ts";
import { rejectDecltype } from "./bindings.ts";
import type { ClassScope, Context } from "./context.ts";
import { type Deduction, deduce, hasLambda, hasLocalType, isDeduced, type Variable } from "./deduced.ts";
import { applied, insertAt, type Snippet, spaced, withoutWarning } from "./edits.ts";
import { tagOf } from "./linkage.ts";
import { attributesByName } from "./member-attributes.ts";

/** What stays in the declaration, and what goes into the definition. */
export interface Parts {
  stays: Snippet[];
  moves: Snippet[];
  isChanged: boolean;
}

function wordsOf({ specifiers }: Declaration, ...wanted: string[]): Snippet[] {
  return spaced(wanted.flatMap((word) => specifiers.words.get(word) ?? []));
}

function prefix({ specifiers: { linkage, attributes } }: Declaration): Snippet[] {
  return spaced([...(linkage === undefined ? [] : [{ from: linkage - 1, to: linkage + 1 }]), ...attributes]);
}

/** What a definition needs in order to be weak, beyond the attributes that it was written with. */
function weakSpecifiers(context: Context, { declaration, declarator, path }: Variable): Snippet[] {
  const isWritten = named(attributesOf(context.code, declaration, declarator), "weak").length > 0;
  // GCC checks that a weak constant is not internal before it looks at earlier declarations.
  if (isWritten) return wordsOf(declaration, "extern");
  return isDeclaredWeak(context, declarator, path) ? [`${WEAK} `, ...wordsOf(declaration, "extern")] : [];
}

function whole(declarator: Declarator): Snippet[] {
  return [{ from: declarator.from, to: endOf(declarator) }, ";"];
}

/** The type and the space after it, if any: `int* p` and `int *p` each keep their form. */
function typeBefore({ code }: Context, type: Snippet[], declarator: Declarator): Snippet[] {
  const { spaced: isSpaced, kind } = code.token(declarator.from);
  return isSpaced || kind === "name" || code.text(declarator.from) === "::" ? [...type, " "] : type;
}

/**
 * GCC allows `extern` with a local type only under C linkage. So the variable gets a hidden C name, and a reference.
 */
function separateLocal(context: Context, variable: Variable, deduction: Deduction, scope: Scope): Parts {
  const { code } = context;
  const { declaration, declarator, name, path } = variable;
  if (declarator.shape === "reference") {
    code.source.fail(code.token(name.last), "importers cannot be given a reference to a lambda or a local class", {
      hint: "declare it without the `&`, or move it after `#body`",
    });
  }
  rejectDecltype(code, [lastPart(name)], declaration.from);
  const hidden = `lev_${scope.unitSymbol}_${mangle([...path, lastPart(name)])}`;
  const storage = wordsOf(declaration, "thread_local");
  const reference = [
    `${tagOf(declaration, scope)}inline `,
    ...(storage.length > 0 ? storage : ["constexpr "]),
    "auto& ",
    name,
    ` = ${hidden};`,
  ];
  return {
    stays: [...deduction.helpers, 'extern "C" ', ...storage, ...deduction.type, ` ${hidden}; `, ...reference],
    moves: [
      ...attributesByName(context, variable, hidden),
      ...storage,
      `decltype(${hidden}) ${hidden}`,
      ...(deduction.initializer ?? [" ", declarator.initializer ?? ""]),
      ";",
    ],
    isChanged: true,
  };
}

function rejectLambdaInType(code: Code, { specifiers }: Declaration): void {
  const piece = specifiers.type.find((each) => each.from !== specifiers.definition?.from && hasLambda(code, each));
  if (!piece) return;
  code.source.fail(
    code.token(piece.from),
    "a lambda in this variable's type would be a different type in each importer",
    {
      hint: "name the lambda first, as in `inline auto less = [](int a, int b) { ... };`, and write `decltype(less)`",
    },
  );
}

/** Declares the variable without its initializer, and defines it elsewhere. A member has an `owner`. */
export function separate(
  context: Context,
  variable: Variable,
  type: Snippet[],
  scope: Scope,
  owner?: ClassScope,
): Parts {
  const { code } = context;
  const { declaration, declarator, name } = variable;
  const { initializer, bracket } = declarator;
  const storage = wordsOf(declaration, "thread_local", "constinit");
  const keyword = owner
    ? "static "
    : declaration.specifiers.linkage === undefined
      ? `${tagOf(declaration, scope)}extern `
      : "";
  const start = [...prefix(declaration), keyword, ...storage];
  const fullName = `${owner ? `${owner.qualifier}::` : ""}${lastPart(name)}`;
  const declared = (pieces: Snippet[]): Snippet[] =>
    withEdits(code, pieces, removeDefinitionOnly(code, declaration, declarator));
  const defineByName = (value: Snippet[] | undefined): Snippet[] => {
    const pieces = [
      ...attributesByName(context, variable, fullName, owner),
      ...weakSpecifiers(context, variable),
      ...storage,
      `decltype(${fullName}) ${owner ? `${owner.qualifier}::` : ""}`,
      name,
      ...(value ?? (initializer ? [initializer.style === "=" ? " " : "", initializer] : [])),
      ";",
    ];
    const isDeprecated = attributesOf(code, declaration, declarator).some((each) => each.name === "deprecated");
    return isDeprecated ? withoutWarning("GCC", "deprecated-declarations", pieces) : pieces;
  };
  if (isDeduced(context, variable)) {
    const deduction = deduce(code, variable, owner ? "static " : scope.hasLinkage ? 'extern "C++" ' : "");
    if (!owner && hasLocalType(context, variable)) return separateLocal(context, variable, deduction, scope);
    const trailers = declarator.typeEnd < declarator.to ? [" ", { from: declarator.typeEnd, to: declarator.to }] : [];
    const stays = [...deduction.helpers, ...declared([...start, ...deduction.type, " ", name, ...trailers, ";"])];
    return { stays, moves: defineByName(deduction.initializer), isChanged: true };
  }
  rejectLambdaInType(code, declaration);
  const bound = omittedBound(context, variable);
  const bounding = bound && bracket !== undefined ? [insertAt(bracket + 1, String(bound))] : [];
  // The definition repeats the bound, since g++ 12 can crash on an array whose two declarations differ in that.
  const defined = applied(code, { from: declarator.from, to: endOf(declarator) }, bounding);
  const typed = typeBefore(context, type, declarator);
  const moves = owner
    ? defineByName(undefined)
    : [...prefix(declaration), ...weakSpecifiers(context, variable), ...storage, ...typed, ...defined, ";"];
  return { stays: declared([...start, ...typed, ...applied(code, declarator, bounding), ";"]), moves, isChanged: true };
}

export function unchanged(context: Context, { declaration, declarator }: Entity, type: Snippet[], extra = ""): Parts {
  const words = [...declaration.specifiers.words.keys()].filter(
    (word) => !/static|const$|volatile|restrict/.test(word),
  );
  const stays = [
    ...prefix(declaration),
    extra,
    ...wordsOf(declaration, ...words),
    ...typeBefore(context, type, declarator),
    ...whole(declarator),
  ];
  return { stays, moves: [], isChanged: extra !== "" };
}

/** Moves the definition of a variable that its class or namespace has declared already. */
export function moveDefinition(context: Context, variable: Variable, type: Snippet[]): Parts {
  const { declaration, declarator } = variable;
  const storage = wordsOf(declaration, "thread_local", "constinit", "constexpr");
  return {
    stays: [],
    moves: [
      ...prefix(declaration),
      ...weakSpecifiers(context, variable),
      ...storage,
      ...typeBefore(context, type, declarator),
      ...whole(declarator),
    ],
    isChanged: true,
  };
}
