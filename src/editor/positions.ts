// Between offsets in byte strings and the protocol's positions.
import type { Position, Range } from "vscode-languageserver-types";
import type { Extent } from "../language/source.ts";
import { firstNotBefore } from "../support/search.ts";
import { fromBytes, toBytes } from "../support/text.ts";

/** Editors count a line's UTF-16 units, and clangd is told to count its bytes. */
export type Encoding = "utf-16" | "utf-8";

export class Lines {
  private readonly starts = [0];

  constructor(
    readonly text: string,
    private readonly encoding: Encoding = "utf-16",
  ) {
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.starts.push(at + 1);
  }

  /** Without its newline. Lines start at 0. */
  line(number: number): Extent {
    return {
      start: this.starts[number] ?? this.text.length,
      end: (this.starts[number + 1] ?? this.text.length + 1) - 1,
    };
  }

  offsetOf({ line, character }: Position): number {
    const { start, end } = this.line(line);
    const bytes =
      this.encoding === "utf-8"
        ? character
        : toBytes(fromBytes(this.text.slice(start, end)).slice(0, character)).length;
    return Math.max(start, Math.min(start + bytes, end));
  }

  positionOf(offset: number): Position {
    const line = firstNotBefore(this.starts, (start) => start <= offset) - 1;
    const before = this.text.slice(this.starts[line], offset);
    return { line, character: (this.encoding === "utf-8" ? before : fromBytes(before)).length };
  }

  rangeOf({ start, end }: Extent): Range {
    return { start: this.positionOf(start), end: this.positionOf(end) };
  }

  extentOf({ start, end }: Range): Extent {
    return { start: this.offsetOf(start), end: this.offsetOf(end) };
  }
}

/** The name around an offset; with `isQualified`, along with its `::` and the names between those. */
export function nameAt(text: string, offset: number, isQualified = false): Extent {
  const part = isQualified ? /[\w:\x80-\xff]/ : /[\w\x80-\xff]/;
  let [start, end] = [offset, offset];
  while (part.test(text[start - 1] ?? "")) start--;
  while (part.test(text[end] ?? "")) end++;
  return { start, end };
}
