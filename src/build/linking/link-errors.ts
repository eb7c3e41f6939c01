import { isWithin, nameParts } from "../../language/unit-name.ts";
import type { Unit } from "../../project/graph.ts";
import { type Diagnostic, error, type Span, warning } from "../../support/diagnostic.ts";
import type { ToolResult } from "../../support/process.ts";
import { toBytes } from "../../support/text.ts";
import { type LinkProblem, parseLinkProblems } from "../../toolchain/messages.ts";
import { platformOf } from "../../toolchain/platform.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import type { Session } from "../session.ts";
import { isLibrary, type Program } from "./programs.ts";

const MAX_PLACES = 3;

/** The linker's own words, without the names of lev's object files. */
function linkerText({ stderr }: ToolResult, session: Session): string {
  const objects = new RegExp(`${RegExp.escape(session.workPath("obj"))}/\\S*\\.o:? ?`, "g");
  return stderr
    .replace(objects, "")
    .replace(/^(collect2|clang\S*): error: (ld returned|linker command failed).*$/gm, "")
    .trim();
}

export function linkWarnings(result: ToolResult, session: Session): Diagnostic[] {
  const text = linkerText(result, session);
  return text === "" ? [] : [warning(`the linker says: ${text}`)];
}

/** The first occurrence of a symbol's name in each unit that could declare it. */
function placesOf(symbol: string, units: readonly Unit[], graph: UnitGraph): Span[] {
  const qualified =
    symbol
      .replace(/^(vtable|typeinfo|VTT) for /, "")
      .replace(/\[abi:\w+\]/g, "")
      .replace(/[(<].*/, "")
      .split(" ")
      .at(-1) ?? "";
  const name = toBytes(nameParts(qualified).at(-1)?.replace("~", "") ?? "");
  const owner = units
    .filter((unit) => isWithin(qualified, unit.name))
    .sort((left, right) => right.name.length - left.name.length)[0];
  const spans = (owner ? [owner] : units).values().flatMap((unit) => {
    const { tokens, source } = graph.sourceOf(unit).scan();
    const token = tokens.find((each) => each.text === name);
    return token ? [source.span(token)] : [];
  });
  return spans.take(MAX_PLACES).toArray();
}

function missingMain({ entry, units }: Program, graph: UnitGraph, declarations: Declarations): Diagnostic {
  const stray = [...(entry ? [entry] : []), ...units]
    .map((unit) => declarations.of(unit)?.summary.nonGlobalMain)
    .find(Boolean);
  const hint = "declare it in the global namespace: `namespace :: { int main() { ... } }`";
  if (stray) return error("this `main` is inside the unit's namespace, so the program has none", { at: stray, hint });
  return error("the program has no `main` function", {
    at: entry && { file: graph.sourceOf(entry).path, line: 1, column: 1 },
    hint,
  });
}

function hintForForeignSymbol(program: Program, session: Session): string {
  const usual = "define it, or link its library through `[system]` in levitation.toml or LDFLAGS";
  if (!isLibrary(program)) return usual;
  return platformOf(session.toolchain.compiler.target).name === "windows"
    ? `${usual}; if the host defines it, build the host with \`export-symbols = true\` and add its \`.exe.a\` file to \`link-flags\``
    : `${usual}; only a library with \`kind = "plugin"\` may leave it to the program that loads it`;
}

export function explainLinkFailure(
  result: ToolResult,
  program: Program,
  session: Session,
  graph: UnitGraph,
  declarations: Declarations,
): Diagnostic[] {
  const units = [...program.units].filter((unit) => unit.file);
  function explain({ kind, symbol, user }: LinkProblem): Diagnostic {
    if (kind === "undefined" && /^(main|w?WinMain(@16)?)$/.test(symbol))
      return missingMain(program, graph, declarations);
    const at = placesOf(symbol, units, graph);
    if (kind === "duplicate") {
      return error(`\`${symbol}\` is defined more than once`, {
        at,
        hint: "keep one definition; in a header that units include, mark it `inline`",
      });
    }
    const isOwn = units.some((unit) => symbol.includes(`${unit.name}::`));
    return error(`\`${symbol}\` is declared but never defined`, {
      at: at.slice(0, 1),
      notes: user ? [{ message: `it is used in \`${user}\`` }] : [],
      hint: isOwn ? "define it in its unit, with the same signature" : hintForForeignSymbol(program, session),
    });
  }
  const problems = parseLinkProblems(result.stderr);
  if (problems.length > 0) return problems.map(explain);
  return [
    error(`linking ${program.name} failed`, {
      notes: [{ message: linkerText(result, session) || `the linker ended with ${result.signal}` }],
    }),
  ];
}
