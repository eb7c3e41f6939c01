// Publishes lev's own messages and clangd's together, for the files that the editor has open.
import {
  type CodeAction,
  type Diagnostic,
  DiagnosticSeverity,
  type Location,
  type TextEdit,
} from "vscode-languageserver-types";
import type { Diagnostic as Problem, Span } from "../support/diagnostic.ts";
import type { OpenFile } from "./clangd.ts";
import { Lines, nameAt } from "./positions.ts";
import { distinct, type Workspace } from "./workspace.ts";

/** clangd's diagnostics about flags that only GCC knows, or about the includes that lev generated. */
const IGNORED_CODE =
  /^(drv_|unused-includes$|missing-includes$|-Wunknown-warning-option$|-Wpragma-system-header-outside-header$|pp_pragma_sysheader)/;
/** clangd's preamble, which is the directives at the top of a file, does not keep the macros that lev pushes there. */
const IGNORED_MESSAGE = /^pragma pop_macro could not pop/i;

export function withoutGeneratedNames(text: string): string {
  return text
    .replace(/^provided by `"[^"]*\.lev\.h"` *\n+/gm, "")
    .replace(/\S*?([\w.]+)\.(lev\.h|shadow\.cpp)\b/g, (_, stem: string) => stem.replaceAll(".", "::"))
    .replace(/\blev_private\w*::/g, "");
}

interface WithFixes {
  diagnostic: Diagnostic;
  fixes: CodeAction[];
}

export class Publisher {
  /** clangd's latest diagnostics by source path, with the fixes that it offers for each. */
  private readonly found = new Map<string, WithFixes[]>();
  private readonly sent = new Map<string, string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly send: (params: { uri: string; version?: number; diagnostics: Diagnostic[] }) => void,
  ) {}

  private locationOf({ file, line, column, length }: Span): Location {
    const { documents } = this.workspace;
    const lines = new Lines(documents.textOf(file));
    const start = Math.min(lines.line(line - 1).start + column - 1, lines.text.length);
    return {
      uri: documents.uriOf(file),
      range: lines.rangeOf({ start, end: length === undefined ? nameAt(lines.text, start).end : start + length }),
    };
  }

  private own({ severity, message, spans: [span], notes, hint }: Problem): Diagnostic[] {
    if (!span) return [];
    const text = [
      message,
      ...notes.filter((note) => !note.span).map((note) => note.message),
      ...(hint ? [`help: ${hint}`] : []),
    ];
    const relatedInformation = notes.flatMap((note) =>
      note.span ? { message: note.message, location: this.locationOf(note.span) } : [],
    );
    const level = severity === "error" ? DiagnosticSeverity.Error : DiagnosticSeverity.Warning;
    const { range } = this.locationOf(span);
    return [{ range, severity: level, source: "lev", message: text.join("\n"), relatedInformation }];
  }

  /** Sends the diagnostics that have changed, for the open files and for any other file that lev has some for. */
  publish(force?: string): void {
    const { documents, views } = this.workspace;
    const problems = [...views.values()].map((view) => view.problems);
    const withProblems = problems.flatMap((each) => [...each.keys()]);
    for (const path of new Set([...documents.open.keys(), ...this.sent.keys(), ...withProblems])) {
      const own = problems.flatMap((each) => each.get(path) ?? []).flatMap((problem) => this.own(problem));
      const diagnostics = distinct([...own, ...(this.found.get(path) ?? []).map(({ diagnostic }) => diagnostic)]);
      const version = documents.open.get(path)?.version;
      const text = JSON.stringify([version, diagnostics]);
      if (this.sent.get(path) === text && path !== force) continue;
      this.sent.set(path, text);
      this.send({ uri: documents.uriOf(path), version, diagnostics });
    }
  }

  private async translated(
    opened: OpenFile,
    { codeActions = [], ...found }: Diagnostic & { codeActions?: CodeAction[] },
  ): Promise<WithFixes[]> {
    const { workspace } = this;
    const place = await workspace.locate(opened.uri, found.range);
    if (!place || IGNORED_CODE.test(String(found.code)) || IGNORED_MESSAGE.test(String(found.message))) return [];
    const related = (found.relatedInformation ?? []).map(async ({ message, location }) => {
      const located = await workspace.locate(location.uri, location.range);
      return located && { message: withoutGeneratedNames(message), location: located };
    });
    const diagnostic = {
      ...found,
      range: place.range,
      message: withoutGeneratedNames(String(found.message)),
      relatedInformation: distinct(await Promise.all(related)),
    };
    const fixes: CodeAction[] = [];
    for (const { title, edit } of codeActions) {
      const written = Object.values(edit?.changes ?? {}).flat();
      const places = await Promise.all(written.map(({ range }) => workspace.locate(opened.uri, range, true)));
      const edits = written.flatMap(({ newText }, index): TextEdit[] =>
        places[index] ? [{ newText, range: places[index].range }] : [],
      );
      if (edits.length > 0 && edits.length === written.length)
        fixes.push({ title, kind: "quickfix", diagnostics: [diagnostic], edit: { changes: { [place.uri]: edits } } });
    }
    return [{ diagnostic, fixes }];
  }

  async take(opened: OpenFile, diagnostics: readonly Diagnostic[]): Promise<void> {
    const found = (await Promise.all(diagnostics.map((each) => this.translated(opened, each)))).flat();
    if (!this.workspace.documents.open.has(opened.path) || this.workspace.clangd?.opened.get(opened.file) !== opened)
      return;
    this.found.set(opened.path, found);
    this.publish(opened.path);
  }

  foundIn(path: string): readonly WithFixes[] {
    return this.found.get(path) ?? [];
  }

  forget(path: string): void {
    this.found.delete(path);
  }
}
