import type { Span } from "../support/diagnostic.ts";
import { fromBytes } from "../support/text.ts";
import { type Branch, deadBranches, findBranches, type LiveBranches, outside } from "./lex/conditionals.ts";
import { classify, type Directive, headerName, spellTokens } from "./lex/directives.ts";
import { rejectInvisibleSpaces } from "./lex/invisible.ts";
import { lex, type Token } from "./lex/lexer.ts";
import { liftModuleLines } from "./lex/module-lines.ts";
import type { Extent, Source } from "./source.ts";
import type { UnitName } from "./unit-name.ts";

/** A file's tokens and directives, before anything is known about its macros. */
export interface Scan {
  source: Source;
  tokens: readonly Token[];
  directives: readonly Directive[];
  branches: readonly Branch[];
  branchOf: ReadonlyMap<Directive, Branch>;
}

export interface Import {
  name: UnitName;
  /** Only the definition sees it: it says `[bodydep]`, or comes after `#body`. */
  isBody: boolean;
  span: Span;
}

/** A file's `#import` and `#public` directives, which give its place in the unit graph. */
export interface ImportSection {
  imports: Import[];
  isPublic: boolean;
}

export function scan(source: Source): Scan {
  const { tokens: all, lines } = lex(source);
  const { tokens, directives: moduleLines } = liftModuleLines(source, all);
  const directives = [...lines.map(classify), ...moduleLines].sort((left, right) => left.start - right.start);
  for (const line of lines)
    if (/^(import|body|public)/.test(line.tokens[0]?.text ?? "")) rejectInvisibleSpaces(source, line.tokens);
  return { source, tokens, directives, ...findBranches(source, directives) };
}

function isLevDirective({ kind }: Directive): boolean {
  return kind === "import" || kind === "body" || kind === "public";
}

/** Whether an `#import`, `#public` or `#body` is under an `#if` that only the preprocessor can evaluate. */
export function hasConditionalImports({ directives, branchOf }: Scan): boolean {
  return directives.some(
    (each) => isLevDirective(each) && branchOf.has(each) && branchOf.get(each)?.certain === undefined,
  );
}

export function readImportSection(scanned: Scan, live: LiveBranches): ImportSection {
  const { source } = scanned;
  const dead = deadBranches(scanned.branches, live);
  const firstToken = outside(scanned.tokens, dead)[0];
  const importSection: ImportSection = { imports: [], isPublic: false };
  let body: Directive | undefined;
  for (const directive of outside(scanned.directives, dead).filter(isLevDirective)) {
    const extra = directive.operands.find((token) => token.text !== ";");
    if (directive.kind !== "import" && extra) {
      source.fail(extra, `\`#${directive.word}\` stands on a line of its own`, { hint: "move this to the next line" });
    }
    if (directive.kind === "body") {
      const notes = body && [{ message: "the first is here", span: source.span(body) }];
      if (notes) source.fail(directive, "a unit has only one `#body`", { notes });
      body = directive;
      continue;
    }
    if (firstToken && firstToken.start < directive.start && !(body && directive.kind === "import")) {
      source.fail(directive, `\`#${directive.word}\` must come before the first declaration`, {
        notes: [{ message: "the first declaration starts here", span: source.span(firstToken) }],
        hint: `move the \`#${directive.word}\` line to the top of the file`,
      });
    }
    if (directive.kind === "public") {
      importSection.isPublic = true;
    } else {
      const line = parseImport(source, directive);
      importSection.imports.push({
        name: line.name,
        isBody: line.bodydep || body !== undefined,
        span: source.span(line),
      });
    }
  }
  return importSection;
}

/** Whether a `.cpp` file must be lowered before the compiler can read it. */
export function usesLevSyntax({ tokens, directives }: Scan): boolean {
  const opensGlobalBlock = (token: Token, index: number): boolean =>
    token.text === "namespace" && tokens[index + 1]?.text === "::" && tokens[index + 2]?.text === "{";
  return directives.some(isLevDirective) || tokens.some(opensGlobalBlock);
}

/** Reads `#import [bodydep] A::B`. The extent is that of the unit's name. */
export function parseImport(source: Source, directive: Directive): Extent & { name: UnitName; bodydep: boolean } {
  let tokens = directive.operands;
  const bodydep = tokens[0]?.text === "[";
  if (bodydep) {
    if (tokens[1]?.text !== "bodydep" || tokens[2]?.text !== "]") {
      source.fail(tokens[1] ?? directive, "the only attribute of an `#import` is `[bodydep]`", {
        hint: "write `#import [bodydep] some::Unit`",
      });
    }
    tokens = tokens.slice(3);
  }
  if (tokens.at(-1)?.text === ";") tokens = tokens.slice(0, -1);
  if (tokens[0]?.text === "::") tokens = tokens.slice(1);
  const [first, last] = [tokens[0], tokens.at(-1)];
  const wellFormed = tokens.every((token, index) => (index % 2 === 0 ? token.kind === "name" : token.text === "::"));
  if (!first || last?.kind !== "name" || !wellFormed) {
    const header = headerName(tokens);
    source.fail(directive, "`#import` takes the name of one unit", {
      hint: header
        ? `for a header, write \`#include ${fromBytes(spellTokens(tokens))}\``
        : "the unit in geo/Point.cppl is imported with `#import geo::Point`",
    });
  }
  const name = fromBytes(tokens.map((token) => token.text).join("")) as UnitName;
  return { name, bodydep, start: first.start, end: last.end };
}
