// Adjusts the positions in `.debug_info`: where each entity is declared, and where each inlined function is called. A
// number that no longer fits its form gets a wider one. That moves all later entries, so references to them change too.
import type { Position } from "../../language/emit/position-map.ts";
import { firstNotBefore } from "../../support/search.ts";
import { type Abbreviation, Abbreviations, type Attribute } from "./abbreviations.ts";
import { Cursor, FORM, leb128, Splices, Unadjustable } from "./encoding.ts";
import type { PositionMapper, Use } from "./line-table.ts";

const DECLARED = { file: 0x3a, line: 0x3b, column: 0x39 } as const;
const CALLED = { file: 0x58, line: 0x59, column: 0x57 } as const;
/** `abstract_origin` and `specification`. An entry takes the attributes that it lacks from the one that they name. */
const ORIGINS: readonly number[] = [0x31, 0x47];
const LOCATION = 0x02;
const IS_DECLARATION = 0x3c;
const FUNCTION_TAG = 0x2e;
const POSITIONS = new Set<number>([...Object.values(DECLARED), ...Object.values(CALLED)]);
/** `imported_module` and `namespace`. */
const NAMESPACE_TAGS = new Set([0x3a, 0x39]);
/** `formal_parameter`, `variable` and `dwarf_procedure`. */
const OPERAND_TAGS = new Set([0x05, 0x34, 0x36]);
/** `DW_OP_call4` and `DW_OP_GNU_parameter_ref`, which are followed by the offset of such an entry. */
const REFERRING_OPERATIONS = [0x99, 0xfa];
const REFERENCE_BYTES = 5;
const BLOCK_FORMS = new Set<number>([FORM.exprloc, FORM.block, FORM.block1, FORM.block2, FORM.block4]);
/** Skeleton units and split units have an identifier in their header. */
const UNIT_ID_BYTES: Readonly<Record<number, number>> = { 1: 0, 4: 8, 5: 8 };
const CONSTANT_BYTES: Readonly<Record<number, number>> = { [FORM.data1]: 1, [FORM.data2]: 2, [FORM.data4]: 4 };
const MAX_ORIGIN_DEPTH = 8;

interface Field {
  attribute: Attribute;
  start: number;
  end: number;
  value: number;
}

interface Entry {
  start: number;
  codeEnd: number;
  abbreviation: Abbreviation;
  /** Its positions and its origin, by the attributes' names. */
  fields: Map<number, Field>;
}

export interface AdjustedEntries {
  splices: Splices;
  info: Buffer;
  abbreviations?: Buffer;
}

function littleEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, index) => (value >>> (8 * index)) & 0xff);
}

function useOf({ tag, attributes }: Abbreviation): Use {
  if (attributes.some(({ name }) => name === LOCATION)) return "code";
  if (tag === FUNCTION_TAG && attributes.some(({ name }) => name === IS_DECLARATION)) return "prototype";
  return NAMESPACE_TAGS.has(tag) ? "namespace" : "declaration";
}

function skipUnitHeader(cursor: Cursor): void {
  const version = cursor.unitVersion();
  const idBytes = version >= 5 ? UNIT_ID_BYTES[cursor.fixed(1)] : 0;
  if (version < 5) cursor.skip(4);
  if (idBytes === undefined || cursor.fixed(1) !== 8) throw new Unadjustable();
  if (version >= 5) cursor.skip(4 + idBytes);
}

class EntryAdjuster {
  private readonly splices: Splices;
  /** Where the unit has references to its own entries. */
  private readonly references: number[] = [];
  /** The offsets of the entries that an expression may name, in order. */
  private readonly operands: number[] = [];
  /** The start and the end of each expression that is long enough to refer to an entry. */
  private readonly blocks: [number, number][] = [];
  /** By abbreviation: whether an entry has part of a position, and may take the rest from its origin. */
  private readonly mayInherit: boolean[] = [];

  constructor(
    private readonly info: Buffer,
    private readonly abbreviations: Abbreviations,
    private readonly mappers: readonly (PositionMapper | undefined)[],
  ) {
    this.splices = new Splices(info);
  }

  /** `expressions` are the other sections that hold DWARF expressions. */
  run(expressions: readonly Buffer[]): AdjustedEntries {
    const { info, splices } = this;
    const cursor = new Cursor(info);
    skipUnitHeader(cursor);
    while (cursor.at < info.length) this.visit(cursor);
    const adjusted = splices.apply();
    if (splices.movesOffsets) {
      const own = this.blocks.map(([start, end]) => info.subarray(start, end));
      if ([...own, ...expressions].some((bytes) => this.mayReferToMovedEntry(bytes))) throw new Unadjustable();
      for (const at of this.references) adjusted.writeUInt32LE(splices.moved(info.readUInt32LE(at)), splices.moved(at));
    }
    return { splices, info: adjusted, abbreviations: this.abbreviations.extended() };
  }

  /**
   * DWARF expressions are not parsed, so any bytes that look like a reference to an entry count as one. The other
   * operations that refer to entries have a relocation, or name base types, which come first and so never move.
   */
  private mayReferToMovedEntry(bytes: Buffer): boolean {
    return REFERRING_OPERATIONS.some((operation) => {
      const last = bytes.length - REFERENCE_BYTES;
      for (let at = bytes.indexOf(operation); at >= 0 && at <= last; at = bytes.indexOf(operation, at + 1)) {
        const target = bytes.readUInt32LE(at + 1);
        const isOperand = this.operands[firstNotBefore(this.operands, (each) => each < target)] === target;
        if (isOperand && this.splices.moved(target) !== target) return true;
      }
      return false;
    });
  }

  /** Passes over an entry, and reads it in full only if it may have a position in a file that has changed. */
  private visit(cursor: Cursor): void {
    const start = cursor.at;
    const code = cursor.leb128();
    if (code === 0) return;
    const { tag, attributes } = this.abbreviations.get(code);
    if (OPERAND_TAGS.has(tag)) this.operands.push(start);
    let isInChangedFile = false;
    for (const { name, form, constant } of attributes) {
      if (form === FORM.ref4) this.references.push(cursor.at);
      if (BLOCK_FORMS.has(form)) this.readBlock(cursor, form);
      else if (name !== DECLARED.file && name !== CALLED.file) cursor.skipForm(form);
      else if (this.mappers[constant ?? cursor.number(form)]) isInChangedFile = true;
    }
    this.mayInherit[code] ??=
      attributes.some(({ name }) => POSITIONS.has(name)) && attributes.some(({ name }) => ORIGINS.includes(name));
    if (isInChangedFile || this.mayInherit[code]) this.adjust(this.read(start));
  }

  private readBlock(cursor: Cursor, form: number): void {
    const length = cursor.blockLength(form) ?? 0;
    if (length >= REFERENCE_BYTES) this.blocks.push([cursor.at, cursor.at + length]);
    cursor.skip(length);
  }

  private read(start: number): Entry {
    const cursor = new Cursor(this.info, start);
    const abbreviation = this.abbreviations.get(cursor.leb128());
    const entry: Entry = { start, codeEnd: cursor.at, abbreviation, fields: new Map() };
    for (const attribute of abbreviation.attributes) {
      const { name, form, constant } = attribute;
      if (POSITIONS.has(name) || ORIGINS.includes(name)) {
        const [at, value] = [cursor.at, constant ?? cursor.number(form)];
        entry.fields.set(name, { attribute, start: at, end: cursor.at, value });
      } else {
        cursor.skipForm(form);
      }
    }
    return entry;
  }

  /** The entry, or else the nearest of its origins, that has an attribute. */
  private holderOf(entry: Entry, name: number, depth = 0): Entry | undefined {
    if (entry.fields.has(name)) return entry;
    if (depth > MAX_ORIGIN_DEPTH) throw new Unadjustable();
    const origin = ORIGINS.map((each) => entry.fields.get(each)).find(Boolean);
    return origin && this.holderOf(this.read(origin.value), name, depth + 1);
  }

  private moved(entry: Entry, names: typeof DECLARED | typeof CALLED): Position {
    const valueIn = (name: number): number | undefined => this.holderOf(entry, name)?.fields.get(name)?.value;
    const position = { line: valueIn(names.line) ?? 0, column: valueIn(names.column) ?? 0 };
    const use = names === CALLED ? "code" : useOf(entry.abbreviation);
    return (position.line > 0 && this.mappers[valueIn(names.file) ?? -1]?.(position, use)) || position;
  }

  private adjust(entry: Entry): void {
    const wanted = new Map<number, number>();
    for (const names of [DECLARED, CALLED]) {
      if (!Object.values(names).some((name) => entry.fields.has(name))) continue;
      const { line, column } = this.moved(entry, names);
      // A definition with its declaration's line number, even in another file, inherits it and has no field to adjust.
      const holder = this.holderOf(entry, names.line) ?? entry;
      const inherited = holder === entry ? line : this.moved(holder, names).line;
      if (line !== 0 && inherited !== 0 && inherited !== line) throw new Unadjustable();
      wanted.set(names.line, line).set(names.column, column);
    }
    const changes = [...entry.fields].flatMap(([name, field]) => {
      const value = wanted.get(name) ?? field.value;
      const size = CONSTANT_BYTES[field.attribute.form] ?? 0;
      return value === field.value ? [] : { field, value, size: size > 0 && value < 256 ** size ? size : undefined };
    });
    const widened = changes.flatMap(({ field, size }) => (size ? [] : field.attribute));
    if (widened.length > 0)
      this.splices.replace(entry.start, entry.codeEnd, leb128(this.abbreviations.widen(entry.abbreviation, widened)));
    for (const { field, value, size = 4 } of changes)
      this.splices.replace(field.start, field.end, littleEndian(value, size));
  }
}

/** `mappers` is indexed by file number, and has an item for each file whose positions may change. */
export function adjustEntries(
  info: Buffer,
  abbreviations: Buffer,
  expressions: readonly Buffer[],
  mappers: readonly (PositionMapper | undefined)[],
): AdjustedEntries {
  return new EntryAdjuster(info, new Abbreviations(abbreviations), mappers).run(expressions);
}
