import type { Preprocessed } from "../preprocess/preprocess.ts";

const MAX_BLANK_LINES = 8;
/** GCC stops tracking columns beyond this one, and padding to them would take quadratic space. */
const MAX_COLUMNS = 4096;
const RUN_TOGETHER = /^[\w$"'\x80-\xff]{2}$|^[-+*/%&|^<>=!.:#]{2}$|^(\d\.|\.\d)$/;

/** Closes the gaps that removed code leaves. Raw strings are text, and stay as they are. */
function tidy(text: string): string {
  const gaps = /(R"([^\s()\\]{0,16})\(.*?\)\2")|(?<![ \t])[ \t]*\n(?:[ \t]*\n)*/gs;
  const closed = text.replace(gaps, (gap, raw) => raw ?? (gap.indexOf("\n") < gap.length - 1 ? "\n\n" : "\n"));
  return closed.replace(/^\n+/, "").replace(/\n\n$/, "\n");
}

/** Maps a range of generated text to the source that it was copied from. A length of 0 marks text that lev wrote. */
export interface SourceMapping {
  source: number;
  generated: number;
  length: number;
}

/**
 * The output buffer of a generated file. With `isExact` it keeps the source's file, line and column by `#line` and
 * padding, for diagnostics, debuggers and coverage. Otherwise it formats the text for people to read.
 */
export class CodeWriter {
  private readonly chunks: string[] = [];
  private readonly ownFile: string;
  private file: string | undefined;
  private length = 0;
  private line = 0;
  private column = 0;
  private isLineBlank = true;

  constructor(
    private readonly unit: Preprocessed,
    readonly isExact: boolean,
    private readonly mappings?: SourceMapping[],
  ) {
    this.ownFile = unit.source.fileLiteral();
  }

  write(text: string): void {
    if (text === "") return;
    this.chunks.push(text);
    this.length += text.length;
    const lastBreak = text.lastIndexOf("\n");
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.line++;
    this.column = lastBreak < 0 ? this.column + text.length : text.length - lastBreak - 1;
    this.isLineBlank = (lastBreak >= 0 || this.isLineBlank) && text.slice(lastBreak + 1).trim() === "";
  }

  /** Writes code, so that its first token does not run into the one before it. */
  writeCode(text: string): void {
    const last = this.chunks.at(-1)?.at(-1) ?? "";
    if (last === " " && text.startsWith(" ") && !this.isExact && !this.isLineBlank) this.write(text.slice(1));
    else this.write(RUN_TOGETHER.test(last + text.slice(0, 1)) ? ` ${text}` : text);
  }

  /** Maps the last `length` characters to the source at `offset`. With no length, it maps the text that comes next. */
  noteMapping(offset: number, length = 0): void {
    this.mappings?.push({ source: offset, generated: this.length - length, length });
  }

  endLine(): void {
    if (this.column > 0) this.write("\n");
  }

  /** Starts a new line unless the current one is blank, as a directive requires. */
  startDirective(): void {
    if (!this.isLineBlank) this.write("\n");
  }

  writeLine(text: string): void {
    this.startDirective();
    this.write(`${text}\n`);
  }

  /** The compiler may have skipped the `#line`s in a conditional, so the next position is given in full. */
  endConditional(): void {
    this.writeLine("#endif");
    this.file = undefined;
  }

  /** Goes to the line of a source offset, and to its column if asked. */
  moveTo(offset: number, toColumn: boolean): void {
    if (!this.isExact) return;
    const { source, presumed } = this.unit;
    const { line, file = this.ownFile } = presumed(offset);
    const wanted = offset - source.lineStart(source.lineOf(offset));
    const column = toColumn && wanted <= MAX_COLUMNS ? wanted : undefined;
    const ahead = line - this.line;
    if (
      file !== this.file ||
      ahead < 0 ||
      ahead > MAX_BLANK_LINES ||
      (ahead === 0 && (column ?? this.column) < this.column)
    ) {
      this.endLine();
      this.write(`#line ${line}${file === this.file ? "" : ` ${file}`}\n`);
      [this.file, this.line] = [file, line];
    } else if (ahead > 0) {
      this.write("\n".repeat(ahead));
    }
    if (column !== undefined && column > this.column) this.write(" ".repeat(column - this.column));
  }

  text(): string {
    this.endLine();
    const text = this.chunks.join("");
    return this.isExact ? text : tidy(text);
  }
}
