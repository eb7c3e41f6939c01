// The files that `.incbin` and `.include` make the assembler read. No depfile lists them.
import { fromBytes } from "../support/text.ts";
import type { Compiler } from "./compiler.ts";
import { valuesOf } from "./flags.ts";

export interface AssemblerInput {
  /** Absent if the name is not a string literal, as in an assembler macro. */
  name?: string;
  /** Whether it is assembly code, which may name further files. */
  isCode: boolean;
}

const DATA_LINE = /^\s*\.(ascii|asciz|string)\s+"(?:[^"\\\n]|\\.)*"\s*(#.*)?$/gm;
const DIRECTIVE = /(?:^|[;:])\s*\.(incbin|include)\b\s*(?:"([^"\\\n]*)")?/gim;

/** Has the compiler write assembly with each `asm` statement verbatim. Clang would otherwise run their directives. */
export function assemblyFlags({ family }: Compiler): string[] {
  return ["-S", "-w", "-g0", "-fno-lto", ...(family === "clang" ? ["-fno-integrated-as"] : [])];
}

/** Takes a byte string. */
export function assemblerInputsIn(assembly: string): AssemblerInput[] {
  return [...assembly.replace(DATA_LINE, "").matchAll(DIRECTIVE)].map(([, word = "", name]) => ({
    name: name === undefined ? undefined : fromBytes(name),
    isCode: word.toLowerCase() === "include",
  }));
}

/** The words that the flags pass on to the assembler. */
export function assemblerWords(flags: readonly string[]): string[] {
  return flags.flatMap((flag, index) =>
    flag.startsWith("-Wa,") ? flag.split(",").slice(1) : flags[index - 1] === "-Xassembler" ? flag : [],
  );
}

/** The folders that the assembler may search after the current one. GCC and Clang each use only some of them. */
export function assemblerFolders(flags: readonly string[]): string[] {
  return [...valuesOf(flags, /^-(I|isystem|iquote)/), ...valuesOf(assemblerWords(flags), /^-I/)];
}

/** Adds a folder to the assembler's search path. Clang's integrated assembler uses the preprocessor's folders. */
export function assemblerFolderFlags({ family }: Compiler, folder: string): string[] {
  return family === "clang" ? ["-isystem", folder] : ["-Xassembler", `-I${folder}`];
}
