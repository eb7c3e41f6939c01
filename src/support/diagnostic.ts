/** A place in a file. Lines and columns start at 1; columns and lengths count bytes. */
export interface Span {
  /** Absolute, or relative to the project's root. */
  file: string;
  line: number;
  column: number;
  length?: number;
}

export interface Note {
  message: string;
  span?: Span;
}

/** Identifies the errors that other parts of lev react to, so that no code depends on a message's wording. */
type Code = "newer-format" | "unclosed-brace";

/** What is wrong, where, and what to do. It is plain data, so that it can be stored and shown again. */
export interface Diagnostic {
  severity: "error" | "warning";
  message: string;
  spans: Span[];
  notes: Note[];
  hint?: string;
  /** Never shown to the user. */
  code?: Code;
}

export interface Details extends Partial<Pick<Diagnostic, "notes" | "hint" | "code">> {
  at?: Span | Span[];
}

export function error(message: string, { at = [], notes = [], hint, code }: Details = {}): Diagnostic {
  return { severity: "error", message, spans: [at].flat(), notes, hint, code };
}

export function warning(message: string, details?: Details): Diagnostic {
  return { ...error(message, details), severity: "warning" };
}

export function spansOf({ spans, notes }: Diagnostic): Span[] {
  return [...spans, ...notes.flatMap((note) => note.span ?? [])];
}

/** The work failed for reasons that the user can act on. */
export class Failure extends Error {
  constructor(readonly diagnostics: Diagnostic[]) {
    super(diagnostics.map((each) => each.message).join("\n"));
  }
}

/** The command line was wrong. */
export class UsageFailure extends Failure {}

export function fail(message: string, details: Details = {}): never {
  throw new Failure([error(message, details)]);
}

export function failUsage(message: string, details: Details = {}): never {
  throw new UsageFailure([error(message, details)]);
}

/** Refuses a file that a later version of lev wrote. */
export function failNewerFormat(file: string, format: number, supported: number, at?: Span): never {
  const message = `${file} is in format ${format}, and this lev reads up to format ${supported}`;
  fail(message, { at, hint: "upgrade lev", code: "newer-format" });
}

/** Maps all items, and fails with the diagnostics of every item that failed rather than only the first. */
export function mapAll<T, R>(items: Iterable<T>, map: (item: T) => R): R[] {
  const results: R[] = [];
  const diagnostics: Diagnostic[] = [];
  for (const item of items) {
    try {
      results.push(map(item));
    } catch (thrown) {
      diagnostics.push(...asFailure(thrown).diagnostics);
    }
  }
  if (diagnostics.length > 0) throw new Failure(diagnostics);
  return results;
}

/** For a value whose absence would be a bug in lev. */
export function present<T>(value: T | undefined | null, what: string): T {
  if (value === undefined || value === null) throw new Error(`missing ${what}`);
  return value;
}

/** For a `catch` where the failure is reported elsewhere. Any other exception is a bug, and is thrown again. */
export function ignoreFailure(thrown: unknown): undefined {
  if (!(thrown instanceof Failure)) throw thrown;
}

/** The result of `work`, or undefined if it throws a `Failure`. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (thrown) {
    return ignoreFailure(thrown);
  }
}

/** For a `catch` that goes on with the error as a value. A bug is still thrown. */
export function asFailure(thrown: unknown): Failure {
  if (thrown instanceof Failure) return thrown;
  throw thrown;
}
