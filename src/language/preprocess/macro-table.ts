import { getOrCreate } from "../../support/concurrency.ts";
import { type Directive, macroPragma } from "../lex/directives.ts";
import { lex, type Token } from "../lex/lexer.ts";
import { Source } from "../source.ts";

/** Macros by name: the text of the `#define` from the name on, or null for an `#undef`. */
export type MacroChanges = Record<string, string | null>;

export interface Macro {
  name: string;
  /** Absent for an object-like macro. A variadic one's last parameter takes the rest. */
  parameters?: string[];
  isVariadic: boolean;
  body: Token[];
  /** As the compiler reported it; absent for one that the unit defines itself. */
  reported?: string;
  /** A macro does not expand within its own expansion. */
  isExpanding: boolean;
}

function parseMacro(tokens: Token[], reported?: string): Macro {
  const macro: Macro = {
    name: tokens[0]?.text ?? "",
    isVariadic: false,
    body: tokens.slice(1),
    reported,
    isExpanding: false,
  };
  const close = tokens.findIndex((token) => token.text === ")");
  if (tokens[1]?.text !== "(" || tokens[1].spaced || close < 0) return macro;
  const list = tokens.slice(2, close);
  const parameters = list.filter((token) => token.kind === "name").map((token) => token.text);
  const isVariadic = list.at(-1)?.text === "...";
  if (isVariadic && list.at(-2)?.kind !== "name") parameters.push("__VA_ARGS__");
  return { ...macro, parameters, isVariadic, body: tokens.slice(close + 1) };
}

/** The macros in force at some point of a unit. Those from headers are parsed only when they are used. */
export class MacroTable {
  /** The changes to `initial`. A macro that has been undefined maps to `undefined`. */
  private readonly macros = new Map<string, Macro | string | undefined>();
  private readonly pushed = new Map<string, (Macro | string | undefined)[]>();

  constructor(private readonly initial: MacroChanges) {}

  private find(name: string): Macro | string | undefined {
    if (this.macros.has(name)) return this.macros.get(name);
    return Object.hasOwn(this.initial, name) ? (this.initial[name] ?? undefined) : undefined;
  }

  get(name: string): Macro | undefined {
    const found = this.find(name);
    if (typeof found !== "string") return found;
    // The standard `assert` is not expanded, since its argument must be analyzed even where NDEBUG removes it.
    if (name === "assert") return undefined;
    const definition = lex(new Source("<macro>", `#define ${found}`)).lines[0];
    const macro = parseMacro(definition?.tokens.slice(1) ?? [], found);
    this.macros.set(name, macro);
    return macro;
  }

  change(changes: MacroChanges | undefined): void {
    for (const [name, definition] of Object.entries(changes ?? {})) this.macros.set(name, definition ?? undefined);
  }

  apply(directive: Directive): void {
    const pragma = macroPragma(directive);
    const name = directive.operands[0]?.text;
    if (pragma) {
      const stack = getOrCreate(this.pushed, pragma.name, () => []);
      if (pragma.pushes) stack.push(this.find(pragma.name));
      else if (stack.length > 0) this.macros.set(pragma.name, stack.pop());
    } else if (directive.kind === "macro" && name !== undefined) {
      this.macros.set(name, directive.word === "define" ? parseMacro(directive.operands) : undefined);
    }
  }
}
