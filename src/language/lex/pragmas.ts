// Classifies pragmas by how far their effect reaches. The patterns take a `#pragma`'s text or a `_Pragma`'s literal.
import { changedMacro, type Directive, spellTokens } from "./directives.ts";

const LOCAL_PRAGMA =
  /^\W*(once|message|mark|(end)?region|omp|unroll|(GCC|clang) (system_header|unroll|ivdep|loop|warning))\b/;
const PERSISTENT_PRAGMA =
  /^\s*(pack|(push|pop)_macro|STDC|float_control|clang fp|(GCC|clang) (diagnostic|optimize|target|visibility|attribute|\w+_options))\b/;

/** The settings that a unit's pragmas can change, with the pragmas that save and restore each. */
export const RESTORED_PRAGMAS: [RegExp, string, string][] = [
  [/\bpack\b/, "pack(push)", "pack(pop)"],
  [/\bdiagnostic\b/, "GCC diagnostic push", "GCC diagnostic pop"],
  [/\bGCC (optimize|target)\b/, "GCC push_options", "GCC pop_options"],
  [/\b(clang fp|float_control)\b/, "float_control(push)", "float_control(pop)"],
];

/** Whether a pragma is known to have no effect beyond the file that it is in. */
export function isLocalPragma(text: string): boolean {
  return LOCAL_PRAGMA.test(text);
}

/** Whether a unit's pragma may still be in effect after its generated file: it is not local, and lev cannot undo it. */
export function isLeakingPragma(text: string): boolean {
  const isRestored = RESTORED_PRAGMAS.some(([pattern]) => pattern.test(text));
  return !isRestored && !/\b(push|pop)_(macro|options)\b/.test(text) && !isLocalPragma(text);
}

/** Whether a directive affects all the code after it, as a `#define` or a `#pragma pack` does. */
export function isPersistent(directive: Directive): boolean {
  if (changedMacro(directive) !== undefined) return true;
  return directive.kind === "pragma" && PERSISTENT_PRAGMA.test(spellTokens(directive.operands));
}
