// Reads the types and declarations in an object's debug info. It reads only what `typeInfoFlags` asks for: DWARF 4, in
// a 64-bit little-endian ELF object.
import type { Compiler } from "./compiler.ts";
import { readContent, readSections } from "./elf.ts";

const TAGS = {
  1: "array",
  2: "class",
  4: "enum",
  5: "parameter",
  13: "member",
  15: "pointer",
  16: "pointer",
  17: "file",
  19: "class",
  21: "signature",
  22: "typedef",
  23: "union",
  28: "base",
  31: "member-pointer",
  33: "dimension",
  36: "fundamental",
  38: "qualified",
  40: "enumerator",
  46: "function",
  47: "type-argument",
  52: "variable",
  53: "qualified",
  55: "qualified",
  57: "namespace",
  66: "pointer",
  71: "qualified",
  16647: "argument-pack",
} as const;

const ATTRIBUTES = {
  3: "name",
  11: "bytes",
  12: "bitsFromTop",
  13: "bits",
  28: "value",
  47: "upperBound",
  52: "isArtificial",
  55: "count",
  56: "byteOffset",
  60: "isDeclaration",
  62: "encoding",
  71: "specification",
  73: "type",
  77: "slot",
  107: "bitOffset",
  8455: "isVector",
} as const;

type Attribute = (typeof ATTRIBUTES)[keyof typeof ATTRIBUTES];
type NumberAttribute = Exclude<Attribute, "name" | "value" | "type" | "specification">;

/** A debugging information entry. `pointer` covers references, and `qualified` covers `const` and its like. */
export interface DebugEntry extends Partial<Record<NumberAttribute, number>> {
  tag: (typeof TAGS)[keyof typeof TAGS] | "other";
  parent?: DebugEntry;
  children: DebugEntry[];
  name?: string;
  value?: bigint;
  type?: DebugEntry;
  /** The declaration that this entry defines, which has its name and scope. */
  specification?: DebugEntry;
}

interface Abbreviation {
  tag: DebugEntry["tag"];
  hasChildren: boolean;
  fields: [attribute: Attribute | undefined, form: number][];
}

const FORM = { string: 8, signed: 13, stringOffset: 14, unsigned: 15, shortReference: 21, present: 25 };
/** The sizes of the forms that are one number. */
const FIXED_FORMS: Record<number, number> = {
  1: 8,
  5: 2,
  6: 4,
  7: 8,
  11: 1,
  12: 1,
  14: 4,
  16: 4,
  17: 1,
  18: 2,
  19: 4,
  20: 8,
  23: 4,
  32: 8,
};
/** The sizes of the lengths that blocks start with, where 0 stands for LEB128. */
const BLOCK_FORMS: Record<number, number> = { 3: 2, 4: 4, 9: 0, 10: 1, 24: 0 };
const PUSH_CONSTANT = 0x10;
const UNIT_HEADER_BYTES = 11;
const RELOCATION_BYTES = 24;
const SYMBOL_BYTES = 24;

/** Flags for complete debug info that `readTypeInfo` can read. They undo those of the user's that stand in the way. */
export function typeInfoFlags({ family }: Compiler): string[] {
  return [
    ...["-g", "-gdwarf-4", "-gno-split-dwarf", "-fno-debug-types-section", "-fno-lto"],
    family === "clang" ? "-fstandalone-debug" : "-femit-class-debug-always",
  ];
}

class Cursor {
  constructor(
    private readonly bytes: Buffer,
    public at = 0,
  ) {}

  fixed(size: number): number | bigint {
    this.at += size;
    return size === 8 ? this.bytes.readBigInt64LE(this.at - 8) : this.bytes.readUIntLE(this.at - size, size);
  }

  leb128(isSigned = false): number | bigint {
    const first = this.bytes.readUInt8(this.at++);
    if (first < 0x40) return first;
    let [value, bits] = [BigInt(first & 0x7f), 7];
    for (let byte = first; byte & 0x80; bits += 7) {
      byte = this.bytes.readUInt8(this.at++);
      value |= BigInt(byte & 0x7f) << BigInt(bits);
    }
    return isSigned ? BigInt.asIntN(bits, value) : value;
  }

  number(): number {
    return Number(this.leb128());
  }

  text(): string {
    const start = this.at;
    this.at = this.bytes.indexOf(0, start) + 1;
    return this.bytes.toString("utf8", start, this.at - 1);
  }

  /** Of an expression, only a plain constant has a value. An unknown form gives null, as its size is unknown too. */
  field(form: number): number | bigint | string | undefined | null {
    const [size, lengthSize] = [FIXED_FORMS[form], BLOCK_FORMS[form]];
    if (size !== undefined) return this.fixed(size);
    if (form === FORM.present) return 1;
    if (form === FORM.string) return this.text();
    if (form === FORM.signed || form === FORM.unsigned || form === FORM.shortReference)
      return this.leb128(form === FORM.signed);
    if (lengthSize === undefined) return null;
    const length = lengthSize === 0 ? this.number() : Number(this.fixed(lengthSize));
    const end = this.at + length;
    const value = length > 1 && length < 5 && this.fixed(1) === PUSH_CONSTANT ? this.number() : undefined;
    this.at = end;
    return value;
  }
}

function readAbbreviations(bytes: Buffer): Map<number, Abbreviation> {
  const cursor = new Cursor(bytes);
  const abbreviations = new Map<number, Abbreviation>();
  for (let code = cursor.number(); code !== 0; code = cursor.number()) {
    const tag = TAGS[cursor.number() as keyof typeof TAGS] ?? "other";
    const abbreviation: Abbreviation = { tag, hasChildren: cursor.fixed(1) !== 0, fields: [] };
    for (;;) {
      const [attribute, form] = [cursor.number(), cursor.number()];
      if (form === 0) break;
      abbreviation.fields.push([ATTRIBUTES[attribute as keyof typeof ATTRIBUTES], form]);
    }
    abbreviations.set(code, abbreviation);
  }
  return abbreviations;
}

/** In an object that is not linked yet, the offsets of names are in the relocations. Returns them by their place. */
function readRelocations(relocations: Buffer, symbols: Buffer): Map<number, number> {
  const values = new Map<number, number>();
  for (let at = 0; at < relocations.length; at += RELOCATION_BYTES) {
    const symbol = symbols.readUInt32LE(relocations.readUInt32LE(at + 12) * SYMBOL_BYTES + 8);
    values.set(relocations.readUInt32LE(at), symbol + relocations.readInt32LE(at + 16));
  }
  return values;
}

function readEntries(section: (name: string) => Buffer): DebugEntry | undefined {
  const [info, strings] = [section(".debug_info"), section(".debug_str")];
  const root: DebugEntry = { tag: "other", children: [] };
  // A file that declares nothing may have no debug info.
  if (info.length === 0) return root;
  if (info.readUInt16LE(4) !== 4 || info.readUInt32LE(0) + 4 !== info.length) return undefined;
  const abbreviations = readAbbreviations(section(".debug_abbrev"));
  const relocations = readRelocations(section(".rela.debug_info"), section(".symtab"));
  const entries = new Map<number, DebugEntry>();
  const references: [DebugEntry, "type" | "specification", number][] = [];
  const cursor = new Cursor(info, UNIT_HEADER_BYTES);
  for (let parent = root; cursor.at < info.length; ) {
    const start = cursor.at;
    const abbreviation = abbreviations.get(cursor.number());
    if (!abbreviation) {
      parent = parent.parent ?? root;
      continue;
    }
    const entry: DebugEntry = { tag: abbreviation.tag, parent, children: [] };
    for (const [attribute, form] of abbreviation.fields) {
      const place = cursor.at;
      const value = cursor.field(form);
      if (value === null) return undefined;
      if (attribute === undefined || value === undefined) continue;
      if (attribute === "name")
        entry.name =
          form === FORM.stringOffset ? new Cursor(strings, relocations.get(place) ?? Number(value)).text() : `${value}`;
      else if (attribute === "type" || attribute === "specification")
        references.push([entry, attribute, Number(value)]);
      else if (attribute !== "value") entry[attribute] = Number(value);
      else if (entry.tag === "enumerator") entry.value = BigInt(value);
    }
    entries.set(start, entry);
    parent.children.push(entry);
    if (abbreviation.hasChildren) parent = entry;
  }
  for (const [entry, attribute, offset] of references) entry[attribute] = entries.get(offset);
  return root.children[0];
}

/** The entry of an object's translation unit, or nothing if the object is of another format. */
export function readTypeInfo(object: Buffer): DebugEntry | undefined {
  const sections = readSections(object);
  const contentOf = (name: string): Buffer => {
    const section = sections.find((each) => each.name === name);
    return section ? readContent(object, section) : Buffer.alloc(0);
  };
  return sections.length > 0 ? readEntries(contentOf) : undefined;
}
