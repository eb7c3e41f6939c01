// What the check by name knows of one compile. It is plain data, so the check can be tested with no compiler.
import type { NamedDeclaration } from "../../language/usage/declaration-list.ts";
import type { HeaderDeclarations } from "../../language/usage/declarations.ts";
import type { Unit } from "../../project/graph.ts";

type NameLists = "within" | "names" | "words" | "unqualified" | "called";

export interface Declaration extends Omit<NamedDeclaration, NameLists> {
  within: readonly string[];
  names: readonly string[];
  words: readonly string[];
  unqualified: readonly string[];
  called?: readonly string[];
}

/** One version of a unit's header. */
export interface Header extends Pick<HeaderDeclarations, "hasInstanceEffects"> {
  declarations: readonly Declaration[];
  specializations: readonly (readonly string[])[];
  /** Every name that it declares or uses. */
  words: ReadonlySet<string>;
}

export interface IncludedUnit {
  unit: Unit;
  /** The same object if the header has not changed. A header that is not included has no declarations. */
  before: Header;
  now: Header;
  /** Whether another compile of this build has the unit itself, with the same flags, and finds any error in its header. */
  isCompiled: boolean;
}

/** What the legacy and system headers of a compile contain. */
export interface HeaderNames {
  spells(name: string): boolean;
  definesMacro(name: string): boolean;
  specializes(name: string): boolean;
}

export interface TranslationUnit {
  /** The names in the code of its own units. */
  words: readonly string[];
  /** The specializations in that code, and the names that only their definitions declare. */
  specializations: readonly (readonly string[])[];
  privateNames: readonly string[];
  included: readonly IncludedUnit[];
  headers: HeaderNames;
  hasLegacyIncludes: boolean;
  /** Whether its object initializes an instance of a template's data before `main`. */
  hasTemplateInit: boolean;
  /** Whether the first unit's declaration imports the second, directly or not. */
  sees(unit: Unit, other: Unit): boolean;
}

export function splitNames(list: string): string[] {
  return list === "" ? [] : list.split(" ");
}

export function readHeader({ declarations: stored, specializations, hasInstanceEffects }: HeaderDeclarations): Header {
  const declarations = stored.map(
    ({ title, hash, kind, isGlobal, within, names, words, unqualified, called }): Declaration => ({
      ...{ title, hash, kind, isGlobal },
      ...{ within: splitNames(within), names: splitNames(names), words: splitNames(words) },
      unqualified: splitNames(unqualified),
      called: called === undefined ? undefined : splitNames(called),
    }),
  );
  const words = new Set(declarations.flatMap((each) => [...each.within, ...each.names, ...each.words]));
  return { declarations, specializations: specializations.map(splitNames), hasInstanceEffects, words };
}

export const NOT_INCLUDED: Header = readHeader({ declarations: [], specializations: [], hasInstanceEffects: false });
