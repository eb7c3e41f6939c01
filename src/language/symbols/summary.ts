// A footprint is what a stretch of code leaves behind for the rest of a compiler run, and what it could pick up there.
// It goes by words and resolves no name, so it errs on the side of seeing a dependence that is none.

/**
 * Who can be affected by an offer, besides later code that spells its word:
 * - `macro`: code after it that has no macro of this name, or another one
 * - `function`: a template that calls this name, even one further up, since it is instantiated at the end of the run
 * - `definition`: all that has something of this name declared, which it completes or specializes
 * - `class`: all that handles the class without having its definition
 * - `unspelled`: all, as for an operator
 */
export type IntroducedKind = "name" | "macro" | "function" | "definition" | "class" | "unspelled";

/** A class that an operator or a specialization is for. It is of no use to code that can come by no such class. */
export interface Operand {
  word: string;
  /** Whether a constructor can make one from something else. */
  takesConversion: boolean;
}

export interface IntroducedName {
  kind: IntroducedKind;
  word: string;
  /** Equal for declarations of the same thing, so that one is no news to code that has another. */
  id: string;
  /** The code that makes the offer spells the word before it does, and so cannot count on it. */
  isLate?: boolean;
  operands?: Operand[];
  /** For a `definition` by a plain name: how the ids of what it can complete start. */
  completes?: string;
}

export interface SymbolSummary {
  introduced: IntroducedName[];
  /** The words that it looks up, other than as members. */
  referenced: string[];
  /** The words that it takes for no macro. */
  unexpanded: string[];
  /** The words that its templates call unqualified. */
  called: string[];
  /** The classes that it declares and does not define. */
  incomplete: string[];
  /**
   * Its classes that other types convert to, an `aliasWord` for each alias and nested type, and `ANY_WORD` if it has a
   * conversion to any type.
   */
  convertible: string[];
  /** The words in its expressions, and wherever else it can matter whether a class is complete. */
  completeTypeUses: string[];
  /** For a name that it declares: the words of the types that a user of that name gets to handle. */
  typeEdges: [name: string, words: string[]][];
  /** It does something that offers cannot express. */
  isOpaque: boolean;
}

/** Stands for a word that all code spells, or among those that are handled, for every class. */
export const ANY_WORD = "*";

/** The word for a header's variables that run code as they start. */
export const DYNAMIC_INIT_WORD = "started variables";

/** A namespace can give a meaning only to a word that is used as one. Anywhere else it is an error. */
export function namespaceWord(name: string): string {
  return `${name}::`;
}

export function aliasWord(name: string): string {
  return `${name}=`;
}

export function merged(parts: readonly Partial<SymbolSummary>[]): SymbolSummary {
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
