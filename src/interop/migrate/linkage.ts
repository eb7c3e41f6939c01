// Checks a header for names with internal linkage. Those exist once in each source that includes it, whereas in a unit
// they would be private and exist once in the program.
import { closingIndex, type Token } from "../../language/lex/lexer.ts";
import type { OldFile } from "./old-file.ts";

export interface Linkage {
  /** The `static` keywords that can be removed, because the entity has no mutable state. */
  dropped: Token[];
  /** The qualified names with internal linkage. Two headers may each have their own entity of the same name. */
  names: string[];
  /** Why the header cannot become a unit. */
  obstacle?: string;
}

/** Examines a declaration at namespace scope. `head` runs up to its first `;` or `{`, and `body` is in its braces. */
function classifyDeclaration(
  linkage: Linkage,
  scope: string,
  head: readonly Token[],
  body: readonly Token[] | undefined,
): void {
  const end = head.findIndex(({ text }, index) =>
    /^[=[]$/.test(text)
      ? head[index + 1]?.text !== "[" && head[index - 1]?.text !== "["
      : text === "(" && !/^(__attribute__|alignas|decltype|\()$/.test(head[index - 1]?.text ?? ""),
  );
  const words = head.slice(0, end < 0 ? undefined : end);
  const has = (...texts: string[]): Token | undefined => words.find(({ text }) => texts.includes(text));
  const [word, name] = [has("static"), words.at(-1)?.text];
  const isFunction = head[end]?.text === "(" && body !== undefined;
  const isConstant =
    has("const", "constexpr") && !has("extern", "inline", "typedef", "using", "template") && head[end]?.text !== "(";
  if (word || isConstant) linkage.names.push(`${scope}::${name}`);
  if (!word) return;
  const isStateless = isFunction
    ? !body.some(({ text }, index) => text === "static" && !/^const/.test(body[index + 1]?.text ?? ""))
    : has("const", "constexpr");
  if (isStateless) linkage.dropped.push(word);
  else linkage.obstacle ??= `each source that includes it has a \`${name}\` of its own`;
}

export function linkageOf({ scan: { tokens } }: OldFile): Linkage {
  const linkage: Linkage = { dropped: [], names: [] };
  const scopes: string[] = [];
  let head: Token[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index] as Token;
    if (!/^[;{}]$/.test(token.text)) {
      head.push(token);
      continue;
    }
    const keyword = head.findLastIndex(({ text }) => text === "namespace");
    if (token.text === "}") scopes.pop();
    else if (token.text === ";") classifyDeclaration(linkage, scopes.join("::"), head, undefined);
    else if (keyword >= 0 || (head.at(-1)?.kind === "string" && head.at(-2)?.text === "extern")) {
      if (keyword === head.length - 1)
        linkage.obstacle ??= "each source that includes it has its unnamed namespace for itself";
      const name = keyword < 0 ? [] : head.slice(keyword + 1);
      scopes.push(name.map(({ text }) => text).join(""));
    } else {
      const close = closingIndex(tokens, index, "{", "}");
      classifyDeclaration(linkage, scopes.join("::"), head, tokens.slice(index, close));
      index = close;
    }
    head = [];
  }
  return linkage;
}
