// Switches units off in a batch's object, by turning their symbols into references. Their code stays, unreachable.
import { closeSync, constants, copyFileSync, openSync, renameSync, writeSync } from "node:fs";
import { fromBytes } from "../../support/text.ts";
import { BINDING, type ElfSymbol, readSections, readSymbols, type Section } from "../../toolchain/elf.ts";
import type { Overlay } from "../planning/overlay.ts";

/** Up to the first namespace of a mangled name, past what marks thunks, virtual tables, guards and local statics. */
const BEFORE_NAMESPACES = /^_Z(?:T[hvc][hvn\d_]*|T[A-Z]|G[VR]|Z)*N[rVKROH]*/;
/** The guard of a variable that starts before `main`. The standard library's are harmless to run again. */
const STARTS_VARIABLE = /^_ZGV(?!Z|NSt)/;
/**
 * Sections whose contents count only when a symbol leads to them. The linker collects any other kind whole, so a dead
 * unit's entries would stay in the program. A suffix is one that the compiler makes up, as for a template instance.
 */
const HARMLESS_SECTION = new RegExp(
  `^(\\.rela?)?\\.(${[
    "(text|t?data|t?bss|rodata|gcc_except_table)(\\.(rel|ro|local|unlikely|str\\d+\\.\\d+|cst\\d+))*(\\.(_Z|_GLOBAL__sub_I|DW\\.ref\\.).*)?",
    "z?debug_\\w+|eh_frame|sframe|group|comment|note\\.(GNU-stack|gnu\\.property)|(sym|str|shstr)tab|symtab_shndx",
  ].join("|")})$`,
);
const POINTER_BYTES = 8;

function isHarmless({ name, size }: Section): boolean {
  // Units with dynamic initializers are never patched, so a single entry is the standard library's, as for <iostream>.
  if (name === ".init_array") return size <= POINTER_BYTES;
  return name === "" || name === ".rela.init_array" || HARMLESS_SECTION.test(name);
}

/** The innermost of these units that a symbol lies in. */
function ownerOf(symbol: string, units: ReadonlySet<string>): string | undefined {
  let rest = symbol.slice(BEFORE_NAMESPACES.exec(symbol)?.[0].length ?? symbol.length);
  let [name, owner]: (string | undefined)[] = [];
  for (let digits = /^\d+/.exec(rest)?.[0]; digits; digits = /^\d+/.exec(rest)?.[0]) {
    const end = digits.length + Number(digits);
    name = (name ? `${name}::` : "") + fromBytes(rest.slice(digits.length, end));
    if (units.has(name)) owner = name;
    rest = rest.slice(end);
  }
  return owner;
}

/** Returns false if the symbols show that switching off would not be clean. */
function switchOff(symbols: readonly ElfSymbol[], overlay: Overlay, known: ReadonlySet<string>): boolean {
  const [displaced, outdated] = [new Set(overlay.displaced), new Set(overlay.outdated)];
  const units = new Set([...known, ...displaced, ...outdated]);
  for (const symbol of symbols) {
    const isStrong = symbol.isDefined && symbol.binding === BINDING.global;
    // A template's static member would still start, though only dead code asks for it.
    if (STARTS_VARIABLE.test(symbol.name)) return false;
    if (!isStrong && outdated.size === 0) continue;
    const owner = ownerOf(symbol.name, units);
    // The compiler may have bound calls to a hidden symbol itself, and a C name does not say whose it is.
    if (isStrong && (symbol.isHidden || owner === undefined)) return false;
    // Only dead code refers to an outdated unit, so such a reference may stay unresolved.
    if (owner !== undefined && outdated.has(owner)) symbol.undefine(true);
    else if (isStrong && owner !== undefined && displaced.has(owner)) symbol.undefine(false);
  }
  return true;
}

/** Writes `output` by way of `draft`, and returns whether the batch could be patched. `known` names every unit. */
export function patchBatch(
  batch: string,
  draft: string,
  output: string,
  overlay: Overlay,
  known: ReadonlySet<string>,
): boolean {
  copyFileSync(batch, draft, constants.COPYFILE_FICLONE);
  const descriptor = openSync(draft, "r+");
  try {
    const table = readSymbols(descriptor);
    if (!table || !readSections(descriptor).every(isHarmless) || !switchOff(table.symbols, overlay, known))
      return false;
    writeSync(descriptor, table.bytes, 0, table.bytes.length, table.offset);
  } finally {
    closeSync(descriptor);
  }
  renameSync(draft, output);
  return true;
}
