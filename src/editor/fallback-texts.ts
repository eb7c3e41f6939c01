// Texts to lower in place of a source that has errors. The user's real text is then copied into the resulting shadow.
import type { Diagnostic } from "../support/diagnostic.ts";
import { spliced } from "../support/splices.ts";
import { Lines } from "./positions.ts";

/** Replaces the lines that have errors with spaces, so that no position moves. */
function blanked(text: string, diagnostics: readonly Diagnostic[]): string {
  const lines = new Lines(text);
  const blanks = diagnostics.flatMap(({ spans: [span] }) => {
    const { start, end } = lines.line((span?.line ?? 1) - 1);
    return start < end ? { start, end, text: " ".repeat(end - start) } : [];
  });
  return spliced(text, blanks);
}

function withOnlyDirectives(text: string): string {
  return text.replace(/^(?![ \t]*#[ \t]*(import|include)\b).+$/gm, (line) => " ".repeat(line.length));
}

/** Offers texts that keep less and less of the source, for one file during one refresh. */
export class FallbackTexts {
  private readonly tried = new Set<string>();

  /** `lastValid` is the file's last text that could be lowered. */
  constructor(private readonly lastValid: string | undefined) {}

  /** The next text to try after `text` had these errors, or undefined once all have failed. */
  after(text: string, diagnostics: readonly Diagnostic[]): string | undefined {
    this.tried.add(text);
    const withoutLines = blanked(text, diagnostics);
    const isDirective = diagnostics.every(({ spans: [span] }) =>
      /^\s*#/.test(text.split("\n")[(span?.line ?? 1) - 1] ?? ""),
    );
    const closed = diagnostics.some(({ code }) => code === "unclosed-brace") ? `${text}}\n` : undefined;
    const options = [
      isDirective ? withoutLines : undefined,
      this.lastValid,
      ...(this.tried.size < 6 ? [closed, withoutLines] : []),
      withOnlyDirectives(text),
      "",
    ];
    return options.find((option) => option !== undefined && !this.tried.has(option));
  }
}
