// Patches a batch: the symbols of its edited units become undefined in a copy of its object, and their code stays there,
// unreachable. planning/patching.ts explains why.
import { writeSync } from "node:fs";
import { isTracked } from "../../language/usage/words.ts";
import { present } from "../../support/diagnostic.ts";
import { withOpenFile } from "../../support/files.ts";
import {
  BINDING,
  type ElfSymbol,
  readSections,
  readSymbols,
  type Section,
  withdrawGroups,
} from "../../toolchain/elf.ts";
import type { ActionKind, ActionRecord } from "../actions/action.ts";
import { listSome } from "../actions/explain.ts";
import type { Job } from "../planning/plan.ts";
import { type CompiledWithNames, namesUsedIn } from "./by-name.ts";
import { type CompileContext, editCopy, type ObjectFile, objectPath } from "./context.ts";
import {
  type Owners,
  ownersByDefinition,
  ownersByNamespace,
  readSymbolName,
  type SymbolName,
} from "./symbol-owners.ts";

export interface Changes {
  overridden: readonly string[];
  ownersOf: Owners;
  /** Whether it is certain that only dead code refers to the symbol. Absent if no symbol is worth asking about. */
  isDead?(name: SymbolName, symbol: ElfSymbol): boolean;
}

export const PATCH: ActionKind = { name: "patch", verb: "Patching", isQuiet: true };
export const PATCHED_SUFFIX = ".patched.o";

/** The guard of a dynamic initializer that runs before `main`. The standard library's are harmless to run again. */
const INIT_GUARD = /^_ZGV(?!Z|NSt)/;
/**
 * Sections whose contents have no effect unless something refers to them, unlike `.init_array`, where a dead unit's
 * entries would stay active. The optional suffixes are the compiler's, as in `.text._Z1fv`.
 */
const HARMLESS_SECTION = new RegExp(
  `^(\\.rela?)?\\.(${[
    "(text|t?data|t?bss|rodata|gcc_except_table)(\\.(rel|ro|local|unlikely|startup|str\\d+\\.\\d+|cst\\d+))*(\\.(_Z|_GLOBAL__sub_I|__clang_call_terminate|DW\\.ref\\.).*)?",
    "z?debug_\\w+|eh_frame|sframe|group|comment|llvm_addrsig|note\\.(GNU-stack|gnu\\.property)|(sym|str|shstr)tab|symtab_shndx",
  ].join("|")})$`,
);
const POINTER_BYTES = 8;

function isHarmless({ name, size }: Section): boolean {
  // Units with dynamic initializers are never patched, so a single entry is the standard library's, as for <iostream>.
  if (name === ".init_array") return size <= POINTER_BYTES;
  return name === "" || name === ".rela.init_array" || HARMLESS_SECTION.test(name);
}

/** Returns false if the symbols show that patching would change the program. */
function undefineSymbols(symbols: readonly ElfSymbol[], { overridden, ownersOf, isDead }: Changes): boolean {
  const gone = new Set(overridden);
  for (const symbol of symbols) {
    const isStrong = symbol.isDefined && symbol.binding === BINDING.global;
    // A template's static member would still be initialized, though only dead code asks for it.
    if (INIT_GUARD.test(symbol.name)) return false;
    if (!isStrong && !isDead) continue;
    const name = readSymbolName(symbol.name);
    if (isStrong) {
      // The compiler may have resolved calls to a hidden symbol itself.
      const owners = ownersOf(name);
      const amount = owners.filter((owner) => gone.has(owner)).length;
      if (symbol.isHidden || owners.length === 0 || (amount > 0 && amount < owners.length)) return false;
      if (amount === 0) continue;
    }
    // Dead code may refer to what no longer exists, so such a reference may stay unresolved.
    const isUnused = isDead?.(name, symbol) ?? false;
    if (isStrong || isUnused) symbol.undefine(isUnused);
  }
  return true;
}

/** Patches the object at `path` in place, and returns whether that is safe. */
export function patchObject(path: string, changes: Changes): boolean {
  return withOpenFile(path, "r+", (descriptor) => {
    const table = readSymbols(descriptor);
    if (!table || !readSections(descriptor).every(isHarmless) || !undefineSymbols(table.symbols, changes)) return false;
    writeSync(descriptor, table.bytes, 0, table.bytes.length, table.offset);
    // A group that no longer defines its function must not displace a later object's copy.
    if (changes.isDead) withdrawGroups(descriptor, table.vacated);
    return true;
  });
}

/** The symbols that a batch's object defines weakly, and those that it only refers to. */
export function weakSymbolsOf(
  { session }: CompileContext,
  batch: string,
): Record<"defined" | "undefined", Set<string>> {
  const { symbols = [] } = withOpenFile(session.hashes.absolute(objectPath(session, batch)), "r", readSymbols) ?? {};
  return {
    defined: new Set(
      symbols.flatMap(({ name, isDefined, binding }) => (isDefined && binding !== BINDING.global ? name : [])),
    ),
    undefined: new Set(symbols.flatMap(({ name, isDefined }) => (isDefined ? [] : name))),
  };
}

/** Undefined if the batch cannot be patched. */
function changesIn(context: CompileContext, job: Job, record: ActionRecord<CompiledWithNames>): Changes | undefined {
  const { batch, overridden, outdated, stillReached } = present(job.reused, "batch");
  const { definitions } = record.value;
  const isGlobal = job.members.some((member) => member.isGlobal);
  const has = isGlobal || stillReached.length > 0 ? namesUsedIn(context, job, record) : undefined;
  const isUsed = (name: string): boolean => !has || !isTracked(name) || has(name);
  if (isGlobal) {
    // A header's inline function may have it built in too, and the batch's copy of that may serve other objects.
    const isShared = (name: string): boolean =>
      isUsed(name) || context.names.isUsedInHeaders(Object.keys(batch.reached), name);
    if (!definitions || overridden.some((name) => definitions[name]?.inlinable.some(isShared))) return undefined;
    // The compiler makes up calls to C functions, which no code then names.
    const isDead: Changes["isDead"] = ({ parts }, { name, isDefined, binding }) =>
      name.startsWith("_Z") &&
      (!isDefined || binding === BINDING.global || outdated.length > 0) &&
      !parts.every(isUsed);
    return { overridden, ownersOf: ownersByDefinition(definitions), isDead };
  }
  const ownersOf = ownersByNamespace(new Set([...context.inputs.byName.keys(), ...overridden, ...outdated]));
  const [changed, reached] = [new Set(outdated), new Set(stillReached)];
  const isDead = (name: SymbolName): boolean =>
    ownersOf(name).some((owner) => changed.has(owner) && (!reached.has(owner) || !name.parts.every(isUsed)));
  return { overridden, ownersOf, isDead: outdated.length > 0 ? isDead : undefined };
}

/** Returns the patched copy of a batch's object, or undefined if the batch cannot be patched. */
export async function patchBatch(
  context: CompileContext,
  object: ObjectFile,
  job: Job,
  record: ActionRecord<CompiledWithNames>,
): Promise<ObjectFile | undefined> {
  const { session } = context;
  const { batch, members, overridden, outdated, stillReached } = present(job.reused, "batch");
  const path = objectPath(session, batch.name, PATCHED_SUFFIX);
  const { outputs, key } = await session.actions.ensure({
    ...{ kind: PATCH, id: batch.name, title: `the batch of ${listSome(members.map((each) => each.title))}` },
    key: { "its object": object.hash, "the set of its edited units": [overridden, outdated, stillReached] },
    optionalOutputs: [path],
    hasLargeOutputs: true,
    run() {
      const changes = changesIn(context, job, record);
      if (changes) editCopy(session, object.path, path, (copy) => patchObject(copy, changes));
      return { value: null };
    },
  });
  return outputs[0] ? { path, hash: key } : undefined;
}
