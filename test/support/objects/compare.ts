// Compares an object that a build uses with its reference: the bytes, relocations, unwind tables and line table of each
// function and variable, and of all that they refer to. These differences are harmless, and are not reported:
//
// - The order of functions, sections and strings, and the numbers in the names of local symbols.
// - Local constants that nothing refers to.
// - In a patched batch, local and weak symbols that the reference lacks. They are the dead code of its former members.
// - Clean-up code around calls within the standard library. See `differsInCleanup`.
// - Debug info other than the line table, such as the descriptions of classes.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { contentOf, readPieces } from "./pieces.ts";

/** The compiler makes these to run dynamic initializers, and gives them the last line of the translation unit. */
const INITIALIZER = /^(_GLOBAL__sub_I_|_Z41__static_initialization_and_destruction_0)/;
const STANDARD_NAME = /^_Z(N?K?S[ta]|NK?9__gnu_cxx)/;
const UNWINDING = /^(_Unwind_Resume|__cxa_|_ZSt9terminatev)/;

function withoutNumbers(name) {
  return name
    .replace(/^(_GLOBAL__sub_I_).*/, "$1")
    .replace(/\d+(\._anon_|\$_)\d+/g, "$1")
    .replace(/(?<=Ut|Ul\w*E)\d+_/g, "_")
    .replace(/(\.|^__tcf_)\d+/g, "$1")
    .replace(/^(__cxx_global_\w+|\.L\.?\w+)\.$/, "$1");
}

function globalsOf({ symbols }) {
  return symbols.filter(({ binding }) => binding !== "LOCAL");
}

function nameOf(piece) {
  const globals = globalsOf(piece).map(({ name }) => name);
  const names = globals.length > 0 ? globals : piece.symbols.map(({ name }) => withoutNumbers(name));
  return names.sort().join(" = ");
}

function attributesOf(piece) {
  const { section, symbols, start, end } = piece;
  const linkage = globalsOf(piece).map(({ name, type, binding, visibility }) => [name, type, binding, visibility]);
  const hasOwnSection = symbols.length > 0 && section.flags.includes("G") && end - start === section.size;
  const kind = section.flags.replace(/[^WXT]/g, "");
  return [nameOf(piece), ...linkage.sort().flat(), kind, hasOwnSection ? section.alignment : ""].join(" ");
}

function isConstant({ section }) {
  return /^\.(rodata|data\.rel\.ro)/.test(section.name);
}

function firstDifference(used, reference) {
  const index = (used.length > reference.length ? used : reference).findIndex((_, at) => used[at] !== reference[at]);
  return index < 0 ? undefined : `${used[index] ?? "nothing"}, but the reference has ${reference[index] ?? "nothing"}`;
}

function describeLink({ at, type, name, target, offset }) {
  return `${type} at +${at} to ${name ?? (target ? nameOf(target) || "unnamed data" : "an empty section")}+${offset}`;
}

function exceptionTableOf({ frame }) {
  const table = frame && contentOf(frame).links[1]?.target;
  return table ? contentOf(table).bytes.toString("hex") : "";
}

/**
 * Even at `-O0`, GCC omits the clean-up around a call if it has already compiled the inline callee and seen that it
 * cannot throw. So that code depends on the order of instantiation. A fault would show in a caller of the project's code.
 */
function differsInCleanup(used, reference) {
  if (!STANDARD_NAME.test(nameOf(reference)) || exceptionTableOf(used) === exceptionTableOf(reference)) return false;
  const [one, other] = [used, reference].map(
    (piece) => new Set(contentOf(piece).links.flatMap(({ name = "" }) => (UNWINDING.test(name) ? [] : name))),
  );
  return one.symmetricDifference(other).size === 0 && [...one].every((name) => STANDARD_NAME.test(name));
}

class Comparison {
  differences = [];
  /** Each piece of the reference, with the pieces that it has been compared with. */
  partners = new Map();
  matched = new Set();

  /** Compares two pieces, and then the local ones that they refer to. */
  compare(...first) {
    const pending = [[...first, nameOf(first[1])]];
    for (const [used, reference, owner] of pending) {
      const partners = this.partners.get(reference) ?? new Set();
      if (partners.has(used)) continue;
      const title = nameOf(reference) || owner;
      const report = (what, difference) => difference && this.differences.push(`${title}: ${what} ${difference}`);
      const isVariable = reference.section.flags.includes("W") && !isConstant(reference);
      if (isVariable && (partners.size > 0 || this.matched.has(used))) report("is", "shared by other code");
      this.partners.set(reference, partners.add(used));
      this.matched.add(used);
      if (differsInCleanup(used, reference)) continue;

      const [one, other] = [used, reference].map(contentOf);
      report("is", firstDifference([attributesOf(used)], [attributesOf(reference)]));
      if (!one.bytes.equals(other.bytes))
        report(`in ${used.section.name} has the byte`, firstDifference([...one.bytes], [...other.bytes]));
      if (!INITIALIZER.test(title)) report("has the line", firstDifference(one.rows, other.rows));
      if (!used.frame !== !reference.frame) report("differs in", "whether it can be unwound");
      else if (used.frame) pending.push([used.frame, reference.frame, title]);
      const links = firstDifference(one.links.map(describeLink), other.links.map(describeLink));
      report("has the relocation", links);
      for (const [index, { target }] of links ? [] : one.links.entries())
        if (target && globalsOf(target).length === 0) pending.push([target, other.links[index].target, title]);
    }
  }

  /** Pairs the pieces that have not been reached by name, and those with one name by their order. */
  compareByName(used, reference, isPatched) {
    const candidates = Map.groupBy(used, nameOf);
    for (const piece of reference) {
      if (this.partners.has(piece)) continue;
      const partner = candidates.get(nameOf(piece))?.find((each) => !this.matched.has(each));
      if (partner) this.compare(partner, piece);
      else this.differences.push(`${nameOf(piece)}: is only in the reference`);
    }
    const mayBeDead = (piece) => isPatched && globalsOf(piece).every(({ binding }) => /WEAK|UNIQUE/.test(binding));
    for (const piece of used)
      if (!this.matched.has(piece) && !mayBeDead(piece))
        this.differences.push(`${nameOf(piece)}: is not in the reference`);
  }
}

/** Returns a sentence for each difference between two object files. */
export async function compareObjects({ used, reference, isPatched }) {
  if (readFileSync(used).equals(readFileSync(reference))) return [];
  const objects = await Promise.all([used, reference].map(readPieces));
  const comparison = new Comparison();
  const isGlobal = (piece) => globalsOf(piece).length > 0;
  for (const wanted of [isGlobal, (piece) => !isGlobal(piece) && !isConstant(piece)])
    comparison.compareByName(...objects.map((pieces) => pieces.filter(wanted)), isPatched);
  return comparison.differences;
}

/**
 * Takes the pairs that builds have listed in the folder of LEV_REFERENCE_OBJECTS, and returns them with their
 * `differences`. The objects of a pair that has none are removed.
 */
export async function comparePairs(folder) {
  const list = join(folder, "pairs.jsonl");
  const pairs = existsSync(list) ? readFileSync(list, "utf8").trim().split("\n").map(JSON.parse) : [];
  rmSync(list, { force: true });
  for (const pair of pairs) {
    pair.differences = await compareObjects(pair);
    if (pair.differences.length === 0) for (const path of [pair.used, pair.reference]) rmSync(path);
  }
  return pairs;
}
