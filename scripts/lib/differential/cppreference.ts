// The example programs of Debian's cppreference-doc-en-html, read where they are installed.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { toBytes } from "../../../src/support/text.ts";
import type { Subject } from "./subject.ts";

export const CPPREFERENCE = "/usr/share/cppreference/doc/html/en/cpp";

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', nbsp: " " };
const MAIN = /^int\s+main\s*\(/m;

// An example's `main` is an ordinary function inside a namespace, so it may well return nothing.
const PROLOGUE = `inline void call(int (*f)(), int, char**) { f(); }
inline void call(int (*f)(int, char**), int argc, char** argv) { f(argc, argv); }`;

function decodeEntities(html: string): string {
  const decode = (entity: string, name: string): string =>
    name.startsWith("#") ? String.fromCodePoint(Number(name.slice(1))) : (ENTITIES[name] ?? entity);
  return html.replace(/&(#\d+|\w+);/g, decode).replaceAll("\u00a0", " ");
}

function examplesIn(html: string): string[] {
  const examples: string[] = [];
  new HTMLRewriter()
    .on(".t-example .source-cpp pre", {
      element: () => void examples.push(""),
      text: ({ text }) => void examples.push(`${examples.pop()}${text}`),
    })
    .transform(html);
  return examples.map(decodeEntities);
}

/** Gives the last function, if that is `main`, the `return 0` that only the real one gets by itself. */
function withReturn(text: string): string {
  const start = text.search(MAIN);
  const end = start < 0 ? -1 : text.slice(start).search(/^}/m);
  return end < 0 ? text : `${text.slice(0, start + end)}return 0;${text.slice(start + end)}`;
}

/** Each distinct example once. */
export function examplePrograms(): Subject[] {
  const subjects = new Map<string, Subject>();
  for (const page of [...new Bun.Glob("**/*.html").scanSync(CPPREFERENCE)].sort()) {
    for (const [index, example] of examplesIn(readFileSync(join(CPPREFERENCE, page), "utf8")).entries()) {
      const name = page.replace(/\.html$/, index === 0 ? "" : `#${index + 1}`);
      const text = `${withReturn(toBytes(example))}\n`;
      if (!subjects.has(text))
        subjects.set(text, { name, text, prologue: PROLOGUE, main: "call(Subject::main, argc, argv);" });
    }
  }
  return [...subjects.values()];
}

/**
 * The example with its `main` kept in the declaration, so that the importer compiles and runs it against the generated
 * header. Undefined if the example declares nothing else.
 */
export function runByImporter(subject: Subject): Subject | undefined {
  const { text } = subject;
  const before = text.slice(0, Math.max(0, text.search(MAIN))).replace(/^\s*(#include|using namespace|\/\/).*/gm, "");
  return before.trim() === "" ? undefined : { ...subject, text: text.replace(MAIN, "inline $&") };
}
