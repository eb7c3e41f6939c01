// Reads and adjusts `.debug_line`, a program whose instructions add rows of address, file, line and column. Every
// original instruction stays as it is. New ones are inserted that correct the line and the column before a row is
// added.
import { posix } from "node:path";
import type { Position } from "../../language/emit/position-map.ts";
import { Cursor, FORM, leb128, Splices, Unadjustable } from "./encoding.ts";

/** What a position belongs to. A variable with storage counts as code, and a function without a body is a prototype. */
export type Use = "code" | "prototype" | "namespace" | "declaration";

/** Maps an old position in one source file to its new one. */
export type PositionMapper = (position: Position, use: Use) => Position;

export interface LineTable {
  bytes: Buffer;
  /** Indexed by file number. A relative path starts from the folder that the compiler ran in. */
  files: string[];
  programStart: number;
  lineBase: number;
  lineRange: number;
  /** For each standard opcode, from 1 on. */
  operandCounts: Buffer;
}

const OPCODE = { extended: 0, copy: 1, advanceLine: 3, setFile: 4, setColumn: 5, fixedAdvancePc: 9 } as const;
const EXTENDED = { endSequence: 1, defineFile: 3 } as const;
const CONTENT = { path: 1, directory: 2 } as const;

interface Entry {
  path: string;
  directory: number;
}

/** Gives the string in `.debug_line_str` that the field at an offset refers to. */
export type StringAt = (offset: number) => string;

function readEntries(cursor: Cursor, stringAt: StringAt): Entry[] {
  const format = Array.from({ length: cursor.fixed(1) }, () => ({ content: cursor.leb128(), form: cursor.leb128() }));
  return Array.from({ length: cursor.leb128() }, () => {
    const entry = { path: "", directory: 0 };
    for (const { content, form } of format) {
      if (content === CONTENT.directory) entry.directory = cursor.number(form);
      else if (content !== CONTENT.path) cursor.skipForm(form);
      else if (form === FORM.string) entry.path = cursor.string();
      else if (form !== FORM.lineStrp) throw new Unadjustable();
      else {
        entry.path = stringAt(cursor.at);
        cursor.skipForm(form);
      }
    }
    return entry;
  });
}

/** Before DWARF 5, the lists end with an empty name, and leave out their first entry. */
function readOldEntries(cursor: Cursor, areFiles: boolean): Entry[] {
  const entries = [{ path: "", directory: 0 }];
  for (let path = cursor.string(); path !== ""; path = cursor.string()) {
    const [directory = 0] = areFiles ? [cursor.leb128(), cursor.leb128(), cursor.leb128()] : [];
    entries.push({ path, directory });
  }
  return entries;
}

export function readLineTable(bytes: Buffer, stringAt: StringAt): LineTable {
  const cursor = new Cursor(bytes);
  const version = cursor.unitVersion();
  cursor.skip(version >= 5 ? 2 : 0);
  const programStart = cursor.fixed(4) + cursor.at;
  cursor.skip(version >= 4 ? 3 : 2);
  const [lineBase, lineRange, opcodeBase] = [(cursor.fixed(1) << 24) >> 24, cursor.fixed(1), cursor.fixed(1)];
  const operandCounts = bytes.subarray(cursor.at, cursor.at + opcodeBase - 1);
  cursor.skip(operandCounts.length);
  const [folders = [], entries = []] = [false, true].map((areFiles) =>
    version >= 5 ? readEntries(cursor, stringAt) : readOldEntries(cursor, areFiles),
  );
  const files = entries.map(({ path, directory }) =>
    posix.join(directory === 0 || path.startsWith("/") ? "" : (folders[directory]?.path ?? ""), path),
  );
  return { bytes, files, programStart, lineBase, lineRange, operandCounts };
}

/** `mappers` is indexed by file number, and has an item for each file whose positions may change. */
export function adjustLineTable(table: LineTable, mappers: readonly (PositionMapper | undefined)[]): Splices {
  const { bytes, lineBase, lineRange, operandCounts } = table;
  const [cursor, splices] = [new Cursor(bytes, table.programStart), new Splices(bytes)];
  // The registers of the original program, and how the insertions so far have changed the line and the column.
  const initial = { file: 1, line: 1, column: 0, addedLines: 0, adjustedColumn: 0 };
  let state = { ...initial };

  function addRow(start: number): void {
    const { file, line, column } = state;
    const wanted =
      line === 0 ? { line, column: state.adjustedColumn } : (mappers[file]?.({ line, column }, "code") ?? state);
    const correction = wanted.line - line - state.addedLines;
    if (correction !== 0) splices.replace(start, start, [OPCODE.advanceLine, ...leb128(correction, true)]);
    if (wanted.column !== state.adjustedColumn)
      splices.replace(start, start, [OPCODE.setColumn, ...leb128(wanted.column)]);
    state.addedLines += correction;
    state.adjustedColumn = wanted.column;
  }

  while (cursor.at < bytes.length) {
    const start = cursor.at;
    const opcode = cursor.fixed(1);
    if (opcode > operandCounts.length) {
      state.line += lineBase + ((opcode - operandCounts.length - 1) % lineRange);
      addRow(start);
    } else if (opcode === OPCODE.extended) {
      const [length, extended] = [cursor.leb128(), cursor.fixed(1)];
      cursor.skip(length - 1);
      if (extended === EXTENDED.defineFile) throw new Unadjustable();
      if (extended === EXTENDED.endSequence) state = { ...initial };
    } else if (opcode === OPCODE.copy) addRow(start);
    else if (opcode === OPCODE.advanceLine) state.line += cursor.leb128(true);
    else if (opcode === OPCODE.setFile) state.file = cursor.leb128();
    else if (opcode === OPCODE.setColumn) state.column = state.adjustedColumn = cursor.leb128();
    else if (opcode === OPCODE.fixedAdvancePc) cursor.skip(2);
    else for (let left = operandCounts[opcode - 1] ?? 0; left > 0; left--) cursor.leb128();
  }
  return splices;
}
