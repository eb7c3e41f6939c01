// Every variable exists once, and starts in its own unit. So importers get `extern`, unless they need the value: then
// the variable is `inline`, which is safe because a constant needs no code to run.
import { splitList } from "../outline/angles.ts";
import type { Code } from "../outline/code.ts";
import { afterTypeWords } from "../outline/names.ts";
import { type Declaration, type Declarator, endOf, lastPart } from "../outline/syntax.ts";
import { omittedBound } from "./array-bounds.ts";
import { refuseDecltype } from "./bindings.ts";
import { isPlainArithmetic, isPlainInteger, simpleNameAt, typeClassOf } from "./constants.ts";
import type { ClassScope, Context, Scope } from "./context.ts";
import { isTypeKind } from "./declared.ts";
import {
  type Deduction,
  deduce,
  hasLambda,
  hasLocalType,
  initialValue,
  isBareLambda,
  isDeduced,
  type Variable,
} from "./deduced.ts";
import {
  applied,
  type Edit,
  insertAt,
  moveWhole,
  type Piece,
  removeWord,
  type Split,
  spaced,
  UNCHANGED,
} from "./edits.ts";
import { makeInline, removeStatic, tagOf } from "./linkage.ts";
import { mangle, type Path } from "./name-table.ts";
import { standardKind } from "./standard-names.ts";

/** Decides whether `T x(y);` declares a function or a variable. */
export function settle(
  { code, names, oracle }: Context,
  declaration: Declaration,
  declarator: Declarator,
  path: Path,
): Declarator {
  const parentheses = declarator.otherwise?.initializer;
  if (!declarator.otherwise || !parentheses) return declarator;
  const inside = code.inside(parentheses.from);
  const readings = splitList(code, inside).map(({ from, to }) => {
    const name = simpleNameAt(code, from);
    const kind = names.lookUp(name, path) ?? standardKind(name);
    if (kind === "variable" || kind === "constant" || kind === "function") return "arguments";
    const isWhole =
      name.to === to ||
      (code.text(name.to) === "<" && code.text(to - 1).endsWith(">") && afterTypeWords(code, from) === to);
    return isTypeKind(kind) && isWhole && !code.has({ from: name.to, to }, "value") ? "parameters" : "either";
  });
  if (readings.includes("arguments")) return declarator.otherwise;
  if (readings.includes("parameters")) return declarator;
  return oracle.ask("parameters", parentheses.from, code.spell(inside), declaration.from) === 0
    ? declarator.otherwise
    : declarator;
}

function isConstAlias({ code, names }: Context, { declaration, path }: Variable): boolean {
  const name = declaration.specifiers.typeName;
  const entries = name && !name.isQualified ? names.declarations(path, lastPart(name)) : [];
  return entries.some(({ kind, item }) => kind === "alias" && code.has(item, "const"));
}

/** Whether importers can use the variable's value in constant expressions. */
function isConstant(context: Context, variable: Variable): boolean {
  const { code, names, oracle } = context;
  const { declaration, declarator, name, path } = variable;
  const { words, placeholder } = declaration.specifiers;
  const { initializer, shape } = declarator;
  if (!initializer) return words.has("constexpr") && !name.isQualified;
  if (words.has("constexpr") || (placeholder && shape === "plain" && isBareLambda(code, initializer))) return true;
  const value = initialValue(initializer);
  if (shape === "reference" && simpleNameAt(code, value.from).to === value.to && code.isIdentifier(value.to - 1)) {
    return (
      !words.has("thread_local") &&
      oracle.ask("constant", name.last, `__builtin_addressof(${code.spell(name)})`, declaration.to) === 1
    );
  }
  if (shape !== "plain" || words.has("volatile") || !(words.has("const") || isConstAlias(context, variable)))
    return false;
  if (isPlainInteger(code, names, path, declaration, declarator)) return true;
  const typeClass = typeClassOf(code, names, path, declaration.specifiers);
  if (typeClass === "floating") return isPlainArithmetic(code, names, path, initializer);
  if (typeClass === "class" || (typeClass === "unknown" && code.tokens[value.from]?.kind === "string")) return false;
  return oracle.ask("constant", name.last, code.spell(name), declaration.to) === 1;
}

/** One declarator as a declaration of its own: what stays, and what goes into the definition. */
interface Parts {
  stays: Piece[];
  moves: Piece[];
  isChanged: boolean;
}

function wordsOf({ specifiers }: Declaration, ...wanted: string[]): Piece[] {
  return spaced(wanted.flatMap((word) => specifiers.words.get(word) ?? []));
}

function lead({ specifiers: { linkage, attributes } }: Declaration): Piece[] {
  return spaced([...(linkage === undefined ? [] : [{ from: linkage - 1, to: linkage + 1 }]), ...attributes]);
}

function whole(declarator: Declarator): Piece[] {
  return [{ from: declarator.from, to: endOf(declarator) }, ";"];
}

/** The type and the space that parts it from the declarator: `int* p` and `int *p` each stay as they are. */
function typeBefore({ code }: Context, type: Piece[], declarator: Declarator): Piece[] {
  const { spaced: isSpaced, kind } = code.token(declarator.from);
  return isSpaced || kind === "name" || code.text(declarator.from) === "::" ? [...type, " "] : type;
}

/** GCC allows `extern` with a local type only for a C name. The variable gets a hidden one, and a reference to it. */
function separateLocal(
  code: Code,
  { declaration, declarator, name, path }: Variable,
  deduction: Deduction,
  scope: Scope,
): Parts {
  if (declarator.shape === "reference") {
    code.source.fail(code.token(name.last), "importers cannot be given a reference to a lambda or a local class", {
      hint: "declare it without the `&`, or move it after `#body`",
    });
  }
  refuseDecltype(code, [lastPart(name)], declaration.from);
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
      ...storage,
      `decltype(${hidden}) ${hidden}`,
      ...(deduction.initializer ?? [" ", declarator.initializer ?? ""]),
      ";",
    ],
    isChanged: true,
  };
}

function refuseLambdaInType(code: Code, { specifiers }: Declaration): void {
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
function separate(context: Context, variable: Variable, type: Piece[], scope: Scope, owner?: ClassScope): Parts {
  const { code } = context;
  const { declaration, declarator, name } = variable;
  const { initializer, bracket } = declarator;
  const storage = wordsOf(declaration, "thread_local", "constinit");
  const keyword = owner
    ? "static "
    : declaration.specifiers.linkage === undefined
      ? `${tagOf(declaration, scope)}extern `
      : "";
  const start = [...lead(declaration), keyword, ...storage];
  const fullName = `${owner ? `${owner.qualifier}::` : ""}${lastPart(name)}`;
  const defineByName = (value: Piece[] | undefined): Piece[] => [
    ...spaced(declaration.specifiers.attributes),
    ...storage,
    `decltype(${fullName}) ${owner ? `${owner.qualifier}::` : ""}`,
    name,
    ...(value ?? (initializer ? [initializer.style === "=" ? " " : "", initializer] : [])),
    ";",
  ];
  if (isDeduced(context, variable)) {
    const deduction = deduce(code, variable, owner ? "static " : scope.hasLinkage ? 'extern "C++" ' : "");
    if (!owner && hasLocalType(context, variable)) return separateLocal(code, variable, deduction, scope);
    const stays = [...deduction.helpers, ...start, ...deduction.type, " ", name, ";"];
    return { stays, moves: defineByName(deduction.initializer), isChanged: true };
  }
  refuseLambdaInType(code, declaration);
  const bound = omittedBound(context, declaration, declarator);
  const bounding = bound && bracket !== undefined ? [insertAt(bracket + 1, String(bound))] : [];
  // The definition repeats the bound, since g++ 12 can crash on an array whose two declarations differ in that.
  const defined = applied(code, { from: declarator.from, to: endOf(declarator) }, bounding);
  const typed = typeBefore(context, type, declarator);
  const moves = owner ? defineByName(undefined) : [...lead(declaration), ...storage, ...typed, ...defined, ";"];
  return { stays: [...start, ...typed, ...applied(code, declarator, bounding), ";"], moves, isChanged: true };
}

function unchanged(
  context: Context,
  declaration: Declaration,
  declarator: Declarator,
  type: Piece[],
  extra = "",
): Parts {
  const words = [...declaration.specifiers.words.keys()].filter(
    (word) => !/static|const$|volatile|restrict/.test(word),
  );
  const stays = [
    ...lead(declaration),
    extra,
    ...wordsOf(declaration, ...words),
    ...typeBefore(context, type, declarator),
    ...whole(declarator),
  ];
  return { stays, moves: [], isChanged: extra !== "" };
}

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
  const storage = wordsOf(declaration, "thread_local", "constinit", "constexpr");
  return {
    stays: [],
    moves: [...lead(declaration), ...storage, ...typeBefore(context, type, declarator), ...whole(declarator)],
    isChanged: true,
  };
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
