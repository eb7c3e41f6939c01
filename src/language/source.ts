import { type Details, fail, type Span } from "../support/diagnostic.ts";
import { firstNotBefore } from "../support/search.ts";
import { toBytes } from "../support/text.ts";

/** Offsets into a source's text; `end` is exclusive. */
export interface Extent {
  start: number;
  end: number;
}

const MAX_UNIT_BYTES = 16 * 1024 * 1024;
export const MAX_NESTING = 1000;

export function checkUnitSize(file: string, bytes: number): void {
  if (bytes <= MAX_UNIT_BYTES) return;
  fail(`${file} is larger than the limit of 16 MiB for a unit`, {
    hint: "split the unit, or move its data into a file that it includes",
  });
}

/** The text of one file, as a byte string. It maps offsets to lines and columns. */
export class Source {
  private readonly lineStarts = [0];

  constructor(
    readonly file: string,
    readonly text: string,
  ) {
    checkUnitSize(file, text.length);
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.lineStarts.push(at + 1);
  }

  /** The file's name as a C string literal, for `#line`. */
  fileLiteral(): string {
    return `"${toBytes(this.file).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  }

  /** Starts at 1. */
  lineOf(offset: number): number {
    return firstNotBefore(this.lineStarts, (start) => start <= offset);
  }

  lineStart(line: number): number {
    return this.lineStarts[line - 1] ?? this.text.length;
  }

  span({ start, end }: Extent): Span {
    const line = this.lineOf(start);
    const length = Math.max(1, Math.min(end, this.lineStart(line + 1) - 1) - start);
    return { file: this.file, line, column: start - this.lineStart(line) + 1, length };
  }

  fail(extent: Extent, message: string, details: Details = {}): never {
    fail(message, { ...details, at: this.span(extent) });
  }
}
