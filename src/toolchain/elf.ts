// Reads and edits the sections and symbols of 64-bit little-endian ELF files.
import { fstatSync, readSync, writeSync } from "node:fs";
import { deflateSync, inflateSync } from "node:zlib";

/** An open file's descriptor, or all of its content. */
export type ElfFile = number | Buffer;

export interface Section {
  name: string;
  index: number;
  type: number;
  isCompressed: boolean;
  offset: number;
  size: number;
  link: number;
  info: number;
  /** The offset of the section's header in the file. */
  headerOffset: number;
}

const HEADER_BYTES = 64;
const SECTION_BYTES = 64;
export const SYMBOL_BYTES = 24;
const [SYMBOL_TABLE, GROUP, EXTENDED_INDEXES] = [2, 17, 18];
export const EXTENDED_INDEX = 0xffff;
const COMPRESSED_FLAG = 0x800;
const COMPRESSION_HEADER_BYTES = 24;
const COMPRESSION = { zlib: 1, zstd: 2 } as const;
const ALIGNMENT = 8;

export const BINDING = { local: 0, global: 1, weak: 2 } as const;

export function readBytes(file: ElfFile, offset: number, size: number): Buffer {
  if (typeof file !== "number") return file.subarray(offset, offset + size);
  const bytes = Buffer.allocUnsafe(size);
  return bytes.subarray(0, readSync(file, bytes, 0, size, offset));
}

function stringAt(table: Buffer, offset: number): string {
  return table.toString("latin1", offset, table.indexOf(0, offset));
}

/** Returns no sections for a file that is not 64-bit little-endian ELF. */
export function readSections(file: ElfFile): Section[] {
  const header = readBytes(file, 0, HEADER_BYTES);
  if (header.length < HEADER_BYTES || header.toString("latin1", 0, 6) !== "\x7fELF\x02\x01") return [];
  const start = Number(header.readBigUInt64LE(0x28));
  if (start === 0) return [];
  // If the count or the index of the name table does not fit in the ELF header, it is in the first section header.
  const first = readBytes(file, start, SECTION_BYTES);
  const count = header.readUInt16LE(0x3c) || Number(first.readBigUInt64LE(0x20));
  const namesIndex =
    header.readUInt16LE(0x3e) === EXTENDED_INDEX ? first.readUInt32LE(0x28) : header.readUInt16LE(0x3e);
  const table = readBytes(file, start, count * SECTION_BYTES);
  // Six of the eight bytes are enough for any file, and need no BigInt.
  const wide = (index: number, field: number): number => table.readUIntLE(index * SECTION_BYTES + field, 6);
  const narrow = (index: number, field: number): number => table.readUInt32LE(index * SECTION_BYTES + field);
  const names = readBytes(file, wide(namesIndex, 0x18), wide(namesIndex, 0x20)).toString("latin1");
  return Array.from({ length: count }, (_, index) => ({
    name: names.slice(narrow(index, 0), names.indexOf("\0", narrow(index, 0))),
    index,
    type: narrow(index, 4),
    isCompressed: (narrow(index, 8) & COMPRESSED_FLAG) !== 0,
    offset: wide(index, 0x18),
    size: wide(index, 0x20),
    link: narrow(index, 0x28),
    info: narrow(index, 0x2c),
    headerOffset: start + index * SECTION_BYTES,
  }));
}

/** A section's content, decompressed. */
export function readContent(file: ElfFile, { offset, size, isCompressed }: Section): Buffer {
  const stored = readBytes(file, offset, size);
  if (!isCompressed) return stored;
  const packed = stored.subarray(COMPRESSION_HEADER_BYTES);
  return stored.readUInt32LE(0) === COMPRESSION.zstd ? Bun.zstdDecompressSync(packed) : inflateSync(packed);
}

function compressLike(descriptor: number, { offset }: Section, content: Buffer): Buffer {
  const header = readBytes(descriptor, offset, COMPRESSION_HEADER_BYTES);
  header.writeBigUInt64LE(BigInt(content.length), 8);
  const compress = header.readUInt32LE(0) === COMPRESSION.zstd ? Bun.zstdCompressSync : deflateSync;
  return Buffer.concat([header, compress(content, { level: 1 })]);
}

/** Replaces the content of a section that is not loaded at run time. If it has grown, it moves to the file's end. */
export function writeContent(descriptor: number, section: Section, content: Buffer): void {
  const stored = section.isCompressed ? compressLike(descriptor, section, content) : content;
  const offset =
    stored.length <= section.size ? section.offset : Math.ceil(fstatSync(descriptor).size / ALIGNMENT) * ALIGNMENT;
  const place = Buffer.alloc(16);
  place.writeBigUInt64LE(BigInt(offset), 0);
  place.writeBigUInt64LE(BigInt(stored.length), 8);
  for (let done = 0; done < stored.length; )
    done += writeSync(descriptor, stored, done, stored.length - done, offset + done);
  writeSync(descriptor, place, 0, place.length, section.headerOffset + 0x18);
}

export interface ElfSymbol {
  name: string;
  binding: number;
  isDefined: boolean;
  isHidden: boolean;
  /** Makes the symbol undefined, so that another object's definition is used. A weak one may stay unresolved. */
  undefine(isWeak: boolean): void;
}

export interface SymbolTable {
  /** Without the local ones. */
  symbols: ElfSymbol[];
  /** The table's content, which `undefine` edits. It belongs at `offset` in the file. */
  bytes: Buffer;
  offset: number;
  /** The sections in which the symbols that `undefine` was called for were defined. */
  vacated: Set<number>;
}

/** Of the COMDAT groups with one name, the linker keeps the first. This withdraws those that have one of these sections. */
export function withdrawGroups(descriptor: number, members: ReadonlySet<number>): void {
  for (const group of readSections(descriptor).filter(({ type }) => type === GROUP)) {
    const words = readContent(descriptor, group);
    let isWanted = false;
    for (let at = 4; at < words.length; at += 4) isWanted ||= members.has(words.readUInt32LE(at));
    if (isWanted) writeSync(descriptor, Buffer.alloc(4), 0, 4, group.offset);
  }
}

export function readSymbols(descriptor: number): SymbolTable | undefined {
  const sections = readSections(descriptor);
  const table = sections.find((section) => section.type === SYMBOL_TABLE);
  const strings = table && sections[table.link];
  if (!table || !strings) return undefined;
  const [bytes, names] = [readContent(descriptor, table), readContent(descriptor, strings)];
  const [symbols, vacated]: [ElfSymbol[], Set<number>] = [[], new Set()];
  const extended = sections.find(({ type }) => type === EXTENDED_INDEXES);
  for (let at = 0; at < bytes.length; at += SYMBOL_BYTES) {
    const info = bytes.readUInt8(at + 4);
    if (info >> 4 === BINDING.local) continue;
    symbols.push({
      name: stringAt(names, bytes.readUInt32LE(at)),
      binding: info >> 4,
      isDefined: bytes.readUInt16LE(at + 6) !== 0,
      isHidden: (bytes.readUInt8(at + 5) & 3) !== 0,
      undefine(isWeak) {
        const index = bytes.readUInt16LE(at + 6);
        const isExtended = extended && index === EXTENDED_INDEX;
        if (index !== 0)
          vacated.add(
            isExtended ? readBytes(descriptor, extended.offset + (at / SYMBOL_BYTES) * 4, 4).readUInt32LE() : index,
          );
        bytes.writeUInt8(((isWeak ? BINDING.weak : BINDING.global) << 4) | (info & 15), at + 4);
        bytes.fill(0, at + 6, at + SYMBOL_BYTES);
      },
    });
  }
  return { symbols, bytes, offset: table.offset, vacated };
}
