// What the preprocessor's output no longer shows of a header: its conditionals, and the macros that it used.
import { getOrCreate } from "../../support/concurrency.ts";
import { hashContent } from "../../support/hash.ts";

export interface Test {
  name: string;
  line: number;
  /** False if all that counts is whether it is defined. */
  isExpanded: boolean;
}

const CONDITIONAL = /^[ \t]*#[ \t]*(?:el)?if(n?def)?\b((?:\\[ \t\r]*\n|\/\*[\s\S]*?\*\/|.)*)/gm;
const NAME = /(?<![\w$])[A-Za-z_$\x80-\xff][\w$\x80-\xff]*/g;

export function namesIn(text: string): string[] {
  return text.match(NAME) ?? [];
}

/** The names in a text's conditionals, whether those are reached or not. */
export function testsIn(text: string): Test[] {
  const tests: Test[] = [];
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
  private readonly tests = new Map<string, Test[]>();

  /** `read` gives a byte string, for the path that the preprocessor has for a header. */
  constructor(private readonly read: (path: string) => string) {}

  private textOf(path: string): string {
    return getOrCreate(this.texts, path, () => this.read(path));
  }

  testsIn(path: string): Test[] {
    return getOrCreate(this.tests, path, () => testsIn(this.textOf(path)));
  }

  /** The same for every path that leads to a header. */
  identityOf(path: string): string {
    return getOrCreate(this.identities, path, () => hashContent(this.textOf(path)).slice(0, 32));
  }

  isOnceOnly(path: string): boolean {
    return /pragma\W+once\b/i.test(this.textOf(path));
  }

  spells(path: string, name: string): boolean {
    const text = this.textOf(path);
    for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1))
      if (!/\w/.test(text.charAt(at - 1) + text.charAt(at + name.length))) return true;
    return false;
  }
}
