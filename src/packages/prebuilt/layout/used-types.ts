// Finds the types that an interface uses, in the debug info of a file that includes it.
import type { DebugEntry } from "../../../toolchain/type-info.ts";

/** The standard library's namespaces, and the C library's own types. Their members differ between releases. */
const LIBRARY_NAME = /^(std::|__|_IO_)/;
/** What only the standard library itself can be relied on to name. */
const INTERNAL_NAME = /\b(?!__cxx11::|__1::|_V2::)_[_A-Z]/;
/** Lambdas, local classes and the like, as template arguments. */
const UNNAMEABLE = /<(lambda|unnamed)|[({](anonymous|lambda|unnamed)|\)::|\n/;

export function isRecord({ tag }: DebugEntry): boolean {
  return tag === "class" || tag === "union";
}

/** The type behind typedefs and qualifiers. */
export function underlying(type: DebugEntry | undefined): DebugEntry | undefined {
  return type?.tag === "typedef" || type?.tag === "qualified" ? underlying(type.type) : type;
}

export function elementCount({ children }: DebugEntry): number {
  return children.reduce((product, { count, upperBound = -1 }) => product * (count ?? upperBound + 1), 1);
}

export function vectorBytes(vector: DebugEntry): number {
  return vector.bytes ?? elementCount(vector) * (underlying(vector.type)?.bytes ?? 0);
}

/** Nothing for what has no name, or lies in a function or an unnamed namespace. */
function qualifiedName(entry: DebugEntry): string | undefined {
  const { name, parent } = entry.specification ?? entry;
  if (name === undefined || !parent || parent.tag === "file") return name;
  const scope = parent.tag === "namespace" || isRecord(parent) ? qualifiedName(parent) : undefined;
  return scope && `${scope}::${name}`;
}

export function isLibraryType(type: DebugEntry): boolean {
  return LIBRARY_NAME.test(qualifiedName(type) ?? "");
}

/** The qualified name in a type as `usedTypes` spells it, or words for a vector. */
export function describeType(spelling: string): string {
  return spelling.replace(/^(\w+ )?::/, "").replace(/^lev_vector<(\d+)>::type$/, "a vector of $1 bytes");
}

export function namesLibraryType(spelling: string): boolean {
  return LIBRARY_NAME.test(describeType(spelling));
}

function hasData({ children }: DebugEntry): boolean {
  return children.some((child) => {
    const base = child.tag === "base" ? underlying(child.type) : undefined;
    return base ? base.isDeclaration || hasData(base) : child.tag === "member" && !child.isDeclaration;
  });
}

/** How the layout probe names a type, if it has a layout and a name. `struct ::stat` is not hidden by `stat()`. */
function spellingOf(entry: DebugEntry): string | undefined {
  if (entry.isVector) return `lev_vector<${vectorBytes(entry)}>::type`;
  // `typedef struct { } Name;`
  const type = entry.tag === "typedef" && entry.type && !qualifiedName(entry.type) ? entry.type : entry;
  const name = (isRecord(type) || type.tag === "enum") && !type.isDeclaration ? qualifiedName(entry) : undefined;
  if (name === undefined || UNNAMEABLE.test(name) || (LIBRARY_NAME.test(name) && INTERNAL_NAME.test(name)))
    return undefined;
  // Type traits have no data, and there are thousands of them.
  if (isRecord(type) && name.includes("<") && !hasData(type)) return undefined;
  return `${type === entry ? `${type.tag === "class" ? "struct" : type.tag} ` : ""}::${name}`;
}

/** The types, functions and variables outside the standard library whose names are among the `spelled` ones. */
function spelledIn(scope: DebugEntry, spelled: ReadonlySet<string>): DebugEntry[] {
  return scope.children.flatMap((entry) => {
    const name = /^[^<\s]+/.exec((entry.specification ?? entry).name ?? "")?.[0] ?? "";
    if (entry.tag === "namespace") return LIBRARY_NAME.test(`${name}::`) ? [] : spelledIn(entry, spelled);
    const declaration = entry.specification ?? entry;
    const isMember = declaration.parent !== undefined && isRecord(declaration.parent);
    if (entry.specification && (isLibraryType(entry) || (isMember && !isRecord(entry)))) return [];
    return spelled.has(/^operator\b/.test(name) ? "operator" : name) ? [entry, declaration] : [];
  });
}

/**
 * The spellings of what the interface names, and of the types that those lead to: through members, bases, nested types,
 * signatures, pointers and template arguments. Of the standard library's types, only the template arguments count.
 */
export function usedTypes(file: DebugEntry, spelled: ReadonlySet<string>): string[] {
  const reached = new Set(spelledIn(file, spelled));
  for (const entry of reached) {
    if (entry.type) reached.add(entry.type);
    const isOpaque = isRecord(entry) && isLibraryType(entry);
    for (const child of entry.children) {
      const isArgument = child.tag === "type-argument" || child.tag === "argument-pack";
      // A function's other children are its local variables and types.
      if (isArgument || (entry.tag === "function" ? child.tag === "parameter" : !isOpaque)) reached.add(child);
    }
  }
  return [...reached].flatMap((entry) => spellingOf(entry) ?? []);
}
