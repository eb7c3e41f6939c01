// Finds the types that an interface uses, in the debug info of a file that includes it.
import type { DebugEntry } from "../../../toolchain/type-info.ts";

/** The standard library's namespaces, and the C library's own types. Their members differ between releases. */
const LIBRARY_NAME = /^(std::|__|_IO_)/;
/** Reserved names, which code outside the standard library cannot rely on. Inline ABI namespaces are excepted. */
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

/** Undefined for an entry that has no name, or is in a function or an unnamed namespace. */
function qualifiedName(entry: DebugEntry): string | undefined {
  const { name, parent } = entry.specification ?? entry;
  if (name === undefined || !parent || parent.tag === "file") return name;
  const scope = parent.tag === "namespace" || isRecord(parent) ? qualifiedName(parent) : undefined;
  return scope && `${scope}::${name}`;
}

export function isLibraryType(type: DebugEntry): boolean {
  return LIBRARY_NAME.test(qualifiedName(type) ?? "");
}

/** For messages: the qualified name of a type from `usedTypes`, or a description of a vector type. */
export function describeType(typeText: string): string {
  return typeText.replace(/^(\w+ )?::/, "").replace(/^lev_vector<(\d+)>::type$/, "a vector of $1 bytes");
}

export function namesLibraryType(typeText: string): boolean {
  return LIBRARY_NAME.test(describeType(typeText));
}

function hasData({ children }: DebugEntry): boolean {
  return children.some((child) => {
    const base = child.tag === "base" ? underlying(child.type) : undefined;
    return base ? base.isDeclaration || hasData(base) : child.tag === "member" && !child.isDeclaration;
  });
}

/** The C++ text for a type in a query, if it is complete and has a name. `struct ::stat` is not hidden by `stat()`. */
function typeTextOf(entry: DebugEntry): string | undefined {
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

/** The types, functions and variables outside the standard library whose names the interface references. */
function referencedIn(scope: DebugEntry, referenced: ReadonlySet<string>): DebugEntry[] {
  return scope.children.flatMap((entry) => {
    const name = /^[^<\s]+/.exec((entry.specification ?? entry).name ?? "")?.[0] ?? "";
    if (entry.tag === "namespace") return LIBRARY_NAME.test(`${name}::`) ? [] : referencedIn(entry, referenced);
    const declaration = entry.specification ?? entry;
    const isMember = declaration.parent !== undefined && isRecord(declaration.parent);
    if (entry.specification && (isLibraryType(entry) || (isMember && !isRecord(entry)))) return [];
    return referenced.has(/^operator\b/.test(name) ? "operator" : name) ? [entry, declaration] : [];
  });
}

/**
 * The C++ text of each type that the interface references, directly or through members, bases, nested types,
 * signatures, pointers and template arguments. Of a standard library type, only the template arguments are followed.
 */
export function usedTypes(file: DebugEntry, referenced: ReadonlySet<string>): string[] {
  const reached = new Set(referencedIn(file, referenced));
  for (const entry of reached) {
    if (entry.type) reached.add(entry.type);
    const isOpaque = isRecord(entry) && isLibraryType(entry);
    for (const child of entry.children) {
      const isArgument = child.tag === "type-argument" || child.tag === "argument-pack";
      // A function's other children are its local variables and types.
      if (isArgument || (entry.tag === "function" ? child.tag === "parameter" : !isOpaque)) reached.add(child);
    }
  }
  return [...reached].flatMap((entry) => typeTextOf(entry) ?? []);
}
