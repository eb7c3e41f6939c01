// How 32-bit little-endian DWARF stores numbers and attributes. The constants are those of DWARF 5, section 7.
import { firstNotBefore } from "../../support/search.ts";

/** Thrown for debug info that lev cannot read, or cannot adjust safely. */
export class Unadjustable extends Error {}

export const FORM = {
  addr: 0x01,
  block2: 0x03,
  block4: 0x04,
  data2: 0x05,
  data4: 0x06,
  data8: 0x07,
  string: 0x08,
  block: 0x09,
  block1: 0x0a,
  data1: 0x0b,
  sdata: 0x0d,
  strp: 0x0e,
  udata: 0x0f,
  ref4: 0x13,
  exprloc: 0x18,
  flagPresent: 0x19,
  lineStrp: 0x1f,
  implicitConst: 0x21,
} as const;

const LEB128 = -1;

/** The forms that have no length prefix, by size. Of the references, only `ref4` and `ref_addr` can be adjusted. */
const FORMS_BY_SIZE: [number, number[]][] = [
  [0, [FORM.flagPresent, FORM.implicitConst]],
  [1, [FORM.data1, 0x0c, 0x25, 0x29]],
  [2, [FORM.data2, 0x26, 0x2a]],
  [3, [0x27, 0x2b]],
  [4, [FORM.data4, FORM.strp, 0x10, FORM.ref4, 0x17, FORM.lineStrp, 0x28, 0x2c]],
  [8, [FORM.addr, FORM.data8]],
  [16, [0x1e]],
  [LEB128, [FORM.sdata, FORM.udata, 0x1a, 0x1b, 0x22, 0x23, 0x1f01, 0x1f02]],
];
const FORM_SIZES: (number | undefined)[] = [];
for (const [size, forms] of FORMS_BY_SIZE) for (const form of forms) FORM_SIZES[form] = size;

export class Cursor {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  /** An unsigned number of one to six bytes. */
  fixed(size: number): number {
    if (this.at + size > this.bytes.length) throw new Unadjustable();
    this.at += size;
    return size === 1 ? (this.bytes[this.at - 1] ?? 0) : this.bytes.readUIntLE(this.at - size, size);
  }

  leb128(isSigned = false): number {
    for (let value = 0, scale = 1; ; ) {
      const byte = this.fixed(1);
      value += (byte & 0x7f) * scale;
      scale *= 0x80;
      if (byte < 0x80) return isSigned && byte & 0x40 ? value - scale : value;
    }
  }

  string(): string {
    const [start, end] = [this.at, this.bytes.indexOf(0, this.at)];
    if (end < 0) throw new Unadjustable();
    this.at = end + 1;
    return this.bytes.toString("utf8", start, end);
  }

  skip(size: number): void {
    this.at += size;
  }

  skipForm(form: number): void {
    const size = FORM_SIZES[form];
    if (size === LEB128) this.leb128();
    else if (size !== undefined) this.skip(size);
    else if (form === FORM.string) this.string();
    else {
      const length = this.blockLength(form);
      if (length === undefined) throw new Unadjustable();
      this.skip(length);
    }
  }

  /** Reads the length that a block starts with. Returns undefined for a form that is not a block. */
  blockLength(form: number): number | undefined {
    if (form === FORM.exprloc || form === FORM.block) return this.leb128();
    if (form === FORM.block1) return this.fixed(1);
    if (form === FORM.block2) return this.fixed(2);
    return form === FORM.block4 ? this.fixed(4) : undefined;
  }

  /** A constant, or a reference within the unit. */
  number(form: number): number {
    if (form === FORM.udata || form === FORM.sdata) return this.leb128(form === FORM.sdata);
    if (form === FORM.data1) return this.fixed(1);
    if (form === FORM.data2) return this.fixed(2);
    if (form === FORM.data4 || form === FORM.ref4) return this.fixed(4);
    throw new Unadjustable();
  }

  /** Reads the start of a section's only unit, and returns its version. */
  unitVersion(): number {
    const [length, version] = [this.fixed(4), this.fixed(2)];
    if (length + 4 !== this.bytes.length || version < 3 || version > 5) throw new Unadjustable();
    return version;
  }
}

export function leb128(number: number, isSigned = false): number[] {
  const [low, rest] = [number & 0x7f, number >> 7];
  const isLast = rest === (isSigned && low & 0x40 ? -1 : 0);
  return isLast ? [low] : [low | 0x80, ...leb128(rest, isSigned)];
}

/** Changes to a section that holds one unit. They are added in the order of their offsets. */
export class Splices {
  private readonly list: { start: number; end: number; bytes: readonly number[] }[] = [];
  /** From offset `from` on, the section's bytes move by `growth`, which includes all earlier splices. */
  private readonly steps: { from: number; growth: number }[] = [];

  constructor(private readonly original: Buffer) {}

  get isEmpty(): boolean {
    return this.list.length === 0;
  }

  get movesOffsets(): boolean {
    return this.steps.length > 0;
  }

  replace(start: number, end: number, bytes: readonly number[]): void {
    const growth = bytes.length - (end - start);
    this.list.push({ start, end, bytes });
    if (growth !== 0) this.steps.push({ from: end, growth: growth + (this.steps.at(-1)?.growth ?? 0) });
  }

  /** The new offset of the byte at an old one. What was inserted at that offset comes before it. */
  moved(offset: number): number {
    const passed = firstNotBefore(this.steps, ({ from }) => from <= offset);
    return passed === 0 ? offset : offset + (this.steps[passed - 1]?.growth ?? 0);
  }

  apply(): Buffer {
    const { original } = this;
    const result = Buffer.allocUnsafe(this.moved(original.length));
    let [read, written] = [0, 0];
    for (const { start, end, bytes } of this.list) {
      written += original.copy(result, written, read, start);
      result.set(bytes, written);
      [read, written] = [end, written + bytes.length];
    }
    original.copy(result, written, read);
    result.writeUInt32LE(result.length - 4);
    return result;
  }
}
