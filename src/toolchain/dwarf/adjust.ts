// Adjusts the line and column numbers in an object's debug info, so that it need not be compiled again when
// declarations move. It accepts only one compilation unit of DWARF 3 to 5 for x86-64 or AArch64, with the sections
// listed here.
import { type ElfFile, readBytes, readContent, readSections, type Section } from "../elf.ts";
import { Relocations } from "../relocations.ts";
import { Cursor, type Splices, Unadjustable } from "./encoding.ts";
import { adjustEntries } from "./entries.ts";
import { adjustLineTable, type PositionMapper, readLineTable, type StringAt } from "./line-table.ts";

const MACHINES = new Set([62, 183]);
const MACHINE_OFFSET = 0x12;
const EXPRESSION_SECTION = /^\.debug_loc(lists)?(\.dwo)?$/;
/** These hold no offset into `.debug_info` without a relocation. The lines in `.debug_macro` are of generated files. */
const KNOWN_SECTION =
  /^\.debug_(abbrev|addr|aranges|frame|gdb_scripts|info|line|line_str|loc|loclists|macinfo|macro|ranges|rnglists|str|str_offsets)(\.dwo)?$/;
const INDEX_SECTION = /^\.debug_(names|(gnu_)?pub(names|types))$/;

/** The new content of each section that changes. */
export type SectionChanges = Map<Section, Buffer>;

class DebugSections {
  readonly all: Section[];
  readonly debug: Section[];

  constructor(readonly file: ElfFile) {
    this.all = readSections(file);
    this.debug = this.all.filter(({ name }) => name.startsWith(".debug_"));
    const isKnown = ({ name }: Section): boolean => KNOWN_SECTION.test(name) || INDEX_SECTION.test(name);
    if (!this.debug.every(isKnown) || !MACHINES.has(readBytes(file, MACHINE_OFFSET, 2).readUInt16LE()))
      throw new Unadjustable();
  }

  only(name: string): Section {
    const [section, ...others] = this.debug.filter((each) => each.name === name);
    if (!section || others.length > 0) throw new Unadjustable();
    return section;
  }

  content(name: string): Buffer {
    return readContent(this.file, this.only(name));
  }

  relocationsOf(section: Section): Relocations {
    const relocations = Relocations.read(this.file, this.all, section);
    if (!relocations) throw new Unadjustable();
    return relocations;
  }

  expressions(): Buffer[] {
    return this.debug.filter(({ name }) => EXPRESSION_SECTION.test(name)).map((each) => readContent(this.file, each));
  }
}

function lineStrings(sections: DebugSections, lines: Section): StringAt {
  const targets = sections.relocationsOf(lines).targets();
  let strings: Buffer | undefined;
  return (offset) => {
    strings ??= sections.content(".debug_line_str");
    if (!targets.has(offset)) throw new Unadjustable();
    return new Cursor(strings, targets.get(offset)).string();
  };
}

/** Moves the relocations that lie in a spliced section, and those that point into one. */
function moveRelocations(sections: DebugSections, spliced: ReadonlyMap<Section, Splices>): SectionChanges {
  const changes: SectionChanges = new Map();
  const info = sections.only(".debug_info");
  const entries = spliced.get(info);
  for (const section of entries ? sections.debug : spliced.keys()) {
    const relocations = sections.relocationsOf(section);
    const own = spliced.get(section);
    for (let index = 0; index < relocations.length; index++) {
      if (own) relocations.setOffset(index, own.moved(relocations.offset(index)));
      if (entries && relocations.targetSection(index) === info.index)
        relocations.setTarget(index, entries.moved(relocations.target(index)));
    }
    if (relocations.table) changes.set(relocations.table, relocations.bytes);
  }
  return changes;
}

/**
 * Calls `mapperFor` for each source file that the object names. `splitFile` is its `.dwo` file, which is only checked
 * and never changed. Throws `Unadjustable` if a position has moved and cannot be adjusted.
 */
export function adjustDebugInfo(
  object: ElfFile,
  splitFile: ElfFile | undefined,
  mapperFor: (path: string) => PositionMapper | undefined,
): SectionChanges {
  const sections = new DebugSections(object);
  const [lines, info] = [sections.only(".debug_line"), sections.only(".debug_info")];
  const table = readLineTable(readContent(object, lines), lineStrings(sections, lines));
  const mappers = table.files.map(mapperFor);
  const changes: SectionChanges = new Map();
  if (!mappers.some(Boolean)) return changes;

  if (splitFile !== undefined) {
    const split = new DebugSections(splitFile);
    // A debugger takes a function's line from its definition, so a caller's copy of the prototype may stay as it is.
    const checks = mappers.map(
      (move): PositionMapper | undefined => move && ((at, use) => (use === "prototype" ? at : move(at, use))),
    );
    const { splices } = adjustEntries(split.content(".debug_info.dwo"), split.content(".debug_abbrev.dwo"), [], checks);
    if (!splices.isEmpty) throw new Unadjustable();
  }
  const rows = adjustLineTable(table, mappers);
  if (!rows.isEmpty) changes.set(lines, rows.apply());
  const entries = adjustEntries(
    readContent(object, info),
    sections.content(".debug_abbrev"),
    sections.expressions(),
    mappers,
  );
  if (!entries.splices.isEmpty) changes.set(info, entries.info);
  if (entries.abbreviations) changes.set(sections.only(".debug_abbrev"), entries.abbreviations);
  if (entries.splices.movesOffsets && sections.debug.some(({ name }) => INDEX_SECTION.test(name)))
    throw new Unadjustable();
  const spliced = new Map<Section, Splices>();
  if (rows.movesOffsets) spliced.set(lines, rows);
  if (entries.splices.movesOffsets) spliced.set(info, entries.splices);
  return new Map([...changes, ...moveRelocations(sections, spliced)]);
}
