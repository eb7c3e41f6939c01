import { resolve } from "node:path";
import type { Diagnostic, Span } from "./diagnostic.ts";
import { displayPath, isFile, readIfExists } from "./files.ts";
import { codePointOf, describeInvisible, findInvisible } from "./invisible.ts";
import type { Colour, Paint } from "./terminal.ts";
import { decodeText, fromBytes } from "./text.ts";

const MAX_BYTES_BEFORE = 120;
const MAX_BYTES_SHOWN = 240;

/** Finds the files that spans name: `root` is what their relative paths start from. */
export class SourceLines {
  private readonly files = new Map<string, string[]>();

  constructor(readonly root: string) {}

  path(span: Span): string {
    return span.file.startsWith("<") ? span.file : displayPath(resolve(this.root, span.file));
  }

  /** The span's line as a byte string. */
  line(span: Span): string | undefined {
    let lines = this.files.get(span.file);
    if (!lines) {
      const path = resolve(this.root, span.file);
      try {
        lines = decodeText((isFile(path) && readIfExists(path)) || Buffer.alloc(0), span.file).split("\n");
      } catch {
        lines = [];
      }
      this.files.set(span.file, lines);
    }
    return span.line < lines.length ? lines[span.line - 1] : undefined;
  }
}

function printable(bytes: string): string {
  return fromBytes(bytes)
    .replaceAll("\t", "    ")
    .replace(/\p{Cc}/gu, "?");
}

function excerpt(span: Span, gutter: number, sources: SourceLines, paint: Paint, colour: Colour): string[] {
  const margin = " ".repeat(gutter);
  const place = `${margin}${paint("blue", "-->")} ${sources.path(span)}:${span.line}:${span.column}`;
  const line = sources.line(span);
  if (line === undefined) return [place];
  const start = span.column - 1;
  const from = Math.max(0, start - MAX_BYTES_BEFORE);
  const shown = line.slice(from, from + MAX_BYTES_SHOWN);
  const rest = shown.slice(start - from);
  const marked = rest.slice(0, span.length ?? /^[\w\x80-\xff]*/.exec(rest)?.[0].length);
  const indent = " ".repeat(Bun.stringWidth(printable(shown.slice(0, start - from))));
  const bar = paint("blue", "|");
  return [
    place,
    `${margin} ${bar}`,
    `${paint("blue", String(span.line).padStart(gutter))} ${bar} ${printable(shown)}`.trimEnd(),
    `${margin} ${bar} ${indent}${paint(colour, "^".repeat(Math.max(1, Bun.stringWidth(printable(marked)))))}`,
  ];
}

/** Adds a note to an error if the text that it quotes or underlines has an invisible character in it. */
function withInvisibleNamed(diagnostic: Diagnostic, sources: SourceLines): Diagnostic {
  const { severity, message, spans, notes } = diagnostic;
  if (severity !== "error") return diagnostic;
  const marked = spans.map((span) => {
    const start = span.column - 1;
    return fromBytes(sources.line(span)?.slice(start, start + (span.length ?? 0)) ?? "");
  });
  const word = [message, ...marked].flatMap((text) => text.split(/[ \t\r\n`]/)).find(findInvisible) ?? "";
  const character = findInvisible(word);
  if (!character || message.includes(codePointOf(character))) return diagnostic;
  const shown = word.slice(0, MAX_BYTES_SHOWN).replaceAll(character, `<${codePointOf(character)}>`);
  return { ...diagnostic, notes: [...notes, { message: `\`${shown}\` has ${describeInvisible(character)} in it` }] };
}

export function renderText(given: Diagnostic, sources: SourceLines, paint: Paint): string {
  const diagnostic = withInvisibleNamed(given, sources);
  const colour = diagnostic.severity === "error" ? "red" : "yellow";
  const spans = [...diagnostic.spans, ...diagnostic.notes.flatMap((note) => note.span ?? [])];
  const gutter = Math.max(1, ...spans.map((span) => String(span.line).length)) + 1;
  // A message may quote what a package or a server wrote.
  const safe = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, "?");
  const lines = [`${paint(colour, diagnostic.severity)}: ${paint("bold", safe(diagnostic.message))}`];
  for (const span of diagnostic.spans) lines.push(...excerpt(span, gutter, sources, paint, colour));
  for (const note of diagnostic.notes) {
    lines.push(`${paint("bold", "note")}: ${safe(note.message)}`);
    if (note.span) lines.push(...excerpt(note.span, gutter, sources, paint, "blue"));
  }
  if (diagnostic.hint) lines.push(`${paint("green", "help")}: ${safe(diagnostic.hint)}`);
  return `${lines.join("\n")}\n`;
}

/** One line of JSON with the same content as the text form. */
export function renderJson(given: Diagnostic, sources: SourceLines): string {
  const diagnostic = withInvisibleNamed(given, sources);
  const place = (span: Span): object => {
    const line = sources.line(span);
    return { ...span, file: sources.path(span), text: line === undefined ? undefined : fromBytes(line) };
  };
  const notes = diagnostic.notes.map((note) => ({ message: note.message, span: note.span && place(note.span) }));
  return `${JSON.stringify({ ...diagnostic, spans: diagnostic.spans.map(place), notes, code: undefined })}\n`;
}
