// Reads an x86-64 ELF object with readelf and objdump. It uses none of lev's own code, whose output it helps to check.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { mustRun } from "../../../scripts/lib/tools.ts";

const SECTION = /^ +\[ *(\d+)\] (\S+) +(\w+) +\w{16} (\w+) (\w+) (\w+) +([A-Za-z]*) +\d+ +(\d+) +(\d+)$/gm;
const SYMBOL = /^ *(\d+): (\w{16}) +(\w+) (\w+) +(\w+) +(\w+) +(\w+) ?(.*)$/gm;
const RELOCATION = /^(\w{16}) +(\w{8})\w{8} R_X86_64_(\w+) .* ([+-]) (\w+)$/gm;
const INSTRUCTION = /^ *(\w+):\t([\da-f ]+)\t(.*)$/gm;

const hex = (digits) => Number.parseInt(digits, 16);

async function output(...command) {
  return (await mustRun(command, { env: { LC_ALL: "C" } })).stdout;
}

function sectionsIn(text, file) {
  const sections = [];
  for (const [, index, name, type, start, length, entrySize, flags, target, alignment] of text.matchAll(SECTION)) {
    const [offset, size] = [hex(start), hex(length)];
    sections[index] = {
      ...{ name, offset, size, flags, alignment, entrySize: hex(entrySize), target: Number(target) },
      bytes: type === "NOBITS" ? Buffer.alloc(size) : file.subarray(offset, offset + size),
      ...{ symbols: [], relocations: [], rows: [] },
    };
  }
  return sections;
}

function symbolsIn(text, sections) {
  return [...text.matchAll(SYMBOL)].map(([, , value, size, type, binding, visibility, index, name]) => {
    const symbol = {
      name,
      type,
      binding,
      visibility,
      address: hex(value),
      size: Number(size),
      section: sections[index],
    };
    if (type !== "SECTION") symbol.section?.symbols.push(symbol);
    return symbol;
  });
}

function addRelocations(text, sections, symbols) {
  const byOffset = new Map(sections.flatMap((each) => (each.name.startsWith(".rela") ? [[each.offset, each]] : [])));
  for (const table of text.split("\nRelocation section ").slice(1)) {
    const [, offset, count] = /at offset (\w+) contains (\d+)/.exec(table);
    const section = sections[byOffset.get(hex(offset)).target];
    if (!section.flags.includes("A") && section.name !== ".debug_line") continue;
    for (const [, at, symbol, type, sign, addend] of table.matchAll(RELOCATION))
      section.relocations.push({ at: hex(at), type, symbol: symbols[hex(symbol)], addend: hex(sign + addend) });
    if (section.relocations.length !== Number(count)) throw new Error(`cannot read the relocations of ${section.name}`);
  }
}

/** The paths in the header of a line table, by their numbers. */
function filesIn(header) {
  const [folders, files] = header
    .split(/The (?:Directory|File Name) Table/)
    .slice(1)
    .map((table) => [...table.matchAll(/^ +(\d+)\t(?:(?:\(udata\)\t)?(\d+)\t)?.*?([^\t\n]*)$/gm)])
    .map((rows) => rows.map(([, number, folder, name]) => [number, folder, name.replace(/^\(.*?\): /, "")]));
  const folderOf = (number) => (number === "0" ? "" : folders.find(([each]) => each === number)[2]);
  return new Map(files.map(([number, folder, name]) => [number, join(folderOf(folder), name)]));
}

/** Runs the line program, and gives each section its rows. Only a relocation tells which section a sequence is for. */
function addRows(text, sections) {
  const [header, program] = text.split("Line Number Statements:");
  if (program === undefined) return;
  const files = filesIn(header);
  const { relocations } = sections.find((each) => each?.name === ".debug_line");
  const starts = new Map(relocations.map((each) => [each.at, each]));
  const initial = { file: "1", line: 1, column: "0", isStatement: "1" };
  let state = { ...initial };
  for (const [, at, step] of program.matchAll(/^ +\[(\w+)\] +(.*)$/gm)) {
    if (step.includes("End of Sequence")) state = { ...initial };
    if (step.includes("set Address")) {
      // The address follows the three bytes of an extended opcode.
      const { symbol, addend } = starts.get(hex(at) + 3);
      Object.assign(state, { section: symbol.section, address: symbol.address + addend });
    }
    state.address += Number(/(?:Address|PC) by (?:constant |fixed size amount )?(\d+)/.exec(step)?.[1] ?? 0);
    state.line += Number(/Line by (-?\d+)/.exec(step)?.[1] ?? 0);
    const [, register, value] = /^Set (column|is_stmt|File Name) to (?:entry )?(\d+)/.exec(step) ?? [];
    if (register) state[{ column: "column", is_stmt: "isStatement", "File Name": "file" }[register]] = value;
    if (!/^(Special|Copy)/.test(step)) continue;
    const { section, address, file, line, column, isStatement } = state;
    section.rows.push({ at: address, place: `${files.get(file)}:${line}:${column}${isStatement === "1" ? "" : "*"}` });
  }
}

/** Returns the sections. Each has its `bytes`, `symbols`, `relocations` and the `rows` of the line table. */
export async function readSections(path) {
  const text = await output("readelf", "--wide", "--sections", "--relocs", "--syms", "--debug-dump=rawline", path);
  const [tables, lines = ""] = text.split("Raw dump of debug contents");
  const [symbolsAt, relocationsAt] = [
    tables.indexOf("\nSymbol table "),
    tables.search(/\n(Relocation|There are no rel)/),
  ];
  const sections = sectionsIn(tables.slice(0, relocationsAt), readFileSync(path));
  if (sections.some(({ name }) => name.startsWith(".gnu.lto_"))) throw new Error(`${path} has no machine code yet`);
  addRelocations(tables.slice(relocationsAt, symbolsAt), sections, symbolsIn(tables.slice(symbolsAt), sections));
  addRows(lines, sections);
  return sections.filter(({ flags, size }) => flags.includes("A") && size > 0);
}

/** Gives each of these sections a list, `relative`, of its instructions that have a relative address as an operand. */
export async function disassemble(path, sections, all) {
  const names = new Set(sections.map(({ name }) => name));
  if (names.size === 0) return;
  const text = await output("objdump", "-dwz", ...[...names].flatMap((name) => ["-j", name]), path);
  const listings = text.split("\nDisassembly of section ").slice(1);
  for (const [index, section] of all.filter(({ name }) => names.has(name)).entries()) {
    section.relative = [];
    for (const [, start, bytes, code] of listings[index].matchAll(INSTRUCTION)) {
      const [, target] = / ([\da-f]+) <.*>$/.exec(code) ?? [];
      if (target === undefined) continue;
      const end = hex(start) + (bytes.trim().length + 1) / 3;
      section.relative.push({ start: hex(start), end, target: hex(target) });
    }
  }
}
