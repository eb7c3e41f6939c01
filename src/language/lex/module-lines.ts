// C++20's `import` and `module` lines. Like directives, each starts a line.
import type { Source } from "../source.ts";
import type { Directive } from "./directives.ts";
import type { Token } from "./lexer.ts";

const LINE =
  /(export\s+)?(?:import\s*(<[^>\n]*>|"[^"\n]*")|(import|module)\b\s*[\w.\x80-\xff]*\s*(?::\s*[\w.\x80-\xff]+)?)\s*(?:\[\[.*\]\]\s*)?;/y;

/**
 * Turns those lines from tokens into directives. A header import becomes an `#include`, which in a unit means the same
 * and is faster. Files that are compiled without lowering are not affected.
 */
export function liftModuleLines(source: Source, tokens: Token[]): { tokens: Token[]; directives: Directive[] } {
  const directives: Directive[] = [];
  if (!tokens.some(({ text }) => text === "import" || text === "module")) return { tokens, directives };
  let [depth, until] = [0, 0];
  const kept = tokens.filter(({ text, start }, index) => {
    if (start < until) return false;
    depth += text === "{" ? 1 : text === "}" ? -1 : 0;
    if (depth !== 0 || !/^(import|module|export)$/.test(text)) return true;
    LINE.lastIndex = start;
    const [line, exported, header, word] = LINE.exec(source.text) ?? [];
    const previous = tokens[index - 1];
    if (!line || (previous && previous.end > until && source.lineOf(previous.end) === source.lineOf(start)))
      return true;
    // Before C++20, `module m;` declares a variable.
    if (word === "module" && !exported && index > 0 && directives.length === 0) return true;
    until = start + line.length;
    const extent = { start, end: until };
    const rest = tokens.slice(index + (exported ? 2 : 1), index + line.length).filter((each) => each.end < until);
    const operands: Token[] = header ? [{ kind: "string", text: header, spaced: true, ...extent }] : rest;
    const kind = header ? "include" : exported || word === "module" ? "module-declaration" : "module-import";
    directives.push({ ...extent, word: header ? "include" : (word ?? ""), kind, operands, isModuleLine: true });
    return false;
  });
  return { tokens: kept, directives };
}

/** What an `import some.name;` line names. */
export function importedModule({ operands }: Directive): string {
  return operands
    .map(({ text }) => text)
    .join("")
    .replace(/\[\[.*/, "");
}
