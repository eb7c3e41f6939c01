// lev reads the compiler's messages, both to show them and to learn about the code, so they must come in one form:
//
//   FILE:LINE:COLUMN: error: TEXT
//
// The user's flags for other forms are dropped (user-flags.ts), and `messageFlags` overrides the compiler's defaults.
// This file converts what a wrapper script can still force.

/** Escape sequences for colours and terminal hyperlinks. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: escape sequences consist of them
const ESCAPE_SEQUENCE = /\x1b(\[[\d;]*[mK]|\]8;.*?(\x07|\x1b\\))/g;
/** A quoted source line, or the caret or fix-it hint below it. */
const SOURCE_EXCERPT = /^ *(\d+|\+\+\+)? \|.*\n/gm;
/** Where `-fmessage-length` breaks a line. Clang indents the rest by six spaces, and GCC by three, even in a type. */
const LINE_BREAK = /(?<=[<(:])\n {3}(?=\w)| ?\n( {3,4}(?!inlined from)| {6})(?=\S)/g;
/** Clang's `FILE(3,9)`, `FILE +3:9` and `FILE:3:9:{3:8-3:9}`. */
const OTHER_LOCATION =
  /^([^\s:][^:\n]*?)(?:\((\d+),(\d+)\) ?| \+(\d+):(\d+)|:(\d+):(\d+):(?:\{[\d:-]+\})+)(?=: (?:fatal error|error|warning|note|remark): )/gm;

interface JsonMessage {
  kind: string;
  message: string;
  option?: string;
  locations?: { caret?: { file?: string; line?: number; column?: number; "byte-column"?: number } }[];
  children?: JsonMessage[];
}

interface SarifLocation {
  physicalLocation?: { artifactLocation?: { uri?: string }; region?: { startLine?: number; startColumn?: number } };
  message?: { text?: string };
}

interface SarifLog {
  runs: {
    results?: {
      level?: string;
      message: { text: string };
      locations?: SarifLocation[];
      relatedLocations?: SarifLocation[];
    }[];
  }[];
}

function messageLine(severity: string, text: string, file?: string, line?: number, column = 1): string {
  return `${file && line ? `${file}:${line}:${Math.max(column, 1)}` : "compiler"}: ${severity}: ${text}`;
}

function jsonLines({ kind, message, option, locations, children = [] }: JsonMessage): string[] {
  const at = locations?.[0]?.caret;
  const text = option ? `${message} [${option}]` : message;
  return [
    messageLine(kind, text, at?.file, at?.line, at?.["byte-column"] ?? at?.column),
    ...children.flatMap(jsonLines),
  ];
}

function sarifLines({ runs }: SarifLog): string[] {
  const lineAt = (severity: string, text: string, location?: SarifLocation): string => {
    const { artifactLocation, region } = location?.physicalLocation ?? {};
    const file = artifactLocation?.uri?.replace(/^file:\/\//, "");
    return messageLine(severity, text, file, region?.startLine, region?.startColumn);
  };
  return runs
    .flatMap((run) => run.results ?? [])
    .flatMap(({ level = "error", message, locations, relatedLocations = [] }) => [
      lineAt(level, message.text, locations?.[0]),
      ...relatedLocations.flatMap((each) => (each.message?.text ? lineAt("note", each.message.text, each) : [])),
    ]);
}

/** GCC's JSON is an array and SARIF an object. Other text that only looks like them stays as it is. */
function fromJson(text: string): string {
  try {
    const parsed = JSON.parse(text) as JsonMessage[] | SarifLog;
    return (Array.isArray(parsed) ? parsed.flatMap(jsonLines) : sarifLines(parsed)).join("\n");
  } catch {
    return text;
  }
}

/** What a compiler printed, in the form that lev reads. */
export function normalizeMessages(output: string): string {
  return output
    .replace(ESCAPE_SEQUENCE, "")
    .replace(/^(\[(\{.*\})?\]$|\{".*\}$|[[{](".*|\{".*)?(\n .*)+[\]}]$)/gm, fromJson)
    .replace(SOURCE_EXCERPT, "")
    .replace(LINE_BREAK, (_, indent) => (indent ? " " : ""))
    .replace(OTHER_LOCATION, (_, file, ...numbers) => [file, ...numbers.slice(0, 6).filter(Boolean)].join(":"));
}
