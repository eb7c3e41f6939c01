// Declares a variable with a deduced type for importers. Its initializer must run in its own unit only, so the
// declaration gets the type in an unevaluated context, such as `extern decltype(f()) x;`.

import { isLambdaStart } from "../outline/angles.ts";
import type { Path } from "../outline/scopes.ts";
import { type Entity, type Initializer, lastPart, type Name } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import { isBuiltinLiteral, simpleNameAt } from "./constants.ts";
import type { Context } from "./context.ts";
import { isTypeKind } from "./declared.ts";
import { isRange, type Snippet } from "./edits.ts";
import { standardKind } from "./standard-names.ts";

export interface Variable extends Entity {
  name: Name;
  path: Path;
}

export interface Deduction {
  /** Declarations that the type needs before it. */
  helpers: Snippet[];
  type: Snippet[];
  /** Replaces the initializer in the definition. */
  initializer?: Snippet[];
}

/** What the initializer holds, without `=` or brackets; but `= {a, b}` keeps its braces. */
export function initialValue(initializer: Initializer): Range {
  return { from: initializer.from + 1, to: initializer.style === "=" ? initializer.to : initializer.to - 1 };
}

export function hasLambda(code: Code, range: Range | undefined): boolean {
  return range !== undefined && code.find(range, (_, index) => isLambdaStart(code, index)) >= 0;
}

/** Whether the initializer is one lambda without captures, which needs no code to run. */
export function isBareLambda(code: Code, initializer: Initializer): boolean {
  const { from, to } = initialValue(initializer);
  if (code.text(from) !== "[" || code.text(from + 1) !== "]") return false;
  let index = from;
  while (index < to && code.text(index) !== "{") index = code.after(index);
  return code.after(index) === to;
}

/** Whether the type is `auto`, or a class template whose arguments the initializer gives. */
export function isDeduced({ code, names, compiler }: Context, { declaration, declarator, path }: Variable): boolean {
  const { placeholder, typeName, type } = declaration.specifiers;
  if (placeholder) return !code.has(declarator, "->");
  if (!typeName || typeName.hasArguments || declarator.shape !== "simple" || !code.isIdentifier(typeName.last))
    return false;
  if (!type.some((piece) => piece.from === typeName.from)) return false;
  const kind = names.lookUp(typeName, path) ?? standardKind(typeName);
  if (isTypeKind(kind)) return kind === "template";
  if (!declarator.initializer && typeName.parts[0] !== "std") return false;
  return compiler.ask("type", typeName.from, code.spell(typeName), declaration.from) === 0;
}

function mayYieldLocalType({ code, names }: Context, initializer: Initializer, path: Path): boolean {
  for (let index = initializer.from; index < initializer.to; index++) {
    if (!code.isIdentifier(index) || code.text(index - 1) === "." || code.text(index - 1) === "->") continue;
    const name = simpleNameAt(code, index);
    index = name.last;
    if (name.parts[0] === "std") continue;
    const kind = names.lookUp(name, path);
    const own = name.isQualified ? [] : names.declarations(path, lastPart(name));
    const hasExplicitType =
      own.length > 0 && own.every(({ item }) => item.kind === "declaration" && !item.specifiers.placeholder);
    if (!hasExplicitType && !isTypeKind(kind) && kind !== "constant") return true;
  }
  return false;
}

/** Whether the deduced type is local to a function, as that of a lambda is once `deduce` has put it into one. */
export function hasLocalType(
  context: Context,
  { declaration, declarator: { initializer }, name, path }: Variable,
): boolean {
  const { code, compiler } = context;
  const { typeName } = declaration.specifiers;
  if (!initializer || !(hasLambda(code, initializer) || mayYieldLocalType(context, initializer, path))) return false;
  const pieces = typeName ? construction(code, typeName, initializer) : [initialValue(initializer)];
  const expression = pieces.map((piece) => (isRange(piece) ? code.spell(piece) : piece)).join("");
  return !expression.startsWith("{") && compiler.ask("linkage", name.last, expression, declaration.to) === 0;
}

function construction(code: Code, typeName: Name, initializer: Initializer | undefined): Snippet[] {
  if (!initializer) return [typeName, "{}"];
  if (initializer.style !== "=") return [typeName, initializer];
  const value = initialValue(initializer);
  return code.text(value.from) === "{" ? [typeName, value] : [typeName, "(", value, ")"];
}

function literalType(code: Code, { from, to }: Range): Snippet[] | undefined {
  if (to !== from + 1) return undefined;
  if (/^".*"$/s.test(code.text(from))) return ["char const*"];
  if (/^(true|false)$/.test(code.text(from))) return ["bool"];
  if (/^\d{1,9}$/.test(code.text(from))) return ["int"];
  return isBuiltinLiteral(code, from) ? ["decltype(", { from, to }, ")"] : undefined;
}

/** `helperPrefix` starts each helper's declaration: `static` in a class, and `extern "C++"` where templates need it. */
export function deduce(code: Code, { declaration, declarator, name }: Variable, helperPrefix: string): Deduction {
  const { placeholder, typeName, words } = declaration.specifiers;
  const { initializer, shape } = declarator;
  const qualifiers = ["const", "volatile"].filter((word) => words.has(word)).map((word) => ` ${word}`);
  const value = initializer ? initialValue(initializer) : { from: 0, to: 0 };
  const isDecltype = placeholder !== undefined && code.text(placeholder.to - 1) === ")";
  const deduction: Deduction = { helpers: [], type: [] };
  let expression: Snippet[] = typeName ? construction(code, typeName, initializer) : [value];
  if (hasLambda(code, initializer)) {
    // Every copy of a lambda has a type of its own, so it is written once, in a function.
    const call = `lev_initial_${lastPart(name)}()`;
    const result = shape === "reference" || isDecltype ? "decltype(auto)" : "auto";
    deduction.helpers.push(`inline ${result} ${call} { return `, ...expression, "; } ");
    expression = [call];
    deduction.initializer = [" = ", call];
  }
  if (typeName || isDecltype) return { ...deduction, type: ["decltype(", ...expression, ")", ...qualifiers] };
  const literal = shape === "simple" ? literalType(code, value) : undefined;
  if (literal) return { ...deduction, type: [...literal, ...qualifiers] };

  // `auto` is deduced as a function template's parameter is.
  const helper = `lev_deduce_${lastPart(name)}`;
  const isList = initializer?.style === "=" && code.text(value.from) === "{";
  const isConstPointer = shape === "pointer" && code.text(name.from - 1) === "const";
  const parameter: Snippet[] = [
    isList ? "std::initializer_list<LevType>" : "LevType",
    ...(shape === "simple" ? [] : qualifiers),
    { from: declarator.from, to: isConstPointer ? name.from - 1 : name.from },
    " lev_value",
    { from: name.to, to: declarator.typeEnd },
  ];
  const [outside, inside] = helperPrefix === "static " ? ["", helperPrefix] : [helperPrefix, ""];
  deduction.helpers.push(
    `${outside}template <class LevType> ${inside}auto ${helper}(`,
    ...parameter,
    ") -> decltype(lev_value); ",
  );
  const own = shape === "simple" ? qualifiers : isConstPointer ? [" const"] : [];
  return { ...deduction, type: [`decltype(${helper}(`, ...expression, "))", ...own] };
}
