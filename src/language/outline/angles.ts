// Whether a `<` opens template arguments depends on what the name before it means, which the outline does not know. It
// chooses the interpretation in which the angle brackets balance before the declaration ends.
import type { Code, Range } from "../preprocess/code.ts";

const MAX_STEPS_IN_EXPRESSION = 2000;
const MAX_RETRIES = 16;

type AngleContext = "type" | "parameters" | "expression";

function mayOpen(code: Code, index: number): boolean {
  const before = code.text(index - 1);
  return code.isIdentifier(index - 1) || before === "template" || before.endsWith("_cast");
}

function balance(code: Code, open: number, context: AngleContext, isComparison: (index: number) => boolean): number {
  const maxSteps = context === "expression" ? MAX_STEPS_IN_EXPRESSION : Number.POSITIVE_INFINITY;
  let depth = 1;
  for (let index = open + 1, steps = 0; index < code.length && steps < maxSteps; index = code.after(index), steps++) {
    const text = code.text(index);
    if (code.text(index - 1) === "operator") continue;
    if (text === "<" && mayOpen(code, index) && !isComparison(index)) depth++;
    else if (text === ">" || text === ">>") depth -= text.length;
    else if (text === ";" || text === ")" || text === "]" || text === "}") break;
    else if (text === "=" && context !== "parameters") break;
    // A word straight after a `}` starts the next declaration.
    else if (code.text(index - 1) === "}" && code.token(index).kind === "name") break;
    if (depth <= 0) return index + 1;
  }
  return -1;
}

/** The token after the `>` that closes the `<` at `open`, or -1 if none does. */
export function afterAngles(code: Code, open: number, context: AngleContext = "type"): number {
  const nested: number[] = [];
  let end = balance(code, open, context, (index) => nested.push(index) < 0);
  if (end >= 0 || context === "expression") return end;
  end = balance(code, open, context, (index) => code.token(index).spaced && code.tokens[index + 1]?.spaced === true);
  for (const candidate of nested.slice(0, MAX_RETRIES).reverse()) {
    if (end < 0) end = balance(code, open, context, (index) => index === candidate);
  }
  return end;
}

/** The `,` or `;` that ends the expression or parameter at `from`, or else `limit`. */
export function listItemEnd(code: Code, from: number, limit: number): number {
  let index = from;
  while (index < limit) {
    const text = code.text(index);
    if (code.text(index - 1) === "operator" && text !== "(" && text !== "[") {
      index++;
      continue;
    }
    if (text === "," || text === ";") return index;
    let end = -1;
    if (text === "<" && mayOpen(code, index)) end = afterAngles(code, index, "expression");
    else if (text === "<" && code.text(index - 1) === "]") end = afterLambdaParameters(code, index);
    index = end >= 0 && end <= limit ? end : code.after(index);
  }
  return limit;
}

function afterLambdaParameters(code: Code, open: number): number {
  return isLambdaStart(code, code.partner(open - 1)) ? afterAngles(code, open, "parameters") : -1;
}

/** Whether this token is a `[` that starts a lambda, rather than a subscript or an attribute. */
export function isLambdaStart(code: Code, index: number): boolean {
  if (code.text(index) !== "[" || code.isAttribute(index) || code.isAttribute(index - 1)) return false;
  const before = code.tokens[index - 1];
  if (before?.kind !== "punct") return before?.text === "return";
  if (before.text === "]" || before.text === "}") return false;
  const next = code.text(code.after(index));
  return before.text !== ")" || next === "{" || (next === "(" && code.text(code.after(code.after(index))) === "{");
}

export function splitList(code: Code, list: Range): Range[] {
  const items: Range[] = [];
  for (let from = list.from; from < list.to; ) {
    const to = listItemEnd(code, from, list.to);
    items.push({ from, to });
    from = to + 1;
  }
  return items;
}
