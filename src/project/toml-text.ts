// What can be wrong with a TOML file as text: its size, its encoding, and characters that do not belong in it.
// The parser needs about a kilobyte for each value and passes a string's characters on the stack, so the limits are
// checked before it runs.
import { formatBytes } from "../support/bytes.ts";
import { error, Failure, type Span } from "../support/diagnostic.ts";
import { displayPath, readIfExists } from "../support/files.ts";
import { codePointOf, describeInvisible, findInvisible } from "../support/invisible.ts";
import { statusOf } from "../support/observed.ts";
import { decodeText } from "../support/text.ts";

export interface TomlLimits {
  bytes: number;
  /** Keys, values, lists and tables together. */
  items: number;
}

/** These limits also apply to the user's settings files. */
export const MANIFEST_LIMITS: TomlLimits = { bytes: 1024 ** 2, items: 100_000 };
const MAX_VALUE_LENGTH = 600_000;
const MAX_DEPTH = 16;

/** Its message quotes no key or value, so it may be shown for a file of secrets too. */
export class TomlTextFailure extends Failure {
  constructor(message: string, hint: string, at?: Span) {
    super([error(message, { at, hint })]);
  }
}

/** An error between two offsets of the text. */
export interface TextError {
  message: string;
  hint: string;
  start: number;
  end: number;
}

export function checkTomlSize(file: string, bytes: number, limits: TomlLimits): void {
  if (bytes <= limits.bytes) return;
  throw new TomlTextFailure(
    `${displayPath(file)} has ${bytes} bytes, and the limit is ${formatBytes(limits.bytes)}`,
    "shorten it",
  );
}

/** A file over the size limit is refused without being read. */
export function readTomlFile(file: string, limits = MANIFEST_LIMITS, isInput = true): Buffer | undefined {
  if (statusOf(file)?.kind === "file") checkTomlSize(file, Bun.file(file).size, limits);
  return readIfExists(file, isInput);
}

/** Comments, strings, bare words with their dots, and single other characters. */
function tokensOf(text: string): Iterable<RegExpExecArray> {
  return text
    .replace(/\\[\\"]/g, "__")
    .matchAll(/#[^\n]*|"""[\s\S]*?"{3,5}|'''[\s\S]*?'{3,5}|"[^"\n]*"?|'[^'\n]*'?|[\w+:.-]+|[^ \t]/gu);
}

export function findExceededLimit(text: string, limits: TomlLimits): TextError | undefined {
  let [items, depth, dots] = [0, 0, 0];
  for (const { 0: piece, index } of tokensOf(text)) {
    if (piece.startsWith("#")) continue;
    const textError = (message: string): TextError => ({ message, hint: "shorten it", start: index, end: index + 1 });
    if (piece.length > MAX_VALUE_LENGTH)
      return textError(`this value has ${piece.length} characters, and the limit is ${MAX_VALUE_LENGTH}`);
    if (/^[\n=,]/.test(piece)) dots = 0;
    else if (/^[\]}]/.test(piece)) depth--;
    else items++;
    if (/^[[{]/.test(piece)) depth++;
    else if (!/^["']/.test(piece)) dots += piece.split(".", MAX_DEPTH + 2).length - 1;
    if (Math.max(depth, dots) > MAX_DEPTH)
      return textError(`this is nested deeper than the limit of ${MAX_DEPTH} levels`);
    if (items > limits.items) return textError(`this file has more keys and values than the limit of ${limits.items}`);
  }
  return undefined;
}

export const NOT_UTF8 = { message: "this text is not UTF-8", hint: "save the file as UTF-8" };

/** Like `decodeText`, but an unsupported encoding, which is its only error, is thrown as a `TomlTextFailure`. */
export function decodeToml(content: Buffer, file: string): string {
  try {
    return decodeText(content, displayPath(file));
  } catch (thrown) {
    throw thrown instanceof Failure ? new TomlTextFailure(thrown.message, NOT_UTF8.hint) : thrown;
  }
}

const CONFLICT = {
  message: "this file has merge conflict markers",
  hint: "keep the lines that you want from each side, and delete the markers",
};

export function hasConflictMarker(text: string): boolean {
  return /^(<{7,}|\|{7,}|={7,}|>{7,})( |$)/m.test(text);
}

/** Finds causes of a syntax error at `offset` that the parser's own message would not reveal. */
export function findCauseOfSyntaxError(text: string, offset: number, isUtf8: boolean): TextError | undefined {
  const lineStart = text.lastIndexOf("\n", offset - 1) + 1;
  const line = text.slice(lineStart, text.indexOf("\n", offset));
  if (hasConflictMarker(line)) return { ...CONFLICT, start: lineStart, end: lineStart + line.length };
  // The parser points at the start of a word that a character has cut short, as in `tr<U+200B>ue`.
  const start = offset + text.slice(offset).search(/[^\w+:.-]/);
  // The second byte of a Shift JIS character can be a backslash, so the cause may also lie in a string before it.
  const foreign = isUtf8 ? -1 : text.slice(lineStart, start + 1).search(/[\x80-\xff]/);
  if (foreign >= 0) return { ...NOT_UTF8, start: lineStart + foreign, end: lineStart + foreign + 1 };
  const [character = ""] = text.slice(start, start + 2);
  const place = { start, end: start + character.length };
  if (findInvisible(character)) {
    const hint = /\p{Zs}/u.test(character) ? "replace it with an ordinary space" : "delete it";
    return { message: `there is ${describeInvisible(character)} here`, hint, ...place };
  }
  if (!/[\p{Pi}\p{Pf}\u201e]/u.test(character)) return undefined;
  return {
    message: `there is a typographic quote (${codePointOf(character)}) here`,
    hint: 'write a plain `"`',
    ...place,
  };
}
