// The compiler knows nothing of units, so for the usual mistakes lev adds what to do about its error.
import { isInDeclaration } from "../../language/lower.ts";
import { nameParts, type UnitName } from "../../language/unit-name.ts";
import type { Unit } from "../../project/graph.ts";
import type { Diagnostic, Span } from "../../support/diagnostic.ts";
import { SourceLines } from "../../support/render.ts";
import { fromBytes, toBytes } from "../../support/text.ts";
import type { Declarations } from "../lowering/declarations.ts";
import type { UnitGraph } from "../lowering/unit-graph.ts";
import { namespacesOf } from "../planning/namespaces.ts";
import type { Session } from "../session.ts";

const LOOKUP_FAILED =
  /not been declared|not declared|undeclared|not a member|no member named|does not name a|no (type|template) named|unknown type name|not a (namespace|type|class)|unexpected namespace name|expected (a type|namespace name|class.name|primary-expression|unqualified-id|';')/;
const CLASHES_WITH_NAMESPACE = /different kind of (entity|symbol)/;
const QUALIFIED_NAME = /[A-Za-z_\x80-\xff][\w\x80-\xff]*(?:\s*::\s*[A-Za-z_\x80-\xff][\w\x80-\xff]*)*/g;

interface HintContext {
  unit: Unit;
  graph: UnitGraph;
  declarations: Declarations;
}

/** The qualified name that the error points at. GCC sometimes points just past it. */
function qualifiedNamesAt(line: string, { column }: Span): string[] {
  const names = [...line.matchAll(QUALIFIED_NAME)].filter((match) => match.index < column);
  const last = names.at(-1);
  const previous =
    last && /^\s*$/.test(line.slice((names.at(-2)?.index ?? 0) + (names.at(-2)?.[0].length ?? 0), last.index))
      ? names.at(-2)
      : undefined;
  return [last, previous].flatMap((match) => (match ? [fromBytes(match[0]).replace(/\s/g, "")] : []));
}

/** The unit that a qualified name starts with, as seen from another unit, and the rest of the name. */
function unitNamed({ unit, graph }: HintContext, qualified: string): { target: Unit; rest: string[] } | undefined {
  const parts = nameParts(qualified);
  for (const scope of [...namespacesOf(unit.name).reverse(), ""]) {
    for (let length = parts.length; length > 0; length--) {
      const target = graph.byName.get([scope, ...parts.slice(0, length)].filter(Boolean).join("::") as UnitName);
      if (target) return { target, rest: parts.slice(length) };
    }
  }
  return undefined;
}

function hintForUnit(context: HintContext, target: Unit, [member]: string[]): string | undefined {
  const { unit, graph, declarations } = context;
  const summary = declarations.of(target)?.summary;
  if (!graph.visibility.definitionSees(unit, target))
    return `add \`#import ${target.name}\` at the top of ${graph.sourceOf(unit).path}`;
  if (member !== undefined && target !== unit && summary?.traits.privateNames.includes(toBytes(member))) {
    return `\`${member}\` is private to ${target.name}: it is \`static\`, in an unnamed namespace, or declared only after \`#body\``;
  }
  const own = nameParts(target.name).at(-1);
  if (member === undefined && target !== unit && summary?.names[toBytes(`${target.name}::${own}`)]) {
    return `\`${target.name}\` is the unit's namespace; what it declares is \`${target.name}::${own}\``;
  }
  return undefined;
}

function hintForUnqualifiedName({ unit, graph, declarations }: HintContext, name: string): string | undefined {
  const owner = graph.order.find(
    (each) => each !== unit && declarations.of(each)?.summary.names[toBytes(`${each.name}::${name}`)],
  );
  if (!owner) return undefined;
  const needsImport = !graph.visibility.definitionSees(unit, owner);
  return `${needsImport ? `add \`#import ${owner.name}\` and ` : ""}write \`${owner.name}::${name}\``;
}

function hintForLookup(context: HintContext, qualified: string, span: Span): string | undefined {
  const { unit, graph, declarations } = context;
  const named = unitNamed(context, qualified);
  const summary = declarations.of(unit)?.summary;
  const isKept = isInDeclaration(summary, span.line);
  if (
    named &&
    isKept &&
    graph.visibility.definitionSees(unit, named.target) &&
    !graph.visibility.declarationSees(unit, named.target)
  ) {
    return `${named.target.name} is imported for bodies only (\`[bodydep]\`, or after \`#body\`), and this code stays in the declaration; use a plain \`#import ${named.target.name}\`, or put the code in a function that is not inline, constexpr, deduced or a template`;
  }
  const [first = ""] = nameParts(qualified);
  if (summary?.traits.privateNames.includes(toBytes(first)))
    return `\`${first}\` is declared further down or after \`#body\`; declare it above this line`;
  return (named && hintForUnit(context, named.target, named.rest)) ?? hintForUnqualifiedName(context, first);
}

export function withHints(
  diagnostics: Diagnostic[],
  compiled: Unit,
  session: Session,
  graph: UnitGraph,
  declarations: Declarations,
): Diagnostic[] {
  const sources = new SourceLines(session.root);
  const unitsByPath = new Map(
    graph.order.flatMap((unit) => (unit.file ? [[graph.sourceOf(unit).path, unit] as const] : [])),
  );
  return diagnostics.map((diagnostic) => {
    const {
      severity,
      message,
      spans: [span],
    } = diagnostic;
    if (severity !== "error" || !span) return diagnostic;
    const unit = unitsByPath.get(span.file);
    if (/invalid preprocessing directive/.test(message) && /^\s*#\s*embed\b/.test(sources.line(span) ?? ""))
      return {
        ...diagnostic,
        hint: "this compiler has no `#embed`, and lev supplies it only in units and .cpp files; move it into one",
      };
    if (/\bLEV_PACKAGE_(NAME|VERSION)\b/.test(message) && LOOKUP_FAILED.test(message))
      return {
        ...diagnostic,
        hint: "lev defines this macro only for a source file that names it, so use it there and not in a header",
      };
    if (CLASHES_WITH_NAMESPACE.test(message)) {
      const clashing = [unit ?? compiled, ...graph.order].find(({ name }) =>
        new RegExp(`\\b${RegExp.escape(nameParts(name)[0] ?? "")}\\b`).test(message),
      );
      const name = clashing && nameParts(clashing.name)[0];
      return name
        ? {
            ...diagnostic,
            hint: `a unit's path is its namespace, and a header also declares a global \`${name}\`; rename the file or folder`,
          }
        : diagnostic;
    }
    if (!unit || !LOOKUP_FAILED.test(message)) return diagnostic;
    const hints = qualifiedNamesAt(sources.line(span) ?? "", span).map((qualified) =>
      hintForLookup({ unit, graph, declarations }, qualified, span),
    );
    return { ...diagnostic, hint: hints.find(Boolean) };
  });
}
