// Cuts an object into pieces that do not depend on where the compiler put them: functions, variables, and unnamed data
// such as strings, jump tables and exception tables. Each address in a piece becomes a link to a symbol or a piece.
import { disassemble, readSections } from "./binutils.ts";

/** The contents of these matter only where a symbol names them or something refers to them. */
const ORDINARY_SECTION = /^\.(text|t?data|t?bss|rodata|gcc_except_table|eh_frame)\b/;
const IS_RELATIVE = /^(PC32|PLT32|(REX_)?GOTPCRELX?|TLSGD|TLSLD|GOTTPOFF)$/;

const isCode = (section) => section.flags.includes("X");
const isLocal = (symbol) => symbol.binding === "LOCAL";

/** The number of leading items that pass a test which only leading items pass. */
function countLeading(items, passes) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function lastAtOrBefore(items, address) {
  return items[countLeading(items, ({ start }) => start <= address) - 1];
}

function within(items, { start, end }) {
  const [from, to] = [start, end].map((limit) => countLeading(items, ({ at }) => at < limit));
  return items.slice(from, to);
}

/** Most sections hold one inline function that refers only to global symbols, and their bytes say all. */
function needsDisassembly(section) {
  const starts = new Set(section.symbols.map(({ address }) => address));
  const hasLocalTarget = section.relocations.some(({ symbol }) => isLocal(symbol));
  return isCode(section) && (starts.size > 1 || hasLocalTarget || section.name === ".text");
}

function namedPieces(section) {
  const sized = section.symbols.filter(({ size }) => size > 0);
  return [...Map.groupBy(sized, ({ address }) => address)]
    .map(([start, symbols]) => ({ section, start, end: start + symbols[0].size, symbols }))
    .sort((left, right) => left.start - right.start);
}

/** A link to a global symbol has its `name`. Any other has the `section` and the `address` that it leads to. */
function linkOf(section, { at, type, symbol, addend }) {
  const width = /64$/.test(type) ? 8 : 4;
  if (!isLocal(symbol)) {
    const mayBeNull = !symbol.section && symbol.binding === "WEAK";
    return { at, width, type, name: mayBeNull ? `${symbol.name} (weak)` : symbol.name, addend };
  }
  // The processor adds such an operand to the address of the next instruction.
  const bias = isCode(section) && IS_RELATIVE.test(type) ? lastAtOrBefore(section.relative, at).end - at : 0;
  return { at, width, type, section: symbol.section, address: symbol.address + addend + bias };
}

/** The assembler resolves an address in the same section itself, and leaves no relocation for it. */
function resolvedLinks(section) {
  return (section.relative ?? []).flatMap((instruction) => {
    const { start, end, target } = instruction;
    const own = lastAtOrBefore(section.pieces, start);
    if (!own || (target >= own.start && target < own.end) || within(section.relocations, instruction).length > 0)
      return [];
    const width = end - start === 2 ? 1 : 4;
    return { at: end - width, width, type: "PC32", section, address: target };
  });
}

/** Makes a piece of the unnamed data at each of these addresses. It reaches to the next piece. */
function addUnnamedPieces(section, addresses) {
  const named = section.pieces;
  const isUnnamed = (address) => !(address < lastAtOrBefore(named, address)?.end);
  const unnamed = [...new Set(addresses)].filter(isUnnamed).map((start) => ({ section, start, symbols: [] }));
  section.pieces = [...named, ...unnamed].sort((left, right) => left.start - right.start);
  for (const [index, piece] of section.pieces.entries()) {
    if (piece.end !== undefined) continue;
    const { flags, entrySize, bytes, size } = section;
    if (flags.includes("S") && entrySize === 1) piece.end = bytes.indexOf(0, piece.start) + 1;
    else piece.end = section.pieces[index + 1]?.start ?? size;
  }
}

/** The entries of a jump table are relative to the table's start, and not to themselves. */
function rebaseTables(section) {
  for (const link of section.links)
    if (link.section && link.type === "PC32")
      link.address -= link.at - (lastAtOrBefore(section.pieces, link.at)?.start ?? link.at);
}

/** Gives each function its `frame`, the record that unwinds it, which leads to its exception table. */
function addFrames(section) {
  const records = new Map();
  for (let start = 0; start < section.size; start += 4 + section.bytes.readUInt32LE(start)) {
    const record = { section, start: start + 8, end: start + 4 + section.bytes.readUInt32LE(start), symbols: [] };
    records.set(start, record);
    const distanceToCommonPart = section.bytes.readUInt32LE(start + 4);
    if (distanceToCommonPart === 0) continue;
    record.frame = records.get(start + 4 - distanceToCommonPart);
    const [{ symbol, addend }] = within(section.relocations, record);
    const owner = symbol.section?.pieces && lastAtOrBefore(symbol.section.pieces, symbol.address + addend);
    if (owner?.start === symbol.address + addend) owner.frame = record;
  }
}

function addUnnamedTargets(sections, wanted) {
  const links = sections.flatMap(({ links }) => links.filter((link) => link.section?.pieces && wanted(link)));
  for (const [section, own] of Map.groupBy(links, (link) => link.section))
    addUnnamedPieces(
      section,
      own.map(({ address }) => address),
    );
}

/** Returns the pieces with a name. A section such as `.init_array`, which acts with no reference to it, is one piece. */
export async function readPieces(path) {
  const sections = await readSections(path);
  await disassemble(path, sections.filter(needsDisassembly), sections);
  const byPlace = (left, right) => left.at - right.at;
  for (const section of sections) {
    section.relocations.sort(byPlace);
    section.rows.sort(byPlace);
    section.pieces = namedPieces(section);
    const links = section.relocations.map((each) => linkOf(section, each));
    section.links = [...links, ...resolvedLinks(section)].sort(byPlace);
  }
  const tables = sections.filter(({ name }) => name.startsWith(".rodata"));
  const entries = new Set(tables.flatMap(({ links }) => links.filter(({ type }) => type === "PC32")));
  addUnnamedTargets(sections, (link) => !entries.has(link));
  tables.forEach(rebaseTables);
  addUnnamedTargets(sections, (link) => entries.has(link));
  sections.filter(({ name }) => name === ".eh_frame").forEach(addFrames);
  return sections.flatMap((section) => {
    const named = section.pieces.filter(({ symbols }) => symbols.length > 0);
    const symbols = [{ name: section.name, binding: "SECTION" }];
    return ORDINARY_SECTION.test(section.name) ? named : [...named, { section, start: 0, end: section.size, symbols }];
  });
}

/** A piece's bytes with its addresses zeroed, its links and its rows of the line table, all relative to its start. */
export function contentOf(piece) {
  const { section, start, end, symbols } = piece;
  const bytes = Buffer.from(section.bytes.subarray(start, end));
  const links = within(section.links, piece).map(({ at, width, type, name, addend, section, address }) => {
    bytes.fill(0, at - start, Math.min(at - start + width, bytes.length));
    const target = section?.pieces && lastAtOrBefore(section.pieces, address);
    return { at: at - start, type, name, target, offset: target ? address - target.start : addend };
  });
  const rows = within(section.rows, piece).map(({ at, place }) => `${place} at +${at - start}`);
  // Unnamed data is followed by the padding of the next piece.
  const length = symbols.length > 0 ? bytes.length : bytes.findLastIndex((byte) => byte !== 0) + 1;
  return { bytes: bytes.subarray(0, length), links, rows };
}
