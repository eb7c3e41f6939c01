import { spellTokens } from "../lex/directives.ts";
import { closingIndex, lex, spellingOf, type Token } from "../lex/lexer.ts";
import { Source } from "../source.ts";
import type { Macro } from "./macro-table.ts";

export interface Call {
  macro: Macro;
  /** The macro's name where it is used. Tokens from the macro's body take its position. */
  site: Token;
  args: Token[][];
  expand(tokens: Token[]): Token[];
}

function stringize(tokens: Token[], site: Token): Token {
  const escaped = tokens.map((token) =>
    token.kind === "string" || token.kind === "char"
      ? { ...token, text: token.text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n") }
      : token,
  );
  return { kind: "string", text: `"${spellTokens(escaped)}"`, start: site.start, end: site.end, spaced: true };
}

function paste(left: Token, right: Token): Token[] {
  const text = spellingOf(left) + spellingOf(right);
  // The leading `;` keeps a pasted `#` from starting a directive.
  const pasted = /^\/[*/]/.test(text) ? [] : lex(new Source("<macro>", `;${text}`)).tokens.slice(1);
  if (pasted.length === 0) return [left, right];
  return pasted.map((token) => ({ ...token, start: left.start, end: left.end, spaced: left.spaced }));
}

/** A macro's body with its parameters replaced and `#`, `##` and `__VA_OPT__` applied. */
export function substitute({ macro, site, args, expand }: Call): Token[] {
  const parameters = macro.parameters ?? [];
  const last = parameters.length - 1;
  const expanded: Token[][] = [];
  const expandedArgument = (index: number): Token[] => {
    expanded[index] ??= expand(args[index] ?? []);
    return expanded[index];
  };

  function replace(body: Token[]): Token[] {
    const result: Token[] = [];
    let index = 0;

    function operand(isRaw: boolean): Token[] {
      const token = body[index++];
      if (!token) return [];
      if (token.text === "#" && macro.parameters) return [stringize(operand(true), site)];
      if (token.text === "__VA_OPT__" && macro.isVariadic && body[index]?.text === "(") {
        const inner = body.slice(index + 1, closingIndex(body, index, "(", ")"));
        index += inner.length + 2;
        return expandedArgument(last).length > 0 ? replace(inner) : [];
      }
      const parameter = token.kind === "name" ? parameters.indexOf(token.text) : -1;
      if (parameter < 0) return [{ ...token, start: site.start, end: site.end }];
      const [first, ...rest] =
        isRaw || body[index]?.text === "##" ? (args[parameter] ?? []) : expandedArgument(parameter);
      return first ? [{ ...first, spaced: token.spaced }, ...rest] : [];
    }

    while (index < body.length) {
      let tokens = operand(false);
      while (body[index]?.text === "##") {
        // GNU's `, ## __VA_ARGS__` pastes nothing: it drops the comma if there are no such arguments.
        const isGnuComma =
          macro.isVariadic && body[index - 1]?.text === "," && body[index + 1]?.text === parameters[last];
        index++;
        const right = operand(true);
        const [left, first] = [tokens.at(-1), right[0]];
        if (isGnuComma) tokens = args[last] === undefined || (last === 0 && !first) ? [] : [...tokens, ...right];
        else if (left && first) tokens = [...tokens.slice(0, -1), ...paste(left, first), ...right.slice(1)];
        else tokens = [...tokens, ...right];
      }
      for (const token of tokens) result.push(token);
    }
    return result;
  }

  const result = replace(macro.body);
  if (result[0]) result[0] = { ...result[0], spaced: site.spaced };
  return result;
}
