import type { Path } from "../outline/scopes.ts";
import type { Declaration } from "../outline/syntax.ts";
import type { Code, Range } from "../preprocess/code.ts";
import type { NameTable } from "./name-table.ts";
import type { CompilerQueries } from "./queries.ts";
import type { UnitDefinitions } from "./unit-definitions.ts";

/** Why a body stays in the declaration. Importers need it, except for `unmovable`, which lev cannot move safely. */
export type KeepReason = "inline" | "constexpr" | "template" | "deduced" | "unmovable";

export interface Body {
  declaration: Declaration;
  range: Range;
  /** Where the names in the body are looked up. */
  path: Path;
  kept?: KeepReason;
  /** For `unmovable`: the reason, for messages. */
  obstacle?: string;
}

export interface Context {
  code: Code;
  names: NameTable;
  compiler: CompilerQueries;
  /** The functions that a prototype declares `inline`. */
  declaredInline: Set<string>;
  definitions: UnitDefinitions;
  bodies: Body[];
  /** How many elements the `#embed` at this token stands for, if that is known. */
  embeddedCount(index: number): number | undefined;
}

/** A class that is not a template, so its members can move to the definition. */
export interface ClassScope {
  /** How a definition outside the class names it. */
  qualifier: string;
  path: Path;
  outer?: ClassScope;
  /** Whether code outside its enclosing classes may name it. */
  isAccessible: boolean;
  /** Whether it is defined by a qualified name, and so perhaps outside its namespace. */
  hasQualifiedName: boolean;
  /** How many type aliases lev has added to it. */
  aliases: number;
}
