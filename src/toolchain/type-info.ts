// Reads the types and declarations in an object's debug info. It reads only what `typeInfoFlags` asks for: DWARF 4, in
// a 64-bit little-endian ELF object.
import type { Compiler } from "./compiler.ts";
import { Abbreviations } from "./dwarf/abbreviations.ts";
import { Cursor, FORM, Unadjustable } from "./dwarf/encoding.ts";
import { readContent, readSections, type Section } from "./elf.ts";
import { Relocations } from "./relocations.ts";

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

/** Addresses, flags, offsets and references are read like the constant of the same size. */
const CONSTANT_FORMS: Readonly<Record<number, number>> = {
  [FORM.addr]: FORM.data8,
  [FORM.strp]: FORM.data4,
  12: FORM.data1, // flag
  16: FORM.data4, // ref_addr
  17: FORM.data1, // ref1
  18: FORM.data2, // ref2
  20: FORM.data8, // ref8
  21: FORM.udata, // ref_udata
  23: FORM.data4, // sec_offset
  32: FORM.data8, // ref_sig8
};
const DW_OP_CONSTU = 0x10;
const UNIT_HEADER_BYTES = 11;
/** A JavaScript number holds the 49 bits of this many LEB128 bytes exactly. */
const MAX_EXACT_LEB128_BYTES = 7;

/** Flags for complete debug info that `readTypeInfo` can read. They override any conflicting flags of the user's. */
export function typeInfoFlags({ family }: Compiler): string[] {
  return [
    ...["-g", "-gdwarf-4", "-gno-split-dwarf", "-fno-debug-types-section", "-fno-lto"],
    family === "clang" ? "-fstandalone-debug" : "-femit-class-debug-always",
  ];
}

/** Unlike `Cursor.leb128`, this keeps all 64 bits of an enumerator's value. */
function readExactLeb128(cursor: Cursor, isSigned: boolean): number | bigint {
  const [start, rounded] = [cursor.at, cursor.leb128(isSigned)];
  if (cursor.at - start <= MAX_EXACT_LEB128_BYTES) return rounded;
  const bytes = cursor.bytes.subarray(start, cursor.at);
  const value = bytes.reduceRight((high, byte) => (high << 7n) | BigInt(byte & 0x7f), 0n);
  return isSigned ? BigInt.asIntN(7 * bytes.length, value) : value;
}

/** An expression has a value only if it is a single constant, as the vtable slot of a virtual function is. */
function readValue(cursor: Cursor, form: number): number | bigint | string | undefined {
  if (form === FORM.flagPresent) return 1;
  if (form === FORM.string) return cursor.string();
  if (form === FORM.sdata || form === FORM.udata) return readExactLeb128(cursor, form === FORM.sdata);
  if (form === FORM.data8) return BigInt.asIntN(64, BigInt(cursor.fixed(4)) | (BigInt(cursor.fixed(4)) << 32n));
  const length = cursor.blockLength(form);
  if (length === undefined) return cursor.number(form);
  const end = cursor.at + length;
  const value = length > 1 && length < 5 && cursor.fixed(1) === DW_OP_CONSTU ? cursor.leb128() : undefined;
  cursor.at = end;
  return value;
}

function readEntries(object: Buffer, sections: readonly Section[]): DebugEntry | undefined {
  const contentOf = (name: string): Buffer => {
    const section = sections.find((each) => each.name === name);
    return section ? readContent(object, section) : Buffer.alloc(0);
  };
  const [info, strings] = [contentOf(".debug_info"), contentOf(".debug_str")];
  const infoSection = sections.find(({ name }) => name === ".debug_info");
  const root: DebugEntry = { tag: "other", children: [] };
  // A file that declares nothing may have no debug info.
  if (!infoSection || info.length === 0) return root;
  if (new Cursor(info).unitVersion() !== 4) return undefined;
  const abbreviations = new Abbreviations(contentOf(".debug_abbrev"));
  // In an object that is not linked yet, the offsets of names are in the relocations.
  const nameOffsets = Relocations.read(object, sections, infoSection)?.targets();
  const entries = new Map<number, DebugEntry>();
  const references: [DebugEntry, "type" | "specification", number][] = [];
  const cursor = new Cursor(info, UNIT_HEADER_BYTES);
  for (let parent = root; cursor.at < info.length; ) {
    const [start, code] = [cursor.at, cursor.leb128()];
    if (code === 0) {
      parent = parent.parent ?? root;
      continue;
    }
    const { tag, hasChildren, attributes } = abbreviations.get(code);
    const entry: DebugEntry = { tag: TAGS[tag as keyof typeof TAGS] ?? "other", parent, children: [] };
    for (const { name, form } of attributes) {
      const attribute: Attribute | undefined = ATTRIBUTES[name as keyof typeof ATTRIBUTES];
      const at = cursor.at;
      const value = readValue(cursor, CONSTANT_FORMS[form] ?? form);
      if (attribute === undefined || value === undefined) continue;
      if (attribute === "name")
        entry.name =
          form === FORM.strp ? new Cursor(strings, nameOffsets?.get(at) ?? Number(value)).string() : `${value}`;
      else if (attribute === "type" || attribute === "specification")
        references.push([entry, attribute, Number(value)]);
      else if (attribute !== "value") entry[attribute] = Number(value);
      else if (entry.tag === "enumerator") entry.value = BigInt(value);
    }
    entries.set(start, entry);
    parent.children.push(entry);
    if (hasChildren) parent = entry;
  }
  for (const [entry, attribute, offset] of references) entry[attribute] = entries.get(offset);
  return root.children[0];
}

/** The entry of an object's translation unit, or undefined if the object or its debug info is in another format. */
export function readTypeInfo(object: Buffer): DebugEntry | undefined {
  const sections = readSections(object);
  try {
    return sections.length > 0 ? readEntries(object, sections) : undefined;
  } catch (thrown) {
    if (thrown instanceof Unadjustable) return undefined;
    throw thrown;
  }
}
