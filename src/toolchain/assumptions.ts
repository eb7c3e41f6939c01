// What a compiler assumes about one function when it compiles another in the same translation unit. That decides whether
// a batch can be patched, and whether an object can be kept after a change to code that it never names.
import type { Compiler } from "./compiler.ts";

/**
 * Makes GCC assume that the linker may replace any function of the translation unit, as patching a batch does. Without
 * this, even at `-O0`, GCC notes that a callee cannot throw and omits the caller's clean-up code. Clang omits that code
 * whatever its flags.
 */
export const INTERPOSITION_FLAGS = ["-fPIC"];

/** With these, the objects are not plain machine code for the linker to combine, or lev cannot see all the flags. */
const UNPATCHABLE = /^(-flto|-fvisibility|-fwhole|-static|-m(32|x32)|@|-fsanitize|--coverage|-fprofile)/;

/** A response file may hold any flag. */
export function mayOptimize(flags: readonly string[]): boolean {
  return flags.some((flag) => /^(-O(?!0)|@)/.test(flag));
}

export function allowsAnyPatching({ target }: Compiler, flags: readonly string[]): boolean {
  return /^(x86_64|aarch64)-.*linux/.test(target) && !flags.some((flag) => UNPATCHABLE.test(flag));
}

/** Whether the user's flags leave `INTERPOSITION_FLAGS` in force, with no optimization across functions. */
export function allowsInterposition({ family }: Compiler, flags: readonly string[]): boolean {
  const overrides = /^(-O(?!0)|-f(no-)?pi[ce]$|-fno-PI[CE]|-fPIE|-fno-semantic|-fipa|-finline)/;
  return family === "gcc" && !flags.some((flag) => overrides.test(flag));
}

/**
 * An optimizing GCC may build in a function that the code does not name. It guesses the target of a virtual call from
 * the derived classes that it happens to see, and it turns a function into a jump to an identical one:
 *
 *   struct Square : Shape { int sides() override { return 4; } };
 *   int count(Shape& s) { return s.sides(); }   // becomes: if the target is Square::sides, return 4
 */
const ONLY_NAMED_FUNCTIONS = ["-fno-devirtualize-speculatively", "-fno-ipa-icf"];

/** The flags under which the compiler builds in only the functions that the code names. Undefined if there are none. */
export function flagsForNamedFunctions({ family }: Compiler, flags: readonly string[]): string[] | undefined {
  if (family !== "gcc" || !mayOptimize(flags)) return [];
  // For link-time optimization GCC keeps every possible target in the object, and the linker may then pick that copy.
  const undoes = /^(-flto|@|-fdevirtualize-speculatively|-fipa-icf|-f(auto-)?profile(-use|$|=))/;
  return flags.some((flag) => undoes.test(flag)) ? undefined : ONLY_NAMED_FUNCTIONS;
}
