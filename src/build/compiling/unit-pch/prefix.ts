// Finds the directives that a translation unit starts with, which are what its precompiled header can hold.

export interface PrefixSource {
  /** The file that the compiler is given. */
  text: string;
  /** The text of a generated file that it includes, if only the start of that file belongs to the prefix. */
  partOf(name: string): { text: string; isHeader: boolean } | undefined;
  /** Set for a source outside the generated files' folder. Gives the name by which a file in there finds a quoted header. */
  relocate?(name: string): string;
}

const BLANK = /(?:\s|\/\/(?:\\[ \t]*\n|[^\n])*|\/\*[\s\S]*?\*\/)*/y;
/** A directive, or the empty namespace that stands for a folder of pruned units. */
const LINE = /#(?:\\[ \t]*\n|[^\n])*|namespace [\w:]+ \{\}(?=\n)/y;
/** These may go on in the next line, or mean something else in another file. */
const UNMOVABLE = /\/\*(?!.*\*\/)|R"|__(LINE|FILE|FILE_NAME|BASE_FILE|COUNTER|INCLUDE_LEVEL)__|__has_(include|embed)/;
const MACRO_DIRECTIVE = /^#\s*(define|undef|pragma\s+(push|pop)_macro)\b/;

function* leadingLines(given: string): Generator<string> {
  const text = given.replace(/^\xef\xbb\xbf/, "").replace(/\r\n?/g, "\n");
  for (let at = 0; ; ) {
    BLANK.lastIndex = at;
    at += BLANK.exec(text)?.[0].length ?? 0;
    LINE.lastIndex = at;
    const line = LINE.exec(text)?.[0];
    if (line === undefined || UNMOVABLE.test(line) || text.slice(0, at + line.length).includes("??/")) return;
    at += line.length;
    yield line;
  }
}

/**
 * The lines up to the last `#include` that comes before any code, or up to the `#endif` around that. Comments and `#line`
 * are left out, so the result stays the same while code is edited.
 */
export function prefixOf({ text, partOf, relocate }: PrefixSource): string[] {
  const lines: string[] = [];
  let [depth, length, hasNewInclude] = [0, 0, false];
  const read = (file: string, isHeader: boolean): void => {
    // A generated header starts with its include guard.
    for (const line of leadingLines(file).drop(isHeader ? 2 : 0)) {
      const word = /^#\s*(\w*)/.exec(line)?.[1];
      const quoted = /^#\s*include\s*"([^"]*)"/.exec(line)?.[1];
      const part = quoted === undefined ? undefined : partOf(quoted);
      if (part) {
        read(part.text, part.isHeader);
        return;
      }
      if (word === "line") continue;
      if (word === "include") {
        if (relocate && quoted === undefined && !/^#\s*include\s*</.test(line)) return;
        hasNewInclude = true;
      } else if (/^if(n?def)?$/.test(word ?? "")) depth++;
      else if (word === "endif") depth--;
      // A header restores its macros at its end, to the values that it finds.
      else if (MACRO_DIRECTIVE.test(line) ? isHeader : word !== undefined && !/^el(se|if)/.test(word)) return;
      if (depth < 0) return;
      lines.push(relocate && quoted !== undefined ? `#include "${relocate(quoted)}"` : line);
      if (depth === 0 && hasNewInclude) [length, hasNewInclude] = [lines.length, false];
    }
  };
  read(text, false);
  return lines.slice(0, length);
}
