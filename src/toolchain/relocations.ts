// The relocations of one section of an ELF object file: the fields that the linker fills in, and what each points to.
import { type ElfFile, EXTENDED_INDEX, readContent, type Section, SYMBOL_BYTES } from "./elf.ts";

const SECTION_TYPE = { rela: 4, rel: 9, extendedIndexes: 18, compactRelocations: 0x40000014 } as const;
const RELOCATION_TYPES = new Set<number>([SECTION_TYPE.rela, SECTION_TYPE.rel, SECTION_TYPE.compactRelocations]);
const RELOCATION_BYTES = 24;

/** Offsets are read as 32 bits, which is all that a section of 32-bit DWARF can have. */
export class Relocations {
  readonly length: number;

  private constructor(
    /** Absent if the section has no relocations. */
    readonly table: Section | undefined,
    /** A copy of its content, which the setters edit. */
    readonly bytes: Buffer,
    private readonly symbols: Buffer,
    private readonly extendedIndexes: Buffer,
  ) {
    this.length = bytes.length / RELOCATION_BYTES;
  }

  /** Returns undefined unless the relocations are in a single RELA table, or there are none. */
  static read(file: ElfFile, sections: readonly Section[], of: Section): Relocations | undefined {
    const [table, ...others] = sections.filter(({ type, info }) => RELOCATION_TYPES.has(type) && info === of.index);
    if (others.length > 0 || (table && table.type !== SECTION_TYPE.rela)) return undefined;
    const content = (section: Section | undefined): Buffer => (section ? readContent(file, section) : Buffer.alloc(0));
    const indexes = sections.find(({ type }) => type === SECTION_TYPE.extendedIndexes);
    return new Relocations(
      table,
      Buffer.from(content(table)),
      content(table && sections[table.link]),
      content(indexes),
    );
  }

  private symbolOf(index: number): number {
    return this.bytes.readUInt32LE(index * RELOCATION_BYTES + 12);
  }

  /** Where the field lies in its section. */
  offset(index: number): number {
    return this.bytes.readUInt32LE(index * RELOCATION_BYTES);
  }

  setOffset(index: number, offset: number): void {
    this.bytes.writeUInt32LE(offset, index * RELOCATION_BYTES);
  }

  /** The index of the section that the field points into. */
  targetSection(index: number): number {
    const symbol = this.symbolOf(index);
    const section = this.symbols.readUInt16LE(symbol * SYMBOL_BYTES + 6);
    return section === EXTENDED_INDEX ? this.extendedIndexes.readUInt32LE(symbol * 4) : section;
  }

  /** The offset in that section. */
  target(index: number): number {
    const value = this.symbols.readUInt32LE(this.symbolOf(index) * SYMBOL_BYTES + 8);
    return value + this.bytes.readInt32LE(index * RELOCATION_BYTES + 16);
  }

  /** The target of each field, by the field's offset. */
  targets(): Map<number, number> {
    const targets = new Map<number, number>();
    for (let index = 0; index < this.length; index++) targets.set(this.offset(index), this.target(index));
    return targets;
  }

  setTarget(index: number, target: number): void {
    const at = index * RELOCATION_BYTES + 16;
    this.bytes.writeBigInt64LE(this.bytes.readBigInt64LE(at) + BigInt(target - this.target(index)), at);
  }
}
