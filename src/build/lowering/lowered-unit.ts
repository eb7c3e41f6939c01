// What lowering tells the later stages about a unit. It is plain data, so the planner can be tested with no compiler.
import type { Summary } from "../../language/lower.ts";
import type { SymbolDigests } from "../../language/symbols/unit.ts";
import type { Unit } from "../../project/graph.ts";
import type { ActionKey } from "../../support/hash.ts";

/** What a probe has found, without the macro tables. */
export interface ProbeFacts {
  /** The `#if` branches that are taken. */
  live: number[];
  configuresLibrary: boolean;
  configuresSystemHeader: boolean;
  /** The first part of the unit that includes a header with per-translation-unit state, such as a `static` variable. */
  headerState?: "declaration" | "definition";
  observesPositions: boolean;
  /** Whether an `#if` before `#body` could go another way once the body imports are visible. */
  dependsOnBody: boolean;
  standardHeaders: string[];
  /** The names that its legacy headers have only once their macros are expanded, separated by spaces. */
  expandedNames: string;
  /**
   * Whether its legacy includes give importers no macros, macros from the user's headers, or macros from system
   * headers.
   */
  exportedMacros: "none" | "user" | "system";
}

export interface SplitFacts {
  summary: Omit<Summary, "warnings">;
  digests?: SymbolDigests;
  probe?: ProbeFacts;
  /** Changes whenever the declaration changes in a way that can affect importers. */
  declarationKey: ActionKey;
  /** What importers depend on without pruning: this declaration and all that it imports. */
  interfaceKey(): ActionKey;
}

export interface LoweredUnit {
  unit: Unit;
  /** Its name in file names and in the build state. */
  id: string;
  /** Its name in messages. */
  title: string;
  /** Changes with the text that the compiler gets for this unit itself. */
  text: ActionKey;
  bytes: number;
  /** Its package's defines, if they are not on the command line. */
  defines: readonly string[];
  /** The flags for this file alone. */
  flags: readonly string[];
  /** Set if there is nothing to compile: the unit is prebuilt, or is a C++20 module, which has been compiled. */
  object?: string;
  /** Set if it belongs to a C++20 module or imports one. */
  modulesKey?: ActionKey;
  /** Set for a C file. */
  cCompilerKey?: ActionKey;
  /** Whether its code is in the global namespace and has a symbol summary. */
  isGlobal: boolean;
  /** Absent for a private unit of a prebuilt package, and for a source that is compiled without lowering. */
  split?: SplitFacts;
}
