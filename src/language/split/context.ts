import type { Path } from "../outline/scopes.ts";
import type { Declaration } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { NameTable } from "./name-table.ts";
import type { Oracle } from "./queries.ts";
import type { UnitDefinitions } from "./unit-definitions.ts";

/** Why a body stays in the declaration. For all but `unsure`, importers need it. */
export type KeepReason = "inline" | "constexpr" | "template" | "deduced" | "unsure";

export interface Body {
  declaration: Declaration;
  range: Range;
  /** Where the names in the body are looked up. */
  path: Path;
  kept?: KeepReason;
  /** For `unsure`: what stands in the way. */
  obstacle?: string;
}

export interface Context {
  code: Code;
  names: NameTable;
  oracle: Oracle;
  /** The functions that an `inline` prototype announces. */
  announcedInline: Set<string>;
  definitions: UnitDefinitions;
  bodies: Body[];
}

/** A class that is no template, and so has members that can move. */
export interface ClassScope {
  /** How a definition outside the class names it. */
  qualifier: string;
  path: Path;
  outer?: ClassScope;
  /** Whether code outside its enclosing classes may name it. */
  isAccessible: boolean;
  /** Whether it is defined by a qualified name, and so perhaps outside its namespace. */
  isDisplaced: boolean;
  /** How many type aliases lev has added to it. */
  aliases: number;
}
