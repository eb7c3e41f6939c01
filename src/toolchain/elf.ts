// The little of ELF that lev edits in place: symbol tables and string sections, in 64-bit little-endian files.
import { readSync } from "node:fs";

export interface Section {
  name: string;
  type: number;
  offset: number;
  size: number;
  link: number;
}

const HEADER_BYTES = 64;
const SECTION_BYTES = 64;
const SYMBOL_BYTES = 24;
const SYMBOL_TABLE = 2;
const EXTENDED_INDEX = 0xffff;

export const BINDING = { local: 0, global: 1, weak: 2 } as const;

export function readBytes(descriptor: number, offset: number, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, size, offset));
}

function stringAt(table: Buffer, offset: number): string {
  return table.toString("latin1", offset, table.indexOf(0, offset));
}

/** None for any other kind of file. */
export function readSections(descriptor: number): Section[] {
  const header = readBytes(descriptor, 0, HEADER_BYTES);
  if (header.length < HEADER_BYTES || header.toString("latin1", 0, 6) !== "\x7fELF\x02\x01") return [];
  const start = Number(header.readBigUInt64LE(0x28));
  if (start === 0) return [];
  // With more sections than the header has room to count, the first one holds the numbers.
  const first = readBytes(descriptor, start, SECTION_BYTES);
  const count = header.readUInt16LE(0x3c) || Number(first.readBigUInt64LE(0x20));
  const namesIndex =
    header.readUInt16LE(0x3e) === EXTENDED_INDEX ? first.readUInt32LE(0x28) : header.readUInt16LE(0x3e);
  const table = readBytes(descriptor, start, count * SECTION_BYTES);
  const wide = (index: number, field: number): number => Number(table.readBigUInt64LE(index * SECTION_BYTES + field));
  const narrow = (index: number, field: number): number => table.readUInt32LE(index * SECTION_BYTES + field);
  const names = readBytes(descriptor, wide(namesIndex, 0x18), wide(namesIndex, 0x20));
  return Array.from({ length: count }, (_, index) => ({
    get name() {
      return stringAt(names, narrow(index, 0));
    },
    type: narrow(index, 4),
    offset: wide(index, 0x18),
    size: wide(index, 0x20),
    link: narrow(index, 0x28),
  }));
}

export interface ElfSymbol {
  name: string;
  binding: number;
  isDefined: boolean;
  isHidden: boolean;
  /** Turns it into a reference to a definition elsewhere. A weak one may stay unresolved. */
  undefine(isWeak: boolean): void;
}

export interface SymbolTable {
  /** Without the local ones. */
  symbols: ElfSymbol[];
  /** What `undefine` edits, and where it belongs in the file. */
  bytes: Buffer;
  offset: number;
}

export function readSymbols(descriptor: number): SymbolTable | undefined {
  const sections = readSections(descriptor);
  const table = sections.find((section) => section.type === SYMBOL_TABLE);
  const strings = table && sections[table.link];
  if (!table || !strings) return undefined;
  const [bytes, names] = [
    readBytes(descriptor, table.offset, table.size),
    readBytes(descriptor, strings.offset, strings.size),
  ];
  const symbols: ElfSymbol[] = [];
  for (let at = 0; at < bytes.length; at += SYMBOL_BYTES) {
    const info = bytes.readUInt8(at + 4);
    if (info >> 4 === BINDING.local) continue;
    symbols.push({
      name: stringAt(names, bytes.readUInt32LE(at)),
      binding: info >> 4,
      isDefined: bytes.readUInt16LE(at + 6) !== 0,
      isHidden: (bytes.readUInt8(at + 5) & 3) !== 0,
      undefine(isWeak) {
        bytes.writeUInt8(((isWeak ? BINDING.weak : BINDING.global) << 4) | (info & 15), at + 4);
        bytes.fill(0, at + 6, at + SYMBOL_BYTES);
      },
    });
  }
  return { symbols, bytes, offset: table.offset };
}
