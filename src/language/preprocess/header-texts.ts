// Reads from a header's text what the preprocessor's output does not show: its conditions, and the macros that it uses.
import { getOrCreate } from "../../support/concurrency.ts";
import { hashContent } from "../../support/hash.ts";
import { isReserved } from "../lex/keywords.ts";

export interface MacroTest {
  name: string;
  line: number;
  /** False for `#ifdef` and `defined`, which ignore the macro's value. */
  isExpanded: boolean;
}

const CONDITIONAL = /^[ \t]*#[ \t]*(?:el)?if(n?def)?\b((?:\\[ \t\r]*\n|\/\*[\s\S]*?\*\/|.)*)/gm;
const NAME = /(?<![\w$])[A-Za-z_$\x80-\xff][\w$\x80-\xff]*/g;

const LITERAL = /"(?:[^"\\\n]|\\.)*"|'\\?"'/g;
const COMMENT_OR_LITERAL = new RegExp(`//.*|/\\*[\\s\\S]*?\\*/|${LITERAL.source}`, "g");

export function namesIn(text: string): string[] {
  return text.match(NAME) ?? [];
}

/** The names in a text's conditionals, whether those are reached or not. */
export function macroTestsIn(text: string): MacroTest[] {
  const tests: MacroTest[] = [];
  let [line, counted] = [1, 0];
  for (const { 1: asksDefined, 2: condition = "", index } of text.matchAll(CONDITIONAL)) {
    for (let at = text.indexOf("\n", counted); at >= 0 && at < index; at = text.indexOf("\n", at + 1)) line++;
    counted = index;
    const names = namesIn(condition.replace(/\/\*[\s\S]*?\*\/|\/\/.*|__has_include\s*\([^)]*\)/g, " "));
    for (const [at, name] of names.entries())
      if (name !== "defined") tests.push({ name, line, isExpanded: !asksDefined && names[at - 1] !== "defined" });
  }
  return tests;
}

/** Reads each header once, for all the probes of a build. */
export class HeaderTexts {
  private readonly texts = new Map<string, string>();
  private readonly identities = new Map<string, string>();
  private readonly beyond = new Map<string, string[]>();
  private readonly tests = new Map<string, MacroTest[]>();

  /** `read` takes a path as the preprocessor prints it, and returns a byte string. */
  constructor(private readonly read: (path: string) => string) {}

  private textOf(path: string): string {
    return getOrCreate(this.texts, path, () => this.read(path));
  }

  macroTestsIn(path: string): MacroTest[] {
    return getOrCreate(this.tests, path, () => macroTestsIn(this.textOf(path)));
  }

  /** A hash of the content, so it is the same for every path to a header. */
  identityOf(path: string): string {
    return getOrCreate(this.identities, path, () => hashContent(this.textOf(path)).slice(0, 32));
  }

  /** The names in a file's preprocessed text that it does not spell itself, except reserved ones. */
  namesBeyond(path: string, preprocessed: string): string[] {
    return getOrCreate(this.beyond, `${path} ${Bun.hash(preprocessed)}`, () => {
      const written = namesIn(this.textOf(path).replace(COMMENT_OR_LITERAL, " "));
      const names = new Set(namesIn(preprocessed.replace(LITERAL, " "))).difference(new Set(written));
      return [...names].filter((name) => !isReserved(name));
    });
  }

  isOnceOnly(path: string): boolean {
    return /pragma\W+once\b/i.test(this.textOf(path));
  }

  mentions(path: string, name: string): boolean {
    const text = this.textOf(path);
    for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1))
      if (!/\w/.test(text.charAt(at - 1) + text.charAt(at + name.length))) return true;
    return false;
  }
}
