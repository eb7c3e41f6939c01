// Reduces a unit to its directives, which are the input of a preprocessor probe. The probe tells which `#if` branches
// are taken and which macros the headers define. As the input has no code, the result stays valid when the code is
// edited.
import {
  changedMacro,
  type Directive,
  type HeaderName,
  headerName,
  isConditional,
  spellDirective,
  spellTokens,
} from "../lex/directives.ts";
import { KEYWORDS, wordSet } from "../lex/keywords.ts";
import type { Token } from "../lex/lexer.ts";
import { isStandardInclude } from "../lex/standard-headers.ts";
import type { Scan } from "../scan.ts";

/** A line of text, or a legacy header by name, since only the caller can find its file. */
export type DirectiveLine = string | HeaderName;

export interface DirectivesOnly {
  /** All directives, with `#pragma lev` markers around each include and in each branch. */
  own: DirectiveLine[];
  /** The directives that affect importers. */
  exported: DirectiveLine[];
  /** Whether the unit can be parsed only after a probe. */
  needsProbe: boolean;
  /** Whether its importers need a probe too, because it passes on a header with unknown macros. */
  exportsMacros: boolean;
}

export const MARK = "#pragma lev";
export const BODY_MARK = `${MARK} body`;
/** The start of the lines that stand for an `#embed`. */
export const EMBED_TEST = "#ifdef __has_embed\n";

const HARMLESS_RESERVED_NAMES = wordSet("__func__ __FUNCTION__ __PRETTY_FUNCTION__ __LINE__ __FILE__ __cplusplus");

/** The only macros of standard headers that change how a declaration parses have reserved names, such as `__THROW`. */
function mayBeLibraryMacro({ kind, text }: Token): boolean {
  if (kind !== "name" || !/^_[_A-Z]/.test(text)) return false;
  return !KEYWORDS.has(text) && !HARMLESS_RESERVED_NAMES.has(text) && !text.startsWith("__builtin_");
}

function directiveLine(directive: Directive): DirectiveLine {
  const header = directive.word === "include" ? headerName(directive.operands) : undefined;
  return header && !isStandardInclude(header) ? header : spellDirective(directive);
}

/** Makes an embedded file an input of the probe, without its bytes in the output. */
function embedTest({ operands }: Directive): string {
  return `${EMBED_TEST}#if __has_embed(${spellTokens(operands)})\n#endif\n#endif`;
}

function exportedLines(directives: Directive[], linesOf: (directive: Directive) => DirectiveLine[]): DirectiveLine[] {
  if (!directives.some((directive) => directive.kind === "include")) return [];
  const lines: DirectiveLine[] = [];
  const saved = new Set<string>();
  let depth = 0;
  for (const directive of directives) {
    const macro = directive.kind === "macro" ? changedMacro(directive) : undefined;
    if (macro !== undefined) saved.add(macro);
    depth += directive.kind === "if" ? 1 : directive.kind === "endif" ? -1 : 0;
    lines.push(...linesOf(directive));
  }
  const each = (verb: string): string[] => [...saved].map((macro) => `#pragma ${verb}_macro("${macro}")`);
  return [...each("push"), ...lines, ...Array<string>(depth).fill("#endif"), ...each("pop")];
}

/** With `isLocated`, the preprocessor's messages point into the unit, but the result changes whenever lines move. */
export function directivesOnlyOf(
  { source, tokens, directives, branches, branchOf }: Scan,
  isLocated = false,
): DirectivesOnly {
  const linesOf = (directive: Directive): DirectiveLine[] => [
    ...(isLocated ? [`#line ${source.lineOf(directive.start)} ${source.fileLiteral()}`] : []),
    directiveLine(directive),
  ];
  const branchOpenedBy = new Map(branches.map((branch) => [branch.opening, branch]));
  const own: DirectiveLine[] = [];
  const beforeBody: Directive[] = [];
  let needsProbe = branches.some((branch) => branch.certain === undefined) || tokens.some(mayBeLibraryMacro);
  let exportsMacros = false;
  let inBody = false;
  let includes = 0;
  for (const directive of directives) {
    const isReachable = branchOf.get(directive)?.certain !== false;
    if (directive.kind === "body" && isReachable && !inBody) {
      inBody = true;
      own.push(BODY_MARK);
    } else if (directive.kind === "include") {
      const number = includes++;
      own.push(`${MARK} include ${number}`, ...linesOf(directive), `${MARK} end`);
      if (isReachable && !isStandardInclude(headerName(directive.operands))) {
        needsProbe = true;
        exportsMacros ||= !inBody;
      }
    } else if (isConditional(directive) || changedMacro(directive) !== undefined) {
      own.push(...linesOf(directive));
      const branch = branchOpenedBy.get(directive);
      if (branch) own.push(`${MARK} branch ${branch.number}`);
    } else {
      if (directive.word === "embed" && isReachable) {
        own.push(embedTest(directive));
        needsProbe = true;
      }
      continue;
    }
    if (!inBody) beforeBody.push(directive);
  }
  if (!inBody) own.push(BODY_MARK);
  return { own, exported: exportedLines(beforeBody, linesOf), needsProbe, exportsMacros };
}

/** The macros that a unit changes before `#body`, and that are restored for its importers. */
export function savedMacrosOf({ exported }: DirectivesOnly): string[] {
  return exported.flatMap(
    (line) => (typeof line === "string" && /^#pragma pop_macro\("(.*)"\)$/.exec(line)?.[1]) || [],
  );
}

/** Whether what the unit passes on depends on an `#if`. */
export function exportsConditionally({ exported }: DirectivesOnly): boolean {
  return exported.some((line) => typeof line === "string" && /^#(el)?if(?! [01]$)/.test(line));
}

/** The directives up to `#body`. Those after it may need the body imports. */
export function declarationDirectives(directivesOnly: DirectivesOnly): DirectivesOnly {
  const own = directivesOnly.own.slice(0, directivesOnly.own.indexOf(BODY_MARK) + 1);
  const count = (word: RegExp): number => own.join("\n").match(word)?.length ?? 0;
  return { ...directivesOnly, own: [...own, ...Array<string>(count(/^#if/gm) - count(/^#endif/gm)).fill("#endif")] };
}

/** Replaces each exported condition by the 0 or 1 that it had in the unit, so an importer's macros cannot change it. */
export function withResolvedBranches(directivesOnly: DirectivesOnly, live: readonly number[]): DirectivesOnly {
  const mark = `${MARK} branch `;
  const branches = directivesOnly.own.filter((line) => typeof line === "string" && line.startsWith(mark)).values();
  const exported = directivesOnly.exported.map((line) => {
    const word = typeof line === "string" ? /^#(if|el)/.exec(line)?.[1] : undefined;
    if (word === undefined) return line;
    const isTaken = live.includes(Number(String(branches.next().value).slice(mark.length)));
    return `${word === "if" ? "#if" : "#elif"} ${Number(isTaken)}`;
  });
  return { ...directivesOnly, exported };
}
