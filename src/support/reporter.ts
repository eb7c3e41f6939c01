import { writeSync } from "node:fs";
import type { Diagnostic } from "./diagnostic.ts";
import { errorCode } from "./files.ts";
import { coloured, type Paint, plain, renderJson, renderText, SourceLines } from "./render.ts";

export interface ReporterOptions {
  quiet?: boolean;
  verbose?: boolean;
  messageFormat?: "human" | "json";
}

function write(descriptor: number, content: string | Buffer): void {
  let rest = typeof content === "string" ? Buffer.from(content) : content;
  while (rest.length > 0) {
    try {
      rest = rest.subarray(writeSync(descriptor, rest));
    } catch (thrown) {
      if (errorCode(thrown) === "EPIPE") return;
      if (errorCode(thrown) !== "EAGAIN") throw thrown;
      Bun.sleepSync(1);
    }
  }
}

/** A command's result, as opposed to its progress. */
export function printResult(content: string | Buffer): void {
  write(1, content);
}

/** Everything that lev tells the user. It goes to stderr, so that stdout stays the program's. */
export class Reporter {
  private sources = new SourceLines(process.cwd());
  private readonly shown = new Set<string>();
  private readonly paint: Paint = process.stderr.isTTY && !process.env.NO_COLOR ? coloured : plain;

  constructor(private readonly options: ReporterOptions = {}) {}

  /** Sets the folder that relative paths in diagnostics start from. */
  setRoot(root: string): void {
    this.sources = new SourceLines(root);
  }

  status(verb: string, text: string): void {
    if (this.options.quiet || this.options.messageFormat === "json") return;
    write(2, `${this.paint("green", verb.padStart(12))} ${text}\n`);
  }

  /** Shown under `-v` only. */
  detail(verb: string, text: string): void {
    if (this.options.verbose) this.status(verb, text);
  }

  /** Shows a diagnostic once, though every importer of a faulty unit runs into it. */
  report(diagnostic: Diagnostic): void {
    const identity = JSON.stringify([diagnostic.severity, diagnostic.message, diagnostic.spans]);
    if (this.shown.has(identity)) return;
    this.shown.add(identity);
    const isJson = this.options.messageFormat === "json";
    write(2, isJson ? renderJson(diagnostic, this.sources) : renderText(diagnostic, this.sources, this.paint));
  }
}
