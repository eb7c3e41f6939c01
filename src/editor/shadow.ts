// A shadow is the generated C++ file that clangd parses in place of a source, with a mapping between their positions.
import type { Analysis } from "../language/analysis.ts";
import type { SourceMapping } from "../language/emit/code-writer.ts";
import type { EmitContext } from "../language/emit/cpp-file.ts";
import { generateDefinition, generateHeader } from "../language/emit/generate.ts";
import type { Extent } from "../language/source.ts";
import { Lines, nameAt } from "./positions.ts";

export class Shadow {
  readonly lines: Lines;

  /** Both texts are byte strings. Each of `copies` is a range copied from the source, in the generated text's order. */
  private constructor(
    readonly source: string,
    readonly text: string,
    private readonly copies: readonly SourceMapping[],
    /** Whether the generated text includes the latest edits to the source. */
    readonly hasAllEdits = true,
  ) {
    this.lines = new Lines(text, "utf-8");
  }

  /** For a file that the compiler takes as it is. */
  static same(text: string): Shadow {
    return new Shadow(text, text, [{ source: 0, generated: 0, length: text.length }]);
  }

  /** The header that importers include, or the whole unit as one text, since clangd answers only for one file. */
  static of(analysis: Analysis, emitContext: EmitContext, part: "header" | "whole"): Shadow {
    const { role } = analysis.input;
    const [first, second]: [SourceMapping[], SourceMapping[]] = [[], []];
    const header =
      role === "unit" || role === "interface"
        ? generateHeader(analysis, { emitContext, isExact: true, mappings: first }).text
        : "";
    const definition =
      part === "header" || role === "interface"
        ? ""
        : generateDefinition(analysis, { emitContext, isExact: true, mappings: second });
    const shifted = second.map((copy) => ({ ...copy, generated: copy.generated + header.length }));
    return new Shadow(analysis.unit.source.text, header + definition, [...first, ...shifted]);
  }

  /**
   * The shadow for an edited source. With `copiesEdits`, the edit is also applied to the generated text: half-typed
   * code cannot be split, but clangd can complete it. Otherwise the generated text stays, and only the mappings move.
   */
  updatedTo(source: string, copiesEdits: boolean): Shadow {
    const old = this.source;
    if (source === old) return this;
    let [start, kept] = [0, 0];
    while (start < old.length && old[start] === source[start]) start++;
    while (kept < Math.min(old.length, source.length) - start && old.at(-1 - kept) === source.at(-1 - kept)) kept++;
    const [end, typed] = [old.length - kept, source.slice(start, source.length - kept)];
    const growth = typed.length - (end - start);
    const holds = (copy: SourceMapping): boolean =>
      copy.length > 0 && copy.source <= start && end <= copy.source + copy.length;
    // Where two copies meet, the text goes into the earlier one alone.
    const inside = this.copies.filter((copy) => holds(copy) && (copy.source < start || start === 0));
    const edited = new Set(copiesEdits ? (inside.length > 0 ? inside : this.copies.filter(holds)) : []);
    let [text, at, shift] = ["", 0, 0];
    const copies = this.copies.flatMap((copy): SourceMapping[] => {
      const generated = copy.generated + shift;
      if (edited.has(copy)) {
        const cut = copy.generated + start - copy.source;
        text += this.text.slice(at, cut) + typed;
        at = cut + end - start;
        shift += growth;
        return [{ source: copy.source, generated, length: copy.length + growth }];
      }
      if (copy.length === 0)
        return [
          { source: copy.source >= end ? copy.source + growth : Math.min(copy.source, start), generated, length: 0 },
        ];
      const skipped = Math.max(0, end - copy.source);
      const before = { source: copy.source, generated, length: Math.min(copy.length, start - copy.source) };
      const after = {
        source: copy.source + skipped + growth,
        generated: generated + skipped,
        length: copy.length - skipped,
      };
      return [before, after].filter(({ length }) => length > 0);
    });
    return new Shadow(source, text + this.text.slice(at), copies, edited.size > 0);
  }

  /** A function's signature is in both the header and the definition. This picks the later one, which has the body. */
  toGenerated(offset: number): number | undefined {
    const within = (reach: number): SourceMapping | undefined =>
      this.copies.findLast(({ source, length }) => length > 0 && source <= offset && offset < source + length + reach);
    const copy = /[\w\x80-\xff]/.test(this.source[offset] ?? "") ? within(0) : (within(0) ?? within(1));
    return copy && copy.generated + offset - copy.source;
  }

  /** Returns undefined for generated text that was not copied from the source. */
  toSource({ start, end }: Extent): Extent | undefined {
    const copy = this.copies.find(
      ({ generated, length }) => length > 0 && generated <= start && end <= generated + length,
    );
    return copy && { start: copy.source + start - copy.generated, end: copy.source + end - copy.generated };
  }

  /** The place in the source that any part of the generated text stands for. */
  nearest(extent: Extent): Extent {
    const exact = this.toSource(extent);
    if (exact) return exact;
    const {
      source = 0,
      generated = 0,
      length = 0,
    } = this.copies.findLast((copy) => copy.generated <= extent.start) ?? {};
    const start = source + Math.min(length, Math.max(0, extent.start - generated));
    const last = this.toSource({ start: extent.end - 1, end: extent.end });
    return { start, end: last && last.end > start ? last.end : nameAt(this.source, start, true).end };
  }
}
