// Patches a batch: the symbols of its edited units become undefined in a copy of its object, and their code stays there,
// unreachable. planning/patching.ts explains why.
import { closeSync, openSync, writeSync } from "node:fs";
import { isTracked } from "../../language/usage/words.ts";
import { fromBytes } from "../../support/text.ts";
import { BINDING, type ElfSymbol, readSections, readSymbols, type Section } from "../../toolchain/elf.ts";
import type { ActionKind } from "../actions/action.ts";
import { listSome } from "../actions/explain.ts";
import type { ReusedBatch } from "../planning/patching.ts";
import { type CompileContext, editCopy, type ObjectFile, objectPath } from "./context.ts";

interface Changes extends Pick<ReusedBatch, "overridden" | "outdated"> {
  /** The outdated units that the remaining members still use in part, and which names they use. */
  stillReached?: readonly string[];
  isUsed?(name: string): boolean;
}

export const PATCH: ActionKind = { name: "patch", verb: "Patching", isQuiet: true };
export const PATCHED_SUFFIX = ".patched.o";

/**
 * Matches a mangled name up to its first namespace, including the prefixes for thunks, vtables, guard variables and
 * local statics.
 */
const BEFORE_NAMESPACES = /^_Z(?:T[hvc][hvn\d_]*|T[A-Z]|G[VR]|Z)*N[rVKROH]*/;
/** The guard of a dynamic initializer that runs before `main`. The standard library's are harmless to run again. */
const INIT_GUARD = /^_ZGV(?!Z|NSt)/;
/**
 * Sections whose contents have no effect unless something refers to them, unlike `.init_array`, where a dead unit's
 * entries would stay active. The optional suffixes are the compiler's, as in `.text._Z1fv`.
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

/** The parts of a symbol's qualified name, up to the first template arguments. */
function nameOf(symbol: string): string[] {
  let rest = symbol.slice(BEFORE_NAMESPACES.exec(symbol)?.[0].length ?? symbol.length);
  const parts: string[] = [];
  for (let digits = /^\d+/.exec(rest)?.[0]; digits; digits = /^\d+/.exec(rest)?.[0]) {
    const end = digits.length + Number(digits);
    parts.push(fromBytes(rest.slice(digits.length, end)));
    rest = rest.slice(end);
  }
  return parts;
}

/** The innermost of these units that a name lies in. */
function ownerOf(parts: readonly string[], units: ReadonlySet<string>): string | undefined {
  return parts.map((_, index) => parts.slice(0, index + 1).join("::")).findLast((name) => units.has(name));
}

/** Returns false if the symbols show that patching would change the program. */
function undefineSymbols(symbols: readonly ElfSymbol[], changes: Changes, known: Iterable<string>): boolean {
  const [overridden, outdated] = [new Set(changes.overridden), new Set(changes.outdated)];
  const { stillReached = [], isUsed = (): boolean => true } = changes;
  const isDead = (owner: string, parts: readonly string[]): boolean =>
    outdated.has(owner) && (!stillReached.includes(owner) || !parts.every((part) => !isTracked(part) || isUsed(part)));
  const units = new Set([...known, ...overridden, ...outdated]);
  for (const symbol of symbols) {
    const isStrong = symbol.isDefined && symbol.binding === BINDING.global;
    // A template's static member would still be initialized, though only dead code asks for it.
    if (INIT_GUARD.test(symbol.name)) return false;
    if (!isStrong && outdated.size === 0) continue;
    const parts = nameOf(symbol.name);
    const owner = ownerOf(parts, units);
    // The compiler may have resolved calls to a hidden symbol itself, and an `extern "C"` name does not show which unit
    // defines it.
    if (isStrong && (symbol.isHidden || owner === undefined)) return false;
    if (owner === undefined || (isStrong && !overridden.has(owner))) continue;
    // Only dead code refers to what has changed, so such a reference may stay unresolved.
    if (isDead(owner, parts)) symbol.undefine(true);
    else if (isStrong) symbol.undefine(false);
  }
  return true;
}

/** Patches the object at `path` in place, and returns whether that is safe. `known` names every unit. */
export function patchObject(path: string, changes: Changes, known: Iterable<string>): boolean {
  const descriptor = openSync(path, "r+");
  try {
    const table = readSymbols(descriptor);
    if (!table || !readSections(descriptor).every(isHarmless) || !undefineSymbols(table.symbols, changes, known))
      return false;
    writeSync(descriptor, table.bytes, 0, table.bytes.length, table.offset);
    return true;
  } finally {
    closeSync(descriptor);
  }
}

/** Returns the patched copy of a batch's object, or undefined if the batch cannot be patched. */
export async function patchBatch(
  { session, inputs }: CompileContext,
  object: ObjectFile,
  reused: ReusedBatch,
  usedNames: () => Changes["isUsed"],
): Promise<ObjectFile | undefined> {
  const { batch, members, overridden, outdated, stillReached } = reused;
  const [path, title] = [
    objectPath(session, batch.name, PATCHED_SUFFIX),
    `the batch of ${listSome(members.map((each) => each.title))}`,
  ];
  const { outputs, key } = await session.actions.ensure({
    ...{ kind: PATCH, id: batch.name, title },
    key: { "its object": object.hash, "the set of its edited units": [overridden, outdated, stillReached] },
    optionalOutputs: [path],
    hasLargeOutputs: true,
    run() {
      const changes = { ...reused, isUsed: stillReached.length > 0 ? usedNames() : undefined };
      editCopy(session, object.path, path, (copy) => patchObject(copy, changes, inputs.byName.keys()));
      return { value: null };
    },
  });
  return outputs[0] ? { path, hash: key } : undefined;
}
