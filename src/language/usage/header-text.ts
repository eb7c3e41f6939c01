// Finds the names in a legacy or system header without preprocessing it, so it includes those in branches not taken.
import { isReserved } from "../lex/keywords.ts";
import { ALL_TEMPLATE_MEMBERS } from "./words.ts";

/** Each list is separated by spaces. */
export interface NamesInHeader {
  words: string;
  macros: string;
  /** The templates that it specializes. */
  specialized: string;
}

/** Comments, literals and the operands of `#include` are matched only to pass over them. */
const TOKEN =
  /\/\/.*|\/\*[\s\S]*?\*\/|(?:u8|[uUL])?R"([^\s()\\]{0,16})\([\s\S]*?\)\1"|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.){1,8}'|\.?\d(?:'?[\w.])*|#[ \t]*include\w*[ \t]*<.*?>|(#[ \t]*define[ \t]+)?([A-Za-z_]\w*)/g;
const SPECIALIZATION =
  /\btemplate\s*<(?:[^;{}]{0,300}?>\s*(?:struct|class)\s+(?:\w*::)*(\w+)\s*<|\s*>[^;{(]{0,200}?(\w+)\s*(?:<[^;{(]*>\s*)?[(=])/g;
const EXPLICIT_INSTANTIATION = /(?<!extern\s+)\btemplate\s+(class|struct|union)\b/;

export function namesInHeader(written: string): NamesInHeader {
  const text = written.replace(/\\[ \t\r]*\n/g, "");
  const [words, macros] = [new Set<string>(), new Set<string>()];
  for (const { 2: definition, 3: name } of text.matchAll(TOKEN)) {
    if (name === undefined || isReserved(name)) continue;
    words.add(name);
    if (definition) macros.add(name);
  }
  if (!EXPLICIT_INSTANTIATION.test(text)) words.delete(ALL_TEMPLATE_MEMBERS);
  const specialized = new Set(text.matchAll(SPECIALIZATION).map((match) => match[1] ?? match[2]));
  return { words: [...words].join(" "), macros: [...macros].join(" "), specialized: [...specialized].join(" ") };
}
