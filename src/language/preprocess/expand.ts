// Expands macros with the definitions that the compiler reported, so that the outline sees what the compiler will. Each
// token records the macro use that produced it. Generated files keep that use as written, unless its expansion is split
// between the declaration and the definition.
import { type Directive, type HeaderName, headerName } from "../lex/directives.ts";
import type { Token } from "../lex/lexer.ts";
import { type Extent, MAX_NESTING, type Source } from "../source.ts";
import { nameLength } from "./embed.ts";
import { type Macro, MacroTable } from "./macro-table.ts";
import type { Probe } from "./probe-output.ts";
import { substitute } from "./substitute.ts";

/** An outermost use of a macro, with its arguments. It produced the tokens from `from` up to `to`. */
export interface MacroUse extends Extent {
  from: number;
  to: number;
  /** The unit's own macros that the expansion used. */
  ownMacros: Set<string>;
  readsLine: boolean;
  readsCounter: boolean;
  /** A header further down undefines or redefines one of its macros. */
  isRedefinedLater: boolean;
}

export interface ExpandedToken extends Token {
  use?: MacroUse;
  /** A macro's name within its own expansion, which must never be expanded. */
  isPainted?: boolean;
}

export interface Expansion {
  tokens: ExpandedToken[];
  /** What each `#include` and `#embed` names, with macros expanded. */
  headers: Map<Directive, HeaderName>;
  /** The operands of each `#embed`, with macros expanded. */
  embeds: Map<Directive, Token[]>;
  /**
   * The first offset of each name that was not a macro inside an expansion, even if it was then stringized or pasted.
   */
  unexpanded: Map<string, number>;
}

interface ExpansionInput {
  source: Source;
  tokens: readonly Token[];
  directives: readonly Directive[];
  /** Every `#include`, also in branches that are not taken, since the probe counts them all. */
  allIncludes: readonly Directive[];
  probe: Probe;
  lineOf(offset: number): number;
}

const MAX_EXPANDED_TOKENS = 8_000_000;

interface Context {
  tokens: ExpandedToken[];
  next: number;
  macro?: Macro;
}

/** Where tokens come from once the pending expansions are used up. */
interface TokenSource {
  peek(): Token | undefined;
  take(): Token | undefined;
}

const NO_TOKENS: TokenSource = { peek: () => undefined, take: () => undefined };

class Expander implements TokenSource {
  private readonly table: MacroTable;
  private readonly headers = new Map<Directive, HeaderName>();
  private readonly embeds = new Map<Directive, Token[]>();
  private readonly unexpanded = new Map<string, number>();
  private readonly includeNumbers: Map<Directive, number>;
  /** The last change that an include before `#body` makes to each macro. */
  private readonly lastChanges = new Map<string, { offset: number; definition: string | null }>();
  private use = newUse({ start: 0, end: 0 }, 0);
  private nextToken = 0;
  private nextDirective = 0;
  private counter = 0;
  private made = 0;
  private depth = 0;

  constructor(private readonly input: ExpansionInput) {
    this.includeNumbers = new Map(input.allIncludes.map((directive, number) => [directive, number]));
    this.table = new MacroTable(input.probe.initial);
    for (const directive of input.directives) {
      if (directive.kind === "body") break;
      const changes = Object.entries(input.probe.includes[this.includeNumbers.get(directive) ?? -1] ?? {});
      for (const [name, definition] of changes) this.lastChanges.set(name, { offset: directive.start, definition });
    }
  }

  run(): Expansion {
    const tokens: ExpandedToken[] = [];
    for (let token = this.peek(); token; token = this.peek()) {
      this.applyDirectivesBefore(token.start);
      this.nextToken++;
      if (token.kind !== "name" || !(this.table.get(token.text) || isBuiltinMacro(token.text))) {
        tokens.push(token);
        continue;
      }
      const use = newUse(token, tokens.length);
      this.use = use;
      const result = this.expand([token], this);
      const isUnchanged = result.length === 1 && result[0]?.text === token.text && use.end === token.end;
      for (const each of result) tokens.push(isUnchanged ? token : { ...each, use });
      use.to = tokens.length;
    }
    this.applyDirectivesBefore(Number.POSITIVE_INFINITY);
    return { tokens, headers: this.headers, embeds: this.embeds, unexpanded: this.unexpanded };
  }

  peek(): Token | undefined {
    return this.input.tokens[this.nextToken];
  }

  take(): Token | undefined {
    const token = this.input.tokens[this.nextToken++];
    if (token) this.use.end = token.end;
    return token;
  }

  private applyDirectivesBefore(offset: number): void {
    const { directives, probe } = this.input;
    let next = directives[this.nextDirective];
    for (; next && next.start < offset; next = directives[++this.nextDirective]) {
      this.table.apply(next);
      if (next.kind === "body") this.table.change(probe.body);
      if (next.kind !== "include" && next.word !== "embed") continue;
      this.use = newUse(next, 0);
      const header = headerName(next.operands) ?? headerName(this.expand(next.operands, NO_TOKENS));
      if (header) this.headers.set(next, header);
      if (next.word === "embed") {
        const name = next.operands.slice(0, headerName(next.operands) ? nameLength(next.operands) : 0);
        this.embeds.set(next, [...name, ...this.expand(next.operands.slice(name.length), NO_TOKENS)]);
      }
      this.table.change(probe.includes[this.includeNumbers.get(next) ?? -1]);
    }
  }

  private expand(tokens: ExpandedToken[], rest: TokenSource): ExpandedToken[] {
    if (++this.depth > MAX_NESTING)
      this.input.source.fail(this.use, `macros nest deeper than the limit of ${MAX_NESTING}`);
    const contexts: Context[] = [{ tokens, next: 0 }];
    const result: ExpandedToken[] = [];
    for (let token = this.read(contexts); token; token = this.read(contexts)) {
      const macro = token.kind === "name" && !token.isPainted ? this.table.get(token.text) : undefined;
      if (!macro || (macro.parameters && (pending(contexts) ?? rest.peek())?.text !== "(")) {
        if (token.kind === "name" && !this.unexpanded.has(token.text)) this.unexpanded.set(token.text, this.use.start);
        result.push(isBuiltinMacro(token.text) ? this.builtin(token) : token);
        continue;
      }
      const args = macro.parameters ? this.readArguments(macro, contexts, rest) : [];
      const body = substitute({ macro, site: token, args, expand: (argument) => this.expand(argument, NO_TOKENS) });
      this.made += body.length + 1;
      if (this.made > MAX_EXPANDED_TOKENS) {
        this.input.source.fail(
          this.use,
          `this unit's macros expand to more than the limit of ${MAX_EXPANDED_TOKENS} tokens`,
        );
      }
      this.noteUse(macro);
      macro.isExpanding = true;
      contexts.push({ tokens: body, next: 0, macro });
    }
    this.depth--;
    return result;
  }

  private noteUse({ name, reported }: Macro): void {
    const last = this.lastChanges.get(name);
    if (reported === undefined) this.use.ownMacros.add(name);
    else if (last && last.offset > this.use.start && last.definition !== reported) this.use.isRedefinedLater = true;
  }

  private read(contexts: Context[]): ExpandedToken | undefined {
    const token = pending(contexts);
    const context = contexts.at(-1);
    if (!token || !context) return undefined;
    context.next++;
    return token.kind === "name" && this.table.get(token.text)?.isExpanding ? { ...token, isPainted: true } : token;
  }

  private readArguments(macro: Macro, contexts: Context[], rest: TokenSource): Token[][] {
    let current: Token[] = [];
    const args = [current];
    for (let depth = 0; ; ) {
      const token = this.read(contexts) ?? rest.take();
      if (!token)
        return this.input.source.fail(this.use, `the arguments of the macro \`${macro.name}\` are never closed`);
      if (token.text === ")" && --depth === 0) return args;
      if (token.text === "(" && depth++ === 0) continue;
      if (token.text === "," && depth === 1 && !(macro.isVariadic && args.length === macro.parameters?.length)) {
        current = [];
        args.push(current);
      } else {
        current.push(token);
      }
    }
  }

  private builtin(token: ExpandedToken): ExpandedToken {
    if (token.text === "__LINE__") {
      this.use.readsLine = true;
      return { ...token, kind: "number", text: String(this.input.lineOf(token.start)) };
    }
    this.use.readsCounter = true;
    return { ...token, kind: "number", text: String(this.counter++) };
  }
}

function isBuiltinMacro(name: string): boolean {
  return name === "__LINE__" || name === "__COUNTER__";
}

function newUse({ start, end }: Extent, from: number): MacroUse {
  return {
    start,
    end,
    from,
    to: from,
    ownMacros: new Set(),
    readsLine: false,
    readsCounter: false,
    isRedefinedLater: false,
  };
}

/** The next token of the pending expansions. Looking past the end of one lets its macro expand again. */
function pending(contexts: Context[]): ExpandedToken | undefined {
  for (let context = contexts.at(-1); context; context = contexts.at(-1)) {
    if (context.next < context.tokens.length) return context.tokens[context.next];
    if (context.macro) context.macro.isExpanding = false;
    contexts.pop();
  }
  return undefined;
}

export function expandMacros(input: ExpansionInput): Expansion {
  return new Expander(input).run();
}
