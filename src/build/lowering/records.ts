// What the state remembers of scanning, preprocessing and lowering a source file.
import type { HeaderName } from "../../language/lex/directives.ts";
import type { Summary } from "../../language/lower.ts";
import type { DirectivesOnly } from "../../language/preprocess/directives-only.ts";
import type { ImportSection } from "../../language/scan.ts";
import type { Answers } from "../../language/split/queries.ts";
import type { SymbolDigests } from "../../language/symbols/unit.ts";
import type { Span } from "../../support/diagnostic.ts";
import type { ActionKey, ContentHash } from "../../support/hash.ts";

/** A file's C++20 module lines, in all its branches. */
export interface ModuleLines {
  /** Of the first, or of the module's declaration. */
  span: Span;
  isModuleUnit: boolean;
  imports: { name: string; span: Span; isCertain: boolean }[];
  /** Those that it imports as header units. */
  headers: HeaderName[];
}

export interface ScanRecord {
  hash: ContentHash;
  bytes: number;
  directivesOnly: DirectivesOnly;
  /** Absent if it depends on an `#if`. */
  importSection?: ImportSection;
  /** The names in its `#include` and `#embed` lines, but for the standard headers. */
  headers: HeaderName[];
  embeds?: boolean;
  mentionsAssemblerInput?: boolean;
  /** A `.cpp` file that the compiler takes as it is. */
  isDirect: boolean;
  mentionsMain: boolean;
  /** Whether it has code in `namespace ::` or is a `.cpp` file, has all its code in its own namespace, or has none. */
  code: "global" | "own" | "none";
  modules?: ModuleLines;
}

export interface ProbeRecord {
  inputs: ActionKey;
  result: ContentHash;
  /** The branches that are taken. */
  live: number[];
  configuresLibrary: boolean;
  configuresSystemHeader: boolean;
  /** The first part of the unit that includes a header with variables or other things for each translation unit. */
  headerState?: "declaration" | "definition";
  observesPositions: boolean;
  /** Whether an `#if` before `#body` could go another way with the body imports in sight. */
  dependsOnBody: boolean;
  standardHeaders: string[];
  /** Whose macros the unit's legacy includes pass on. */
  exportedMacros: "none" | "user" | "system";
}

export interface UnitRecord {
  key: ActionKey;
  /** Set if the split depended on what the imports declare. */
  importsKey?: ActionKey;
  /** The compiler's answers, by the key of the text that asked. */
  answers: Record<ActionKey, Answers>;
  declaration?: ContentHash;
  definition?: ContentHash;
  symbols?: ContentHash;
  embedsInDeclaration?: boolean;
  summary: Summary;
  digests?: SymbolDigests;
}
