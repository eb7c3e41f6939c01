// What a declarator declares, where that depends on what names mean.
import { splitList } from "../outline/angles.ts";
import { afterTypeWords } from "../outline/names.ts";
import type { Path } from "../outline/scopes.ts";
import { type Declaration, type Declarator, lastPart } from "../outline/syntax.ts";
import { isConstantArithmetic, isIntegerConstant, simpleNameAt, typeClassOf } from "./constants.ts";
import type { Context } from "./context.ts";
import { isTypeKind } from "./declared.ts";
import { initialValue, isBareLambda, type Variable } from "./deduced.ts";
import { standardKind } from "./standard-names.ts";

/** Decides whether `T x(y);` declares a function or a variable. */
export function disambiguateDeclarator(
  { code, names, compiler }: Context,
  declaration: Declaration,
  declarator: Declarator,
  path: Path,
): Declarator {
  const parentheses = declarator.asVariable?.initializer;
  if (!declarator.asVariable || !parentheses) return declarator;
  const inside = code.inside(parentheses.from);
  const readings = splitList(code, inside).map(({ from, to }) => {
    const name = simpleNameAt(code, from);
    const kind = names.lookUp(name, path) ?? standardKind(name);
    if (kind === "variable" || kind === "constant" || kind === "function") return "arguments";
    const isWhole =
      name.to === to ||
      /^[*&]/.test(code.text(name.to)) ||
      (code.text(name.to) === "<" && code.text(to - 1).endsWith(">") && afterTypeWords(code, from) === to);
    return isTypeKind(kind) && isWhole && !code.has({ from: name.to, to }, "value") ? "parameters" : "either";
  });
  if (readings.includes("arguments")) return declarator.asVariable;
  if (readings.includes("parameters")) return declarator;
  return compiler.ask("parameters", parentheses.from, code.spell(inside), declaration.from) === 0
    ? declarator.asVariable
    : declarator;
}

function isConstAlias({ code, names }: Context, { declaration, path }: Variable): boolean {
  const name = declaration.specifiers.typeName;
  const entries = name && !name.isQualified ? names.declarations(path, lastPart(name)) : [];
  return entries.some(({ kind, item }) => kind === "alias" && code.has(item, "const"));
}

/** Whether importers can use the variable's value in constant expressions. */
export function isConstant(context: Context, variable: Variable): boolean {
  const { code, names, compiler } = context;
  const { declaration, declarator, name, path } = variable;
  const { words, placeholder } = declaration.specifiers;
  const { initializer, shape } = declarator;
  if (!initializer) return words.has("constexpr") && !name.isQualified;
  if (words.has("constexpr") || (placeholder && shape === "simple" && isBareLambda(code, initializer))) return true;
  const value = initialValue(initializer);
  if (shape === "reference" && simpleNameAt(code, value.from).to === value.to && code.isIdentifier(value.to - 1)) {
    return (
      !words.has("thread_local") &&
      compiler.ask("constant", name.last, `__builtin_addressof(${code.spell(name)})`, declaration.to) === 1
    );
  }
  if (shape !== "simple" || words.has("volatile") || !(words.has("const") || isConstAlias(context, variable)))
    return false;
  if (isIntegerConstant(code, names, path, variable)) return true;
  const typeClass = typeClassOf(code, names, path, declaration.specifiers);
  if (typeClass === "floating") return isConstantArithmetic(code, names, path, initializer);
  if (typeClass === "class" || (typeClass === "unknown" && code.tokens[value.from]?.kind === "string")) return false;
  return compiler.ask("constant", name.last, code.spell(name), declaration.to) === 1;
}
