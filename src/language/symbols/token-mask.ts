import type { Code, Range } from "../preprocess/code.ts";

/** A subset of a file's tokens, which need not be contiguous: a unit's declaration, its definition, or a header. */
export class TokenMask {
  private readonly mask: Uint8Array;

  constructor(
    readonly code: Code,
    ranges: readonly Range[],
  ) {
    this.mask = new Uint8Array(code.length);
    for (const { from, to } of ranges) this.mask.fill(1, from, to);
  }

  has(index: number): boolean {
    return this.mask[index] === 1;
  }

  within({ from, to }: Range): number[] {
    const indexes: number[] = [];
    for (let index = from; index < to; index++) if (this.has(index)) indexes.push(index);
    return indexes;
  }

  identifiersIn(...ranges: Range[]): string[] {
    const { code } = this;
    const indexes = ranges.flatMap((range) => this.within(range)).filter((index) => code.isIdentifier(index));
    return [...new Set(indexes.map((index) => code.text(index)))];
  }
}
