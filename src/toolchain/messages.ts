import { normalize } from "node:path";
import { type Diagnostic, error, type Note, type Span, warning } from "../support/diagnostic.ts";

const LOCATED =
  /^(.+?):(\d+):(?:(\d+):)? (?:(fatal error|error|warning|note|remark|sorry, unimplemented|internal compiler error): | +)(.*)$/;
const UNLOCATED = /^[^\s:][^:]*: (fatal error|error|warning|note): (.*)$/;
const INSTANTIATION = /^.+?: (In (?:instantiation|substitution) of .*):$/;
const INCLUDED_FROM = /^(?:In file included| +) from (.+?):(\d+)(?::\d+)?[,:]$/;
const NOISE =
  /^(.+: (In|At) .*[:,]|\d+ (warning|error)s?( and \d+ errors?)? generated\.|compilation terminated.*|fix-it:".*|.*warnings being treated as errors|\s*)$/;

/** Removes the names that lev generates, which mean nothing to the user. */
function withoutInternalNames(message: string): string {
  return message.replace(/\blev_private\w*::|\[abi:lev_\w+\]/g, "").replace(/\blev_type_(\w+)/g, "decltype($1)");
}

/**
 * Parses what g++ or clang++ printed. `isGenerated` identifies the files that lev wrote. Because of `#line`, few
 * messages point into those, and the ones that do are shown without a location.
 */
export function parseMessages(output: string, isGenerated: (file: string) => boolean): Diagnostic[] {
  const diagnostics: Diagnostic[] = [];
  // GCC prints the instantiation and include stacks before a message, and Clang prints them in notes after it.
  let context: Note[] = [];
  let includers: Span[] = [];
  const spanOf = (file = "", line = "", column = "1"): Span | undefined =>
    isGenerated(normalize(file)) ? undefined : { file: normalize(file), line: Number(line), column: Number(column) };

  function add(severity: string | undefined, text: string, span: Span | undefined): void {
    const message = withoutInternalNames(severity?.startsWith("internal") ? `${severity}: ${text}` : text);
    if (severity === undefined) {
      context.push({ message, span });
    } else if (severity === "note" || severity === "remark") {
      diagnostics.at(-1)?.notes.push({ message, span });
    } else {
      const includer = span?.file.endsWith(".cppl") ? undefined : includers.find((each) => each.file.endsWith(".cppl"));
      const notes = context.length === 0 && includer ? [{ message: "included from here", span: includer }] : context;
      diagnostics.push((severity === "warning" ? warning : error)(message, { at: span, notes }));
      [context, includers] = [[], []];
    }
  }

  function continueMessage(line: string): void {
    const last = diagnostics.at(-1)?.notes.at(-1) ?? diagnostics.at(-1);
    if (last) last.message += `\n${line}`;
    else context.push({ message: line.trim() });
  }

  for (const line of output.split("\n")) {
    const included = INCLUDED_FROM.exec(line);
    const located = included ? null : LOCATED.exec(line);
    const unlocated = UNLOCATED.exec(line);
    const instantiation = INSTANTIATION.exec(line);
    if (included) {
      const span = spanOf(included[1], included[2]);
      // GCC lists the innermost include first, and Clang last.
      if (span) includers = line.startsWith(" ") ? [...includers, span] : [span, ...includers];
    } else if (located) add(located[4], located[5] ?? "", spanOf(located[1], located[2], located[3]));
    else if (instantiation) context = [{ message: withoutInternalNames(instantiation[1] ?? "").replace("In", "in") }];
    else if (unlocated) add(unlocated[1], unlocated[2] ?? "", undefined);
    else if (!NOISE.test(line)) continueMessage(line);
  }
  if (diagnostics.length > 0 || context.length === 0) return diagnostics;
  return [warning(context.map((note) => note.message).join("\n"))];
}

/** The diagnostics to show for a tool that failed. If it printed no error, one is added. */
export function failureMessages(diagnostics: Diagnostic[], what: string, signal: string | undefined): Diagnostic[] {
  if (diagnostics.some((each) => each.severity === "error")) return diagnostics;
  const hint = signal === "SIGKILL" ? "it may have run out of memory; try fewer jobs with `-j`" : undefined;
  const notes = diagnostics.map(({ message, spans }) => ({ message, span: spans[0] }));
  return [error(`${what} failed${signal ? ` with ${signal}` : ""}`, { notes, hint })];
}

export interface LinkProblem {
  kind: "undefined" | "duplicate";
  symbol: string;
  /** The function that refers to it. */
  user?: string;
}

/** Mach-O puts `_` before every name, and Apple's linker leaves it on those that it does not demangle. */
function withoutUnderscore(symbol: string): string {
  return symbol.replace(/^_(?=\w+$)/, "");
}

/** Rewrites a line from Apple's linker, or from lld for Mach-O, as lld for ELF would print it. */
function inElfForm(line: string): string {
  return line
    .replace(/^ {2}"?(.+?)"?, referenced from:$/, (_, symbol) => `undefined symbol: ${withoutUnderscore(symbol)}`)
    .replace(/^ {6}(.+) in (.+\.o)$/, (_, user, object) => `>>> ${object}:(${withoutUnderscore(user)})`)
    .replace(/^duplicate symbol '?(.+?)'? in:$/, (_, symbol) => `duplicate symbol: ${withoutUnderscore(symbol)}`)
    .replace(/^(ld64\.lld\S*: error: \w+ symbol: )(.+)$/, (_, start, symbol) => start + withoutUnderscore(symbol))
    .replace(/\.o:\(symbol (.+)\+0x[\da-f]+\)$/, (_, user) => `.o:(${withoutUnderscore(user)})`);
}

/** Reads the symbols out of the errors of GNU ld, gold, lld, mold and Apple's linker. */
export function parseLinkProblems(output: string): LinkProblem[] {
  const problems = new Map<string, LinkProblem>();
  let user: string | undefined;
  let last: LinkProblem | undefined;
  for (const line of output.split("\n").map(withoutInternalNames).map(inElfForm)) {
    user = /in function [`'](.*)':$/.exec(line)?.[1] ?? user;
    const missing = /undefined reference to [`'](.*)'$|undefined (?:hidden )?symbol: (.*)$/.exec(line);
    const twice = /multiple definition of [`'](.*?)'(?:;|$)|duplicate symbol: (?:.*\.o: )?(.*)$/.exec(line);
    const symbol = (missing ?? twice)
      ?.slice(1)
      .find(Boolean)
      ?.replace(/^(__imp_|__declspec\(dllimport\) )/, "");
    if (symbol !== undefined) {
      last = problems.get(symbol) ?? {
        kind: missing ? "undefined" : "duplicate",
        symbol,
        user: missing ? user : undefined,
      };
      problems.set(symbol, last);
    } else if (last?.kind === "undefined") {
      last.user ??= /^>>>.*\.o:\(([^.].*?)\)(?:>>>.*)?$/.exec(line)?.[1];
    }
  }
  return [...problems.values()];
}
