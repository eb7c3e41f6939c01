// The features that lev provides for `#import` lines: go to definition, completion, and fixes that add an import.
import {
  type CodeAction,
  type CompletionItem,
  CompletionItemKind,
  type Diagnostic,
  type Location,
  type Position,
} from "vscode-languageserver-types";
import { lastPartOf } from "../build/planning/namespaces.ts";
import type { Extent } from "../language/source.ts";
import { isWithin, nameParts } from "../language/unit-name.ts";
import { belongsToProgram, isForDevelopment } from "../project/discover.ts";
import type { Unit } from "../project/graph.ts";
import { fromBytes } from "../support/text.ts";
import type { Documents } from "./documents.ts";
import { type Lines, nameAt } from "./positions.ts";
import type { ProjectView } from "./project-view.ts";

const IMPORT_LINE = /^([ \t]*#[ \t]*import[ \t]+(?:\[\s*bodydep\s*\][ \t]*)?)([\w:\x80-\xff]*)/;
const MAX_FIXES = 5;

/** The unit's name, if the position is on one in an `#import` line. */
export function importAt(lines: Lines, position: Position): Extent | undefined {
  const { start, end } = lines.line(position.line);
  const [whole, lead = ""] = IMPORT_LINE.exec(lines.text.slice(start, end)) ?? [];
  const offset = lines.offsetOf(position) - start;
  return whole !== undefined && lead.length <= offset && offset <= whole.length
    ? { start: start + lead.length, end: start + whole.length }
    : undefined;
}

/** The units that a file may import. */
function importableFrom(view: ProjectView, path: string): Unit[] {
  const own = view.unitAt(path);
  const { dependencies = [], devDependencies = [] } = own?.package ?? {};
  const audience = own?.entry ?? own?.file?.only;
  const packages = [...dependencies, ...(isForDevelopment(audience?.kind) ? devDependencies : [])];
  const isAllowed = (unit: Unit): boolean =>
    unit.package === own?.package
      ? belongsToProgram(unit.file?.only, audience)
      : unit.isPublic && packages.includes(unit.package.name);
  return [...(view.build?.graph.byName.values() ?? [])].filter((unit) => unit !== own && unit.file && isAllowed(unit));
}

export function completeImport(view: ProjectView, path: string, lines: Lines, name: Extent): CompletionItem[] {
  return importableFrom(view, path).map((unit) => ({
    label: unit.name,
    kind: CompletionItemKind.Module,
    detail: unit.package.name,
    textEdit: { range: lines.rangeOf(name), newText: unit.name },
  }));
}

export function importedAt(
  view: ProjectView,
  documents: Documents,
  lines: Lines,
  { start, end }: Extent,
): Location | undefined {
  const name = fromBytes(lines.text.slice(start, end)).replace(/^::/, "");
  const file = [...(view.build?.graph.byName.values() ?? [])].find((unit) => unit.name === name)?.file;
  const top = { line: 0, character: 0 };
  return file && { uri: documents.uriOf(file.path), range: { start: top, end: top } };
}

/** After the last import at the top; or else before the first thing that is no comment and no `#public`. */
function placeForImport({ text }: Lines): number {
  const importSection =
    /^(?:\s+|\/\/[^\n]*|\/\*[\s\S]*?\*\/|#[ \t]*(?:import|public|include)\b[^\n]*)*/.exec(text)?.[0] ?? "";
  const last = [...importSection.matchAll(/^[ \t]*#[ \t]*(import|public)\b.*\n/gm)].at(-1);
  if (last) return last.index + last[0].length;
  const include = importSection.search(/^[ \t]*#/m);
  // A comment directly above the first declaration belongs to it, so the import goes before that comment.
  return include >= 0 ? include : importSection.lastIndexOf("\n\n") < 0 ? 0 : importSection.lastIndexOf("\n\n") + 2;
}

/** An import for each unit that the name under an error may mean. */
export function importFixes(
  view: ProjectView,
  path: string,
  uri: string,
  lines: Lines,
  diagnostic: Diagnostic,
): CodeAction[] {
  const [{ build }, own] = [view, view.unitAt(path)];
  if (!build || !own) return [];
  const { start, end } = nameAt(lines.text, lines.offsetOf(diagnostic.range.start), true);
  const written = fromBytes(lines.text.slice(start, end)).replace(/^:+|:+$/g, "");
  const scopes =
    own.role === "unit"
      ? nameParts(own.name).map((_, index, parts) => `${parts.slice(0, index + 1).join("::")}::`)
      : [];
  const meanings = ["", ...scopes].map((scope) => scope + written);
  const notImported = importableFrom(view, path).filter((unit) => !build.graph.visibility.definitionSees(own, unit));
  const named = notImported
    .filter((unit) => meanings.some((name) => isWithin(name, unit.name)))
    .sort((left, right) => right.name.length - left.name.length);
  const declaring = notImported.filter((unit) =>
    Object.keys(build.declarations.of(unit)?.summary.names ?? {}).some(
      (name) => meanings.includes(name) || (!isWithin(name, unit.name) && lastPartOf(name) === written),
    ),
  );
  const position = lines.positionOf(placeForImport(lines));
  return [...new Set([...named, ...declaring])].slice(0, MAX_FIXES).map((unit, index) => {
    // If that unit's declaration imports this one, only a body import avoids a cycle.
    const line = `#import ${build.graph.visibility.declarationSees(unit, own) ? "[bodydep] " : ""}${unit.name}`;
    const edit = { changes: { [uri]: [{ range: { start: position, end: position }, newText: `${line}\n` }] } };
    return { title: `Add \`${line}\``, kind: "quickfix", diagnostics: [diagnostic], isPreferred: index === 0, edit };
  });
}
