import type { Token } from "../lex/lexer.ts";

/** Whether preprocessed text has a variable of which each compiler run makes one of its own. */
export function hasStaticState(tokens: readonly Token[]): boolean {
  // For each open brace: whether `static` in it makes something that belongs to this compiler run alone.
  const scopes: { isNamespace: boolean; isPerRun: boolean }[] = [];
  let head: string[] = [];
  for (const { text } of tokens) {
    if (text !== ";" && text !== "{" && text !== "}") {
      head.push(text);
      continue;
    }
    const outer = scopes.at(-1) ?? { isNamespace: true, isPerRun: true };
    const declarator = head.slice(0, head.includes("=") ? head.indexOf("=") : undefined);
    const isStatic = outer.isPerRun && declarator.includes("static");
    const isFunction = outer.isNamespace && declarator.includes("(") && (text === "{" || declarator.includes("inline"));
    const isConstant = declarator.includes("const") || declarator.includes("constexpr");
    if ((isStatic && !isFunction && !isConstant) || (text === "{" && head.at(-1) === "namespace")) return true;
    if (text === "}") scopes.pop();
    if (text === "{") {
      const isNamespace = head.includes("namespace") || head.at(-2) === "extern";
      scopes.push({ isNamespace, isPerRun: isNamespace || isStatic || (outer.isPerRun && !outer.isNamespace) });
    }
    head = [];
  }
  return false;
}
