// Describes the offsets of a type's bases and members, in a form that is the same for GCC's and Clang's debug info.
import { count } from "../../../support/text.ts";
import type { DebugEntry } from "../../../toolchain/type-info.ts";
import { elementCount, isLibraryType, isRecord, underlying, vectorBytes } from "./used-types.ts";

/** Measured values by label, such as `at byte 8 (4-byte integer)` for "the member `x`". Both are in layout.json. */
export type Facts = Record<string, string>;

const FLOATING_ENCODINGS = [3, 4];

function kindOf(given: DebugEntry | undefined): string {
  const type = underlying(given);
  if (type?.isVector) return `${vectorBytes(type)}-byte vector`;
  if (type?.tag === "array") return kindOf(type.type);
  if (type?.tag === "fundamental")
    return `${type.bytes}-byte ${FLOATING_ENCODINGS.includes(type.encoding ?? 0) ? "floating-point" : "integer"}`;
  if (type?.tag === "enum") return "enum";
  // GCC may describe a pointer to a member function as a class with no name.
  return type && isRecord(type) && !isMemberPointer(type) ? "class" : "pointer";
}

function isMemberPointer({ children }: DebugEntry): boolean {
  return children[0]?.name === "__pfn";
}

/** The type of an array's elements and their number. Anything else is one element. */
function elementsOf(given: DebugEntry | undefined): [DebugEntry | undefined, number] {
  const type = underlying(given);
  if (type?.tag !== "array" || type.isVector) return [type, 1];
  const [element, length] = elementsOf(type.type);
  return [element, length * elementCount(type)];
}

/** DWARF 4 counts a bit-field's offset from the highest bit of the integer that holds it. */
function bitOffsetOf({ bitOffset, byteOffset = 0, bytes = 0, bitsFromTop, bits = 0 }: DebugEntry): number {
  return bitOffset ?? 8 * byteOffset + (bitsFromTop === undefined ? 0 : 8 * bytes - bitsFromTop - bits);
}

function placeOf(part: DebugEntry, offset: number): string {
  const [element, length] = elementsOf(part.type);
  if (part.tag === "base") {
    // The compilers spell template arguments differently.
    const name = element?.name?.replace(/<.*/s, "") ?? "";
    return `\`${name}\`, ${part.byteOffset === undefined ? "virtual" : `at byte ${offset / 8}`}`;
  }
  // Clang 14 describes a bit-field that fills its type as an ordinary member.
  const isWhole = part.bits === undefined || (part.bits === 8 * (element?.bytes ?? 0) && offset % 8 === 0);
  if (!isWhole) return `${count(part.bits ?? 0, "bit")} at bit ${offset}`;
  return `at byte ${offset / 8} (${length === 1 ? "" : `${length} × `}${kindOf(element)})`;
}

/** `listed` has the types that are measured separately. A member of any other class type is described recursively. */
function partFacts(record: DebugEntry, listed: ReadonlySet<DebugEntry>, path = "", start = 0): [string, string][] {
  if (isLibraryType(record) || isMemberPointer(record)) return [];
  const bases = record.children.filter(({ tag }) => tag === "base");
  // The C library renames the members that it reserves.
  const members = record.children.filter(
    ({ tag, name, isDeclaration, isArtificial }) =>
      tag === "member" && !isDeclaration && !isArtificial && !/^__(pad|glibc_reserved|unused)/.test(name ?? ""),
  );
  return [...bases, ...members].flatMap((part, index) => {
    const offset = start + bitOffsetOf(part);
    const label = part.tag === "base" ? `base ${index + 1}` : part.name;
    const [element] = elementsOf(part.type);
    const isInPlace = element && isRecord(element) && !listed.has(element);
    const inner = isInPlace ? partFacts(element, listed, label ? `${path}${label}.` : path, offset) : [];
    if (label === undefined) return inner;
    return [[part.tag === "base" ? path + label : `the member \`${path}${label}\``, placeOf(part, offset)], ...inner];
  });
}

/** The offsets of a type's bases and members, the vtable slots of its functions, and the values of its enumerators. */
export function memberFacts(type: DebugEntry, listed: ReadonlySet<DebugEntry>): Facts {
  const facts: Facts = Object.fromEntries(partFacts(type, listed));
  for (const { tag, name = "", slot, value = 0n } of isLibraryType(type) ? [] : type.children) {
    if (tag === "enumerator")
      facts[`the enumerator \`${name}\``] = `${BigInt.asIntN(type.bytes === 8 ? 64 : 32, value)}`;
    // The compilers differ in the slot that they give for a destructor, and in how they spell a conversion.
    if (slot !== undefined && !/^(~|operator )/.test(name))
      facts[`the virtual function in slot ${slot}`] = `\`${name}\``;
  }
  return facts;
}
