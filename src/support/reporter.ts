import type { Diagnostic } from "./diagnostic.ts";
import { observeUntracked } from "./observed.ts";
import { renderJson, renderText, SourceLines } from "./render.ts";
import { IS_TERMINAL, type Paint, paint, statusLine, write } from "./terminal.ts";
import { terminalSafe } from "./text.ts";

export interface ReporterOptions {
  quiet?: boolean;
  verbose?: boolean;
  explain?: boolean;
  messageFormat?: "human" | "json";
}

export interface Progress {
  done: number;
  total: number;
  running: readonly string[];
}

const CLEAR_LINE = "\r\x1b[K";
const BAR_WIDTH = 20;
const MAX_SHOWN_KEPT = 10_000;

/** A command's result, as opposed to its progress. */
export function printResult(content: string | Buffer): void {
  write(1, content);
}

/** Everything that lev tells the user. It goes to stderr, so that stdout stays the program's. */
export class Reporter {
  private sources = new SourceLines(process.cwd());
  /** The diagnostics that have been shown, by identity, each with the function that renders it. */
  private readonly shown = new Map<string, (paint: Paint) => string>();
  /** The progress line at the bottom of a terminal. It is drawn again after everything else that is written. */
  private liveLine = "";

  constructor(private options: ReporterOptions = {}) {}

  configure(options: ReporterOptions): void {
    this.options = options;
  }

  get isQuiet(): boolean {
    return this.options.quiet === true || this.options.messageFormat === "json";
  }

  get explains(): boolean {
    return this.options.explain === true;
  }

  /** Sets the folder that relative paths in diagnostics start from. */
  setRoot(root: string): void {
    this.sources = new SourceLines(root);
  }

  private print(text: string, liveLine = this.liveLine): void {
    write(2, (this.liveLine ? CLEAR_LINE : "") + text + liveLine);
    this.liveLine = liveLine;
  }

  status(verb: string, text: string): void {
    if (!this.isQuiet) this.print(`${statusLine(verb, terminalSafe(text))}\n`);
  }

  /** A status line for a failure, which is shown under `-q` too. */
  alarm(verb: string, text: string): void {
    if (this.options.messageFormat !== "json") this.print(`${statusLine(verb, terminalSafe(text), "red")}\n`);
  }

  /** Writes to stdout without garbling the progress line. */
  result(text: string): void {
    const { liveLine } = this;
    this.print("", "");
    printResult(text);
    this.print("", liveLine);
  }

  /** Shown under `-v` only. */
  detail(verb: string, text: string): void {
    if (this.options.verbose) this.status(verb, text);
  }

  /** Shown under `--explain` only. */
  explain(reason: string): void {
    if (this.explains) this.print(`${statusLine("because", reason)}\n`);
  }

  /** Updates the progress line on a terminal, or removes it once nothing is running. */
  progress({ done, total, running }: Progress, verb = "Building"): void {
    if (!IS_TERMINAL || this.isQuiet) return;
    const bar = "=".repeat(Math.floor((BAR_WIDTH * done) / Math.max(1, total))).padEnd(BAR_WIDTH);
    // A line that wraps cannot be cleared, and a character may be two columns wide.
    let text = `[${bar}] ${done}/${total}: ${running.join("; ")}`.slice(0, 500);
    while (text !== "" && Bun.stringWidth(text) > (process.stderr.columns || 80) - 14) text = text.slice(0, -1);
    this.print("", running.length > 0 ? statusLine(verb, text) : "");
  }

  /** Shows each diagnostic only once, although an error in a declaration is reported for every unit that imports it. */
  report(diagnostic: Diagnostic): void {
    const identity = JSON.stringify([diagnostic.severity, diagnostic.message, diagnostic.spans]);
    if (this.shown.has(identity)) return;
    if (this.shown.size >= MAX_SHOWN_KEPT) {
      this.shown.clear();
      observeUntracked();
    }
    const { sources, options } = this;
    const render = (painter: Paint): string =>
      options.messageFormat === "json" ? renderJson(diagnostic, sources) : renderText(diagnostic, sources, painter);
    this.shown.set(identity, render);
    this.print(render(paint));
  }

  /** For a warning about this run alone, such as that a server is down. A stamp must not repeat it, so none is left. */
  reportIncident(diagnostic: Diagnostic): void {
    observeUntracked();
    this.report(diagnostic);
  }

  /** The text of all the diagnostics so far. */
  transcript(painter: Paint): string {
    return [...this.shown.values()].map((render) => render(painter)).join("");
  }
}
