/** Real C++ that becomes the unit `Subject`, and a program that imports it. */
export interface Subject {
  name: string;
  /** The unit's text, as a byte string. */
  text: string;
  /** The importer's includes and helpers, and then the body of its `main`. */
  prologue: string;
  main: string;
  /** For code that opens `namespace std` or names itself from `::`, and so cannot live in another namespace. */
  isGlobal?: boolean;
  linkFlags?: string[];
}

export function unitText({ text, isGlobal }: Subject): string {
  return isGlobal ? `namespace :: { ${text}\n}\n` : text;
}

export function importerText({ prologue, main }: Subject): string {
  return `#import Subject\n${prologue}\nnamespace :: {\nint main(int argc, char** argv) {\n${main}\n}\n}\n`;
}

/** The same program as one plain file, made without lev: its includes leave the namespace, and nothing else changes. */
export function unsplitText({ text, prologue, main, isGlobal }: Subject): string {
  const hoist = (include: string, offset: number): string =>
    `}\n${include}\nnamespace Subject {\n#line ${text.slice(0, offset).split("\n").length}`;
  const inside = isGlobal
    ? text
    : text.replace(/^[ \t]*#[ \t]*include\s*[<"][^>"]*[>"]/gm, (include, offset) => `${hoist(include, offset)}\n`);
  const [opening, closing] = isGlobal ? ["namespace Subject {}", ""] : ["namespace Subject {", "}"];
  return `${opening}\n#line 1 "Subject.cppl"\n${inside}\n${closing}\n#line 2 "main.cppl"\n${prologue}\n\nint main(int argc, char** argv) {\n${main}\n}\n`;
}
