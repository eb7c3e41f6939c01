// A symbol summary lists the names that some code introduces and the names that it references. Comparing summaries
// tells whether two units can share a unity batch. Names are compared as text, with no name lookup, so the comparison
// may find a conflict that is none, but does not miss one. What is not an identifier gets a made-up name: see the
// markers below.

/**
 * An introduced name affects later code that references it. Its kind says which other code it can affect:
 * - `name`: none
 * - `macro`: later code that has no macro of this name, or a different one
 * - `function`: a template that calls this name, even an earlier one, as it is instantiated at the end of the file
 * - `definition`: code that has seen the declaration which this completes or specializes
 * - `class`: code that uses the class while it is incomplete
 * - `implicit`: any code, since it can be used without being named, as an operator is
 */
export type IntroducedKind = "name" | "macro" | "function" | "definition" | "class" | "implicit";

/** A class that an operator or a specialization is for. Code that has no value of that class cannot use it. */
export interface Operand {
  name: string;
  /** Whether the argument may come from a converting constructor. */
  allowsConversion: boolean;
}

export interface IntroducedName {
  kind: IntroducedKind;
  name: string;
  /** Equal for all declarations of one entity. A redeclaration does not affect code that has seen another. */
  id: string;
  /** The introducing code references the name above this declaration, where the declaration is not yet visible. */
  isReferencedEarlier?: boolean;
  operands?: Operand[];
  /** For a `definition` with an unqualified name: the prefix of the ids of the declarations that it can complete. */
  completedIdPrefix?: string;
}

export interface SymbolSummary {
  introduced: IntroducedName[];
  /** The names that it looks up, except after `.` or `->`. */
  referenced: string[];
  /** The names that it assumes are not macros. */
  unexpanded: string[];
  /** The names that its templates call unqualified, which argument-dependent lookup may resolve. */
  called: string[];
  /** The classes that it declares and does not define. */
  incomplete: string[];
  /**
   * Its classes that have a converting constructor, an `aliasMarker` for each alias and nested type, and `ANY_NAME` if
   * it has a template that converts to any type.
   */
  convertible: string[];
  /** The names in its expressions, and wherever else it can matter whether a class is complete. */
  completeTypeUses: string[];
  /** For each name that it declares: the types that code gets by using that name, such as a function's return type. */
  typeEdges: [name: string, types: string[]][];
  /** It does something that a summary cannot describe, so it conflicts with everything. */
  isOpaque: boolean;
}

/** A name that all code references. Among the `completeTypeUses`, it stands for every class. */
export const ANY_NAME = "*";

/** Introduced by a header that has dynamic initializers, and referenced by a unit that has some. */
export const DYNAMIC_INIT_MARKER = "dynamic initialization";

/** A namespace affects only code that uses its name as a namespace. Any other use would be a compile error. */
export function namespaceMarker(name: string): string {
  return `${name}::`;
}

export function aliasMarker(name: string): string {
  return `${name}=`;
}

export function mergeSummaries(parts: readonly Partial<SymbolSummary>[]): SymbolSummary {
  const all = (
    key: "referenced" | "unexpanded" | "called" | "incomplete" | "convertible" | "completeTypeUses",
  ): string[] => [...new Set(parts.flatMap((part) => part[key] ?? []))];
  return {
    introduced: parts.flatMap((part) => part.introduced ?? []),
    referenced: all("referenced"),
    unexpanded: all("unexpanded"),
    called: all("called"),
    incomplete: all("incomplete"),
    convertible: all("convertible"),
    completeTypeUses: all("completeTypeUses"),
    typeEdges: parts.flatMap((part) => part.typeEdges ?? []),
    isOpaque: parts.some((part) => part.isOpaque),
  };
}
