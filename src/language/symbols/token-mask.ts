import type { Code, Range } from "../preprocess/code.ts";

/** Some of a file's tokens: a unit's declaration or its definition, or all of a header. */
export class TokenMask {
  private readonly held: Uint8Array;

  constructor(
    readonly code: Code,
    ranges: readonly Range[],
  ) {
    this.held = new Uint8Array(code.length);
    for (const { from, to } of ranges) this.held.fill(1, from, to);
  }

  has(index: number): boolean {
    return this.held[index] === 1;
  }

  /** The positions of its tokens in a range. */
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
